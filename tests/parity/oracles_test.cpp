// Signal processing against SciPy and NumPy, and the import of PyTorch's weights.

#include <harnn/activity_image.hpp>
#include <harnn/deepconvlstm.hpp>
#include <harnn/io/pytorch.hpp>

#include "vectors.hpp"

using namespace harnn;
using test::relative_error;
using test::Vectors;

TEST_CASE("filters equal SciPy's", "[oracles]") {
  const Vectors vectors("signals");
  for (const int order : {1, 3, 8}) {
    for (const Band band : {Band::low_pass, Band::high_pass}) {
      const std::string name = detail::text(band == Band::low_pass ? "low" : "high", order);
      INFO(name);
      Butterworth filter(order, 4, 50, band);
      std::vector<double> signal = vectors["signal"];
      filter.settle(signal[0]);
      for (double& value : signal) value = filter(value);
      CHECK(relative_error(signal, vectors[name]) < 1e-11);
      signal = vectors["signal"];
      filter.zero_phase(signal);
      CHECK(relative_error(signal, vectors[name + "_zero_phase"]) < 1e-11);
    }
  }
  std::vector<double> signal = vectors["signal"];
  MedianFilter(5).zero_phase(signal);
  CHECK(signal == vectors["median"]);

  detail::FilterChain chain(
      {.channels = {"acc"}, .rate = 50, .filters = {.separate_gravity = {0}}});
  std::vector<float> body;
  for (const float total : to_vector(vectors.tensor<float>("signal").view())) {
    std::array<float, 2> out{};
    chain(&total, out.data());
    body.push_back(out[1]);
  }
  CHECK(relative_error(body, vectors["body"]) < 1e-6);
}

TEST_CASE("the activity image and the statistics equal NumPy's", "[oracles]") {
  const Vectors vectors("signals");
  const Tensor<float> window = vectors.tensor<float>("window");
  const auto transform = activity_image_transform({.window = 128, .channels = 9, .classes = 2});
  std::vector<float> image(transform->output_shape().elements());
  std::vector<double> scratch(transform->scratch_size());
  transform->apply(window.values().data(), image.data(), scratch.data());
  CHECK(relative_error(image, vectors["image"]) < 1e-7);

  const detail::InertialFeatures features({128, 9}, {0, 1, 2, 3, 4, 5, 6, 7, 8}, 50);
  std::vector<double> values(562, -7);
  scratch.resize(features.scratch_size());
  features.compute(window.values().data(), values.data(), scratch.data());
  CHECK(std::ranges::count(values, -7) == 1);
  const std::vector<double> expected = vectors["features"];
  for (std::size_t i = 0; i < expected.size(); i += 2) {
    INFO("feature " << expected[i]);
    CHECK(values[static_cast<std::size_t>(expected[i]) - 1] ==
          Approx(expected[i + 1]).epsilon(1e-10));
  }
}

TEST_CASE("Burg's method recovers an autoregressive process", "[oracles]") {
  std::vector<double> x(20000);
  Random random(0);
  for (std::size_t t = 3; t < x.size(); ++t)
    x[t] = (0.6 * x[t - 1]) - (0.3 * x[t - 3]) + random.normal();
  std::vector<double> scratch(2 * x.size());
  CHECK(relative_error(detail::statistics::burg(x, scratch.data()),
                       std::array{-0.6, 0.0, 0.3, 0.0}) < 0.04);
}

TEST_CASE("networks trained in PyTorch give the same logits here", "[oracles]") {
  const Vectors vectors("state_dict_logits");
  const auto error = [&](Network<float> network, const std::string& name,
                         const PyTorchOptions& options = {}) {
    import_pytorch(network, Vectors::path("state_dict_" + name), options);
    Workspace workspace(network.device());
    return relative_error(network.infer(vectors.tensor<float>("input"), workspace).values(),
                          vectors[name]);
  };
  const auto conv = [](Index convolutions, Index classes) {
    return deepconvlstm({.window = 20,
                         .channels = 3,
                         .classes = classes,
                         .convolutions = convolutions,
                         .filters = 6,
                         .cells = 5});
  };
  const auto stacked = [] {
    return Network({20, 3}, Sequential(Conv1D({.filters = 4, .kernel = 3, .stride = 2}),
                                       BatchNorm(), BiLSTM({.cells = 5}), BiLSTM({.cells = 5}),
                                       LastStep(), Dense({.units = 4})));
  };
  CHECK(error(conv(4, 4), "deepconvlstm") < 1e-5);
  CHECK(error(conv(4, 4), "deepconvlstm", {.filters_first = false}) > 1e-2);
  CHECK(error(stacked(), "bilstm") < 1e-5);
  CHECK(error(stacked(), "bilstm", {.modules = {{"lstm_4", "rnn:l1_reverse"}, {"dense_1", "fc"}}}) <
        1e-5);

  CHECK_ERROR(error(conv(3, 4), "deepconvlstm"),
              "no place for the tensor(s) convs.3.bias, convs.3.weight");
  CHECK_ERROR(
      error(conv(4, 7), "deepconvlstm"),
      "dense_1 needs a tensor 'weight' of shape [7, 5]; left are 'head.output.weight' [4, 5]");
  CHECK_ERROR(error(stacked(), "bilstm", {.modules = {{"dense_1", "head"}}}),
              "the tensor 'head.weight' is missing");
}
