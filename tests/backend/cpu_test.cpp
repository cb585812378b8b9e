#include <harnn/nn/layers.hpp>

#include "devices.hpp"
#include "support/support.hpp"

using namespace harnn;

TEST_CASE("the CPU device refuses what it cannot do", "[cpu]") {
  CHECK_ERROR(cpu_device({.instruction_set = "mmx"}), "'mmx'");
  CHECK_ERROR(cpu_device({.threads = -1}), "threads");
  CHECK_ERROR(Workspace<double>{cpu_device()}, "reference_device");
  CHECK(cpu_instruction_sets().back() == "portable");
}

TEST_CASE("kernels give the caller's floating-point state back", "[cpu]") {
  const Network network({3}, Tanh());
  Workspace workspace(network.device());
  network.infer(test::noise({2, 3}), workspace);
  const volatile float smallest = std::numeric_limits<float>::min();
  CHECK(smallest / 4 * 4 == smallest);
}

TEST_CASE("tanh and sigmoid are right to 5e-7 over their whole range", "[cpu]") {
  Tensor<float> x({1, 4001});
  for (int i = 0; i <= 4000; ++i) x.values()[i] = static_cast<float>(i - 2000) / 50;
  for (const std::string& set : cpu_instruction_sets()) {
    Workspace workspace(cpu_device({.instruction_set = set}));
    const auto tanh = to_vector(Network({4001}, Tanh()).infer(x, workspace));
    const auto sigmoid = to_vector(Network({4001}, Sigmoid()).infer(x, workspace));
    std::vector<double> true_tanh;
    std::vector<double> true_sigmoid;
    for (const double value : x.values()) {
      true_tanh.push_back(std::tanh(value));
      true_sigmoid.push_back(1 / (1 + std::exp(-value)));
    }
    CHECK(test::relative_error(tanh, true_tanh) < 5e-7);
    CHECK(test::relative_error(sigmoid, true_sigmoid) < 4e-7);
    CHECK(std::ranges::min(sigmoid) >= 0);
    CHECK(std::ranges::max(sigmoid) <= 1);
  }
}

TEST_CASE("a window's output does not depend on its batch or on the threads", "[cpu]") {
  const Network network({16, 3, 16}, Sequential(Conv2D({.filters = 16, .kernel = {5, 1}}),
                                                Flatten({.keep_time = true}), LSTM({.cells = 70}),
                                                Flatten(), Dense({.units = 5})));
  const Tensor<float> x = test::noise({23, 16, 3, 16});
  Workspace three(cpu_device({.threads = 3}));
  Workspace one(cpu_device({.threads = 1}));
  const Tensor<float> together(network.infer(x, three));
  for (const Index i : {0, 7, 22})
    CHECK(to_vector(network.infer(x.view().slice(i, 1), one)) ==
          to_vector(together.view().slice(i, 1)));
}

TEST_CASE("bf16 products round their operands and nothing else", "[cpu]") {
  // Rounds to 8 significant bits, ties to even.
  const auto rounded = [](Tensor<float> tensor) {
    for (float& value : tensor.values()) {
      int exponent = 0;
      const float mantissa = std::frexp(value, &exponent);
      value = std::ldexp(std::nearbyint(mantissa * 256), exponent - 8);
    }
    return tensor;
  };
  const Shape input = GENERATE(Shape{50, 191}, Shape{271, 384}, Shape{30, 576});
  const Index units = GENERATE(1, 70, 301);
  const Tensor<float> x = test::noise(input, 1);
  const Tensor<float> weight = test::noise({input[1], units}, 2);
  const Tensor<float> dy = test::noise({input[0], units}, 3);
  const auto products = [&](const Device& device, const Tensor<float>& in, const Tensor<float>& w,
                            const Tensor<float>& dout) {
    Network network({input[1]}, Dense({.units = units, .initial_bias = 0.123}), {}, device);
    copy(w.view(), network.parameter("dense_1.weight"));
    Workspace workspace(device);
    Tensor<float> dx(input);
    const auto y = to_vector(network.forward(in, workspace));
    network.backward(dout, workspace, dx);
    return std::array{y, to_vector(dx.view()), to_vector(network.gradient("dense_1.weight"))};
  };
  const auto expected = products(cpu_device(), rounded(x), rounded(weight), rounded(dy));
  for (const Device& device : test::bf16_devices()) {
    const auto actual = products(device, x, weight, dy);
    for (std::size_t i = 0; i < actual.size(); ++i) {
      INFO(device.name() << ", product " << i << " of " << to_string(input) << " by " << units);
      CHECK(test::relative_error(actual[i], expected[i]) < 1e-5);
    }
  }
}
