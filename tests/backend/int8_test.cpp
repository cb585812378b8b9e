#include <harnn/nn/layers.hpp>

#include "devices.hpp"
#include "support/support.hpp"

using namespace harnn;

namespace {

/// Quarters from -10 to 21.5. Each sample has both ends, so int8 holds its values exactly.
Tensor<float> exact_inputs(const Shape& shape) {
  Tensor<float> x = test::noise(shape, 1);
  const std::size_t size = shape.drop_front().elements();
  for (std::size_t i = 0; float& value : x.values()) {
    value = std::clamp(std::round(60 * value), -40.0F, 86.0F) / 4;
    if (i % size < 2) value = i % size == 0 ? -10 : 21.5F;
    ++i;
  }
  return x;
}

/// Weights that int8 holds exactly, with another scale in each column, and any biases.
void set_exact_weights(Network<float>& network) {
  copy(test::noise(network.state().shape(), 2).view(), network.state());
  const View<float> weight = network.parameter(network.parameters()[0].name);
  for (Index i = 0; float& value : weight.values()) {
    value = i < weight.columns() ? 127 : std::clamp(std::round(90 * value), -127.0F, 127.0F);
    value = std::ldexp(value, -12 - static_cast<int>(i++ % weight.columns() % 3));
  }
}

std::vector<float> infer_on(const Device& device, const Network<float>& network,
                            ConstView<float> x) {
  Workspace workspace(device);
  workspace.backend().freeze_weights();
  return to_vector(network.infer(x, workspace));
}

template <class L>
void check_int8_layer(const Shape& batch, L layer) {
  Network network(batch.drop_front(), std::move(layer));
  set_exact_weights(network);
  const Tensor<float> exact = exact_inputs(batch);
  const Tensor<float> any = test::noise(batch, 3);
  for (const Device& device : test::int8_devices()) {
    INFO(device.name() << " on " << to_string(batch));
    const auto error_on = [&](const Tensor<float>& x) {
      return test::relative_error(infer_on(device, network, x), infer_on(cpu_device(), network, x));
    };
    CHECK(error_on(exact) < 1e-5);
    // Other inputs are rounded, which shows that the product is in int8.
    CHECK(error_on(any) > 1e-4);
    CHECK(error_on(any) < 0.03);
  }
}

}  // namespace

TEST_CASE("int8 layers are exact on values that int8 holds, and close on others", "[cpu]") {
  check_int8_layer({1, 32}, Dense({.units = 16}));
  check_int8_layer({131, 301}, Dense({.units = 70, .activation = Nonlinearity::relu}));
  check_int8_layer({7, 33}, Dense({.units = 41, .activation = Nonlinearity::tanh}));
  check_int8_layer({5, 37, 48}, Conv1D({.filters = 20, .kernel = 5, .stride = 2, .padding = 2}));
  check_int8_layer({3, 150, 9}, Conv1D({.filters = 32, .kernel = 10, .pad = Pad::same}));
  check_int8_layer({5, 13, 7, 10}, Conv2D({.filters = 17,
                                           .kernel = {3, 2},
                                           .stride = {2, 3},
                                           .padding = {2, 1},
                                           .dilation = {2, 2}}));
}

TEST_CASE("in int8, a window's result depends on that window alone", "[cpu]") {
  const Network network(
      {700, 12}, Sequential(Conv1D({.filters = 40, .kernel = 4}), Tanh(), Dense({.units = 19})));
  Tensor<float> x = test::noise({40, 700, 12});
  std::ranges::fill(x.view().slice(1, 1).values(), 0.0F);
  x.view().slice(2, 1).values()[5] = test::nan;
  for (const Device& device : test::int8_devices()) {
    const std::vector<float> all = infer_on(device, network, x);
    const std::size_t size = all.size() / 40;
    for (const Index i : {0, 1, 3, 39}) {
      CHECK(std::ranges::equal(infer_on(device, network, x.view().slice(i, 1)),
                               std::span(all).subspan(i * size, size)));
    }
    CHECK(std::isnan(all[2 * size]));
  }
}

TEST_CASE("an int8 device refuses to train", "[cpu]") {
  Network network({40}, Dense({.units = 20}));
  for (const Device& device : test::int8_devices()) {
    Workspace workspace(device);
    CHECK_ERROR(network.forward(test::noise({2, 40}), workspace), "int8 is for inference");
  }
}
