// Units, unfamiliar input and fine-tuning through the C++ API. tests/cli/test_field.py has the
// tool's.

#include <harnn/data/prepare.hpp>
#include <harnn/data/text/stated_units.hpp>
#include <harnn/infer/evaluate.hpp>
#include <harnn/infer/segments.hpp>
#include <harnn/infer/stream.hpp>
#include <harnn/train/adapt.hpp>

#include "support/small_models.hpp"
#include "support/support.hpp"

using namespace harnn;

namespace {

Dataset simulated_in(const char* acceleration, float factor) {
  Dataset data = simulate({.subjects = 4, .seconds = 2});
  detail::set_inertial_units(data.format, acceleration, "rad/s");
  for (Recording& recording : data.recordings) {
    for (Index c = 0; c < 3; ++c) detail::multiply_channel(recording.samples, 6, c, factor);
  }
  return data;
}

}  // namespace

TEST_CASE("units are read in their usual spellings, and nowhere else", "[field]") {
  for (const auto& [name, unit] : Settings{{"Acc X (m/s^2)", "m/s^2"},
                                           {"ax [m/s\xC2\xB2]", "m/s^2"},
                                           {"acc_x_ms2", "m/s^2"},
                                           {"accelX(G)", "g"},
                                           {"x-axis (deg/s)", "deg/s"},
                                           {"Gyro X (deg)", "deg/s"},
                                           {"gyro_z_rad_s", "rad/s"},
                                           {"GyrY/dps", "deg/s"},
                                           {"Acc X CAL m/(sec^2)", "m/s^2"},
                                           {"Mag X (G)", "gauss"},
                                           {"magX(\xC2\xB5T)", "uT"},
                                           {"gyro roll (rad)", "rad"},
                                           {"gx", ""},
                                           {"acc_g_x", ""},
                                           {"led_g", ""},
                                           {"x (ms)", ""},
                                           {"acc_x (m/s)", ""},
                                           {"x ()", ""}}) {
    INFO(name);
    const detail::Unit* const found = detail::split_unit(name).unit;
    CHECK((found != nullptr ? found->name : "") == unit);
  }
  const std::vector<detail::Heading> bare{
      {.name = "x"}, {.name = "y"}, {.name = "z", .unit = "[mg]"}};
  CHECK(detail::stated_units(bare, "Units: g\n") == Settings{{"x", "g"}, {"y", "g"}, {"z", "mg"}});
  for (const char* const preamble :
       {"Accelerometer range: g\n", "Accelerometer: 16 g\n", "Units: g or m/s^2\n", "Group: g\n"})
    CHECK(detail::stated_units(bare, preamble) == Settings{{"z", "mg"}});
}

TEST_CASE("conform and a stream convert units, and nothing else takes the wrong ones", "[field]") {
  const Windows usual(simulated_in("g", 1), {.length = 32, .step = 32});
  const Classifier classifier = test::small_classifier("compact", usual);
  const Dataset other = simulated_in("mg", 1000);
  CHECK_ERROR(classify(classifier, Windows(other, {.length = 32})),
              "'acc_x' is in mg in the data, but in g in the classifier");
  const WindowPredictions expected = classify(classifier, usual);
  const Windows converted(conform(other, classifier.info().format), {.length = 32, .step = 32});
  CHECK(test::relative_error(classify(classifier, converted).confidences, expected.confidences) <
        1e-4);

  Stream stream(classifier, {.units = other.format.units});
  std::vector<float> confidences;
  stream.push(std::span(other.recordings[0].samples),
              [&](const Prediction& p) { confidences.push_back(p.confidence); });
  CHECK(test::relative_error(confidences,
                             std::span(expected.confidences).first(confidences.size())) < 1e-4);
  CHECK_ERROR(Stream(classifier, {.units = {{"acc_x", "rad/s"}}}), "cannot be converted to g");
  CHECK_ERROR(Stream(classifier, {.units = {{"mag_x", "uT"}}}), "the stream's units name 'mag_x'");
}

TEST_CASE("every model knows a dead sensor, in a stream and from its file too", "[field]") {
  const Windows windows = test::small_windows();
  const test::Scratch scratch;
  for (const std::string& name : test::trainable_models()) {
    INFO(name);
    test::small_classifier(name, windows).save(scratch / "model");
    const Classifier classifier = Classifier::load(scratch / "model");
    const WindowPredictions predicted = classify(classifier, windows);
    CHECK(std::ranges::count_if(predicted.unfamiliarity, [](float x) { return x > 1; }) <=
          windows.size() / 10);
    CHECK(predicted.warning.empty());

    Stream stream(classifier, {.step = 8, .reject_unfamiliar = true});
    std::vector<float> scores;
    stream.push(std::span(windows.dataset().recordings[0].samples).first(64 * 6),
                [&](const Prediction& p) { scores.push_back(p.unfamiliarity); });
    CHECK(test::relative_error(std::vector{scores.front(), scores.back()},
                               std::span(predicted.unfamiliarity).first(2)) < 1e-3);
    Prediction last;
    stream.push(std::vector<float>(32 * 6), [&](const Prediction& p) { last = p; });
    CHECK(last.unfamiliar);
    CHECK(last.label == Stream::unsure);
  }
}

