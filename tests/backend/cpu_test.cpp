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

TEST_CASE("skipping zeros changes no bit", "[cpu]") {
  const Network network(
      {330}, Sequential(Dense({.units = 330, .activation = Nonlinearity::relu, .initial_bias = -1}),
                        Dense({.units = 150})));
  const Tensor<float> x = test::noise({140, 330});
  for (const std::string& set : cpu_instruction_sets()) {
    Workspace workspace(cpu_device({.threads = 1, .instruction_set = set}));
    const Tensor<float> together(network.infer(x, workspace));
    // A single row goes through the plain product.
    for (const Index i : {0, 70, 139})
      CHECK(to_vector(network.infer(x.view().slice(i, 1), workspace)) ==
            to_vector(together.view().slice(i, 1)));
  }
}

TEST_CASE("a result that bypasses the caches equals one that does not", "[cpu]") {
  const Network network({45, 113, 1}, Conv2D({.filters = 64, .kernel = {5, 1}}));
  const Tensor<float> x = test::noise({30, 45, 113, 1});
  for (const std::string& set : cpu_instruction_sets()) {
    Workspace workspace(cpu_device({.instruction_set = set}));
    const Tensor<float> last(network.infer(x.view().slice(29, 1), workspace));
    Tensor<float> whole(network.output_shape().prepend(30));
    workspace.backend().convolve(
        {.kernel = {5, 1}}, x,
        {network.parameter("conv2d_1.weight"), network.parameter("conv2d_1.bias")},
        Nonlinearity::none, whole);
    CHECK(std::ranges::equal(whole.view().slice(29, 1).values(), last.values()));
  }
}

TEST_CASE("slices of a batch give what the whole batch gives", "[cpu]") {
  const Network network({800, 32},
                        Sequential(Conv1D({.filters = 32, .kernel = 9, .padding = 4}), Tanh()));
  const Index batch = GENERATE(18, 19, 47);
  const Tensor<float> x = test::noise({batch, 800, 32});
  Workspace whole(cpu_device());
  const Tensor<float> once(network.infer(x, whole));
  const std::vector<float> twice = to_vector(network.infer(once, whole));
  for (const int threads : {1, 3}) {
    Workspace sliced(cpu_device({.threads = threads}));
    sliced.backend().freeze_weights();
    CHECK(to_vector(network.infer(x, sliced)) == to_vector(once.view()));
    CHECK(to_vector(network.infer(network.infer(x, sliced), sliced)) == twice);
  }
}

TEST_CASE("an error in one thread's slice reaches the caller", "[cpu]") {
  const Network network({1 << 18}, Tanh());
  Workspace workspace(cpu_device({.threads = 3}));
  workspace.backend().freeze_weights();
  std::atomic<Index> samples = 0;
  const auto count_or_fail = [&](Index failing) {
    network.in_slices(workspace, 50, [&](Context<float>& /*context*/, Index first, Index count) {
      detail::require(failing < first || failing >= first + count, "a bad sample");
      samples += count;
    });
  };
  CHECK_ERROR(count_or_fail(30), "a bad sample");
  samples = 0;
  count_or_fail(-1);
  CHECK(samples == 50);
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
