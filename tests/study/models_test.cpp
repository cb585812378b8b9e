#include <set>

#include <harnn/signal/signal_image.hpp>

#include "support/small_models.hpp"
#include "support/support.hpp"

using namespace harnn;

namespace {

Model model(const std::string& name, Index window, Index channels, Index classes,
            const Settings& settings = {}) {
  return make_model({.model = name, .settings = settings},
                    {.format = {.channels = std::vector<std::string>(channels)},
                     .window = window,
                     .classes = classes});
}

Index parameters(const std::string& name, Index window, Index channels, Index classes,
                 const Settings& settings = {}) {
  return model(name, window, channels, classes, settings).network.parameter_count();
}

}  // namespace

TEST_CASE("the models have their papers' parameter counts", "[models]") {
  CHECK(parameters("deepconvlstm", 24, 113, 18) == 3'965'522);
  CHECK(parameters("baseline-cnn", 24, 113, 18) == 7'486'546);
  CHECK(parameters("activity-image", 128, 9, 6) == 2'116);
  CHECK(parameters("compact", 128, 9, 6) < 150'000);
  const Index full = parameters("dense-convlstm", 24, 3, 6);
  CHECK(full - parameters("dense-convlstm", 24, 3, 6, {{"mfam", "false"}}) == 37'635);
  // The DCM's convolutions, and the weight and bias of its two batch normalisations.
  CHECK(full - parameters("dense-convlstm", 24, 3, 6, {{"dcm", "false"}}) == 8'320 + (4 * 64));
}

TEST_CASE("every variant that the papers study builds and runs", "[models]") {
  std::vector<std::pair<std::string, Settings>> variants{
      {"single-accelerometer", {{"baseline", "true"}}},
      {"dense-convlstm", {{"time_kernel", "5"}, {"sensor_kernel", "5"}}},
      {"activity-image", {{"rectified", "true"}, {"spectrum", "false"}}}};
  for (const char* depth : {"1", "7"})
    variants.push_back({"single-accelerometer", {{"convolutions", depth}}});
  for (const char* fusion : {"a", "b", "c", "d"})
    variants.push_back({"dense-convlstm", {{"fusion", fusion}, {"convolutions", "5"}}});
  for (const char* first : {"true", "false"}) {
    for (const char* second : {"true", "false"}) {
      variants.push_back({"res-bidir-lstm", {{"residual", first}, {"bidirectional", second}}});
      variants.push_back(
          {"dense-convlstm", {{"dcm", first}, {"mfam", second}, {"convolutions", "2"}}});
    }
  }
  std::set<std::vector<float>> outputs;
  for (const auto& [name, settings] : variants) {
    const Model built = model(name, 30, 3, 4, settings);
    Workspace workspace(built.network.device());
    const auto logits = to_vector(
        built.network.infer(test::noise(built.network.input_shape().prepend(1)), workspace));
    CHECK(std::isfinite(logits.at(3)));
    outputs.insert(logits);
  }
  CHECK(outputs.size() == variants.size());
}

TEST_CASE("an option that cannot work is refused with the reason", "[models]") {
  CHECK_ERROR(model("single-accelerometer", 30, 3, 5, {{"convolutions", "8"}}),
              "30 samples is too short for 8 unpadded convolutions of 5 taps, which need 33");
  CHECK_ERROR(model("deepconvlstm", 16, 3, 5), "too short");
  CHECK_ERROR(model("dense-convlstm", 30, 3, 5, {{"convolutions", "1"}}), "join at least two");
  CHECK_ERROR(model("dense-convlstm", 30, 3, 5, {{"time_kernel", "4"}}), "odd sizes");
  CHECK_ERROR(model("deepconvlstm", 30, 3, 5, {{"fusion", "a"}}),
              "deepconvlstm has no option 'fusion'");
  CHECK_ERROR(model("lenet", 30, 3, 5), "the models are: compact");

#ifdef HARNN_HAS_SVM
  Dataset data = simulate({.subjects = 2, .seconds = 1});
  data.format.channels = {"a", "b", "c", "d", "e", "f"};
  CHECK_ERROR(test::small_classifier("activity-image-plus", Windows(data, {.length = 32})),
              "need a three-axis accelerometer and a three-axis gyroscope");
#else
  CHECK_ERROR(test::small_classifier("activity-image-plus"), "Install LIBSVM");
#endif
}

TEST_CASE("compact and tiny fit any window and channel count", "[models]") {
  for (const Index window : {1, 7, 24, 1000}) {
    for (const char* const name : {"compact", "tiny"})
      CHECK(model(name, window, window % 5 + 1, 3).network.output_shape() == Shape{3});
  }
}

TEST_CASE("the plainer transform gives each channel, standardised, and its log deviation",
          "[models]") {
  // A small swing on a large offset, a large swing, and a still channel.
  const std::vector<float> window{65536.25F, -3, 5, 65535.75F, 3, 5};
  const auto transform = model("compact", 2, 3, 2, {{"magnitudes", "false"}}).transform;
  REQUIRE(transform->output_shape() == Shape{2, 9});
  std::vector<float> output(18);
  transform->apply(window.data(), output.data(), nullptr);
  // The deviations are sqrt(0.0626), sqrt(9.0001) and sqrt(0.0001).
  const std::vector<float> expected{
      65536.25F, -3, 5, 0.999201F,  -0.999994F, 0, 0.307253F, 1.549309F, -1.302585F,
      65535.75F, 3,  5, -0.999201F, 0.999994F,  0, 0.307253F, 1.549309F, -1.302585F};
  for (std::size_t i = 0; i < expected.size(); ++i) CHECK(std::abs(output[i] - expected[i]) < 2e-6);
  CHECK(model("compact", 2, 3, 2, {{"forms", "false"}}).network.input_shape() == Shape{2, 3});
}

TEST_CASE("compact's transform finds a sensor by its names, and takes its raw magnitude",
          "[models]") {
  const std::vector<std::string> names{"pulse", "acc_z", "acc_y", "acc_x"};
  const Scaling scaling{.offset = {60, 1, 0, 0}, .scale = {1, 0.5, 0.5, 0.5}};
  const auto transform = model("compact", 2, 4, 2).transform->fitted(names, scaling);
  REQUIRE(transform->output_shape() == Shape{2, 20});
  // Raw, the accelerometer reads (0, 6, 8) and then (0, 6, 0).
  const std::vector<float> window{2, 3.5, 3, 0, 2, -0.5, 3, 0};
  std::vector<float> output(40);
  std::vector<double> scratch(transform->scratch_size());
  transform->apply(window.data(), output.data(), scratch.data());
  // The variances are 0, 4, 0, 0 and 1, so the axes share 4 / 3.
  const std::vector<float> second_step{2,
                                       -0.5,
                                       3,
                                       0,
                                       2,
                                       0,
                                       -2 / std::sqrt((4.0F / 3) + 1e-4F),
                                       0,
                                       0,
                                       -0.99995F,
                                       -1.302585F,
                                       1.346580F,
                                       -1.302585F,
                                       -1.302585F,
                                       1.000025F,
                                       0,
                                       -6.316664F,
                                       0,
                                       0,
                                       -4.460997F};
  CHECK(test::relative_error(std::span(output).last(20), second_step) < 1e-6);
  CHECK(output[4] == 4);
  CHECK(std::ranges::count(std::span(output).subspan(15, 5), 0.0F) == 5);
}

TEST_CASE("Algorithm 1 gives the paper's order, and every pair for any count", "[models]") {
  std::string order;
  for (const Index signal : signal_order(9)) order += detail::text(signal + 1);
  CHECK(order == "1234567891357924681471582593694837261");
  for (Index signals = 1; signals <= 20; ++signals) {
    const auto rows = signal_order(signals);
    std::set<std::pair<Index, Index>> pairs;
    for (std::size_t i = 1; i < rows.size(); ++i) pairs.insert(std::minmax(rows[i - 1], rows[i]));
    CHECK(std::ssize(pairs) == signals * (signals - 1) / 2);
  }
}

TEST_CASE("another optimiser starts from its own settings", "[models]") {
  const TrainOptions recipe = make_recipe(
      {.model = "res-bidir-lstm", .settings = {{"optimiser", "adadelta"}, {"epochs", "3"}}}, 100);
  CHECK(recipe.optimiser.rate == 1);
  CHECK(recipe.optimiser.decay == 0.95);
  CHECK(recipe.optimiser.clip_norm == 15);
  CHECK(recipe.epochs == 3);
}