TEST_CASE("each device on a body is aligned by its own accelerometer", "[field]") {
  std::vector<std::string> channels;
  for (const char* const sensor : {"wrist acc", "hip acc", "wrist gyro", "hip gyro"}) {
    for (const char* const axis : {"_x", "_y", "_z"})
      channels.push_back(detail::text(sensor, axis));
  }
  channels.emplace_back("heart rate");
  const Tensor<float> window = test::noise({20, 13});
  Tensor<float> turned = window;
  // The wrist's device turns about its diagonal, and the hip's stays.
  for (Index at = 0; at < turned.size(); at += 13) {
    for (const Index first : {0, 6})
      std::ranges::rotate(turned.values().subspan(at + first, 3),
                          turned.values().begin() + at + first + 1);
  }
  const auto aligned = [&](const Tensor<float>& x) {
    std::vector<float> y(x.size());
    detail::alignment_for(channels).apply(x.values().data(), y.data(), 20, 13);
    return y;
  };
  CHECK(test::relative_error(aligned(turned), aligned(window)) < 1e-5);
  CHECK(aligned(window)[12] == window.values()[12]);
  channels.emplace_back("pitch");
  CHECK_ERROR(detail::alignment_for(channels), "cannot turn the angle 'pitch'");
}

TEST_CASE("a model of version 1 has no units and no description", "[field]") {
  const Classifier old =
      Classifier::load(test::fixture("compatibility/v1-forms/models/compact.safetensors"));
  const Dataset other = simulated_in("mg", 1000);
  CHECK(conform(other, old.info().format).recordings[0].samples == other.recordings[0].samples);
  CHECK_FALSE(Predictor(old).predict(std::vector<float>(32 * 6)).unfamiliar);
  CHECK_ERROR(Stream(old, {.reject_unfamiliar = true}),
              "holds no description of its training data");
}

TEST_CASE("a model learns a new class and keeps its old ones, with or without a description",
          "[field]") {
  const Windows all = test::small_windows();
  const Windows old_classes = all.where([](const Window& w) { return w.label != 5; });
  Plan plan = test::small_plan("compact");
  plan.settings["epochs"] = "40";
  Split parts{.train = old_classes};
  const Classifier described = train_plan(plan, parts).classifier;
  // Only files of the first release lack a description, so this has that release's network and
  // recipe.
  plan.settings.merge(Settings{{"magnitudes", "off"},
                               {"kernel", "7"},
                               {"first_stride", "2"},
                               {"learning_rate", "0.003"},
                               {"weight_decay", "0.05"},
                               {"rotation", "12"},
                               {"gain", "0.1"},
                               {"slide", "off"},
                               {"shift", "0"},
                               {"zoom", "0"},
                               {"mixup", "0"},
                               {"logit_adjustment", "0"}});
  detail::Trained bare = train_plan(plan, parts).classifier.contents();
  bare.familiarity.reset();

  Dataset data = all.dataset();
  data.classes[5] = "sprinting";
  const Windows examples = Windows(data, {.length = 32}).where([](const Window& w) {
    return w.label == 5 && w.recording == 0;
  });
  const auto quiet = [](TrainOptions& options) { options.log = nullptr; };
  for (const Classifier& before : {described, Classifier(bare)}) {
    INFO("described: " << before.contents().familiarity.has_value());
    const Classifier after = adapt(before, examples, quiet).classifier;
    CHECK(after.classes().back() == "sprinting");
    CHECK(2 * std::ranges::count(classify(after, examples).labels, 6) > examples.size());
    CHECK(evaluate(after, old_classes).accuracy > evaluate(before, old_classes).accuracy - 0.15);
  }
  CHECK_ERROR(adapt(described, Windows(data, {.length = 20}), quiet), "window has 32 samples");
}

TEST_CASE("bouts end at a break, and rejected windows make one without a label", "[field]") {
  const Classifier classifier(Network({10, 1}, Sequential(Flatten(), Dense({.units = 2}))),
                              {.format = {.channels = {"x"}}, .classes = {"a", "b"}});
  std::string found;
  detail::Segmenter segmenter(classifier, 10, [&](const detail::Bout& bout) {
    found += detail::text(bout.label, ':', bout.start, '-', bout.end, ' ');
  });
  double time = 0;
  bool fresh = true;
  for (const char window : std::string_view("aaabaaaabbb???bbb|bb")) {
    if (window == '|') {
      fresh = true;
      continue;
    }
    const std::vector<float> probabilities =
        window == 'a' ? std::vector{1.0F, 0.0F} : std::vector{0.0F, 1.0F};
    segmenter.add(
        {.recording = "r", .start = time, .end = time + 10, .fresh = std::exchange(fresh, false)},
        {.label = window == 'a' ? 0 : 1, .confidence = 1, .probabilities = probabilities},
        window == '?');
    time += 10;
  }
  segmenter.finish();
  CHECK(found == "0:0-80 1:80-110 -1:110-140 1:140-170 1:170-190 ");
}
