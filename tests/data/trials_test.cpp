// Recordings that are each one example.

#include <harnn/data/prepare.hpp>
#include <harnn/infer/piece_predictor.hpp>
#include <harnn/study/train_run.hpp>

#include "support/recordings.hpp"

using namespace harnn;
using namespace harnn::test::recordings;
using Names = std::vector<std::string>;

namespace {

/// Four subjects' long circles and short flicks.
Dataset gestures(Index circle = 110, Index flick = 50) {
  Dataset data{.format = {.channels = {"x", "y"}, .rate = 50}, .classes = {"circle", "flick"}};
  for (int i = 0; i < 32; ++i) {
    const Index length = (i % 2 == 0 ? circle : flick) + (i * 7 % 20);
    Recording& recording = data.recordings.emplace_back(Recording{
        .name = text(i), .subject = text(i / 8), .labels = std::vector<int>(length, i % 2)});
    for (Index t = 0; t < 2 * length; ++t)
      recording.samples.push_back(std::sin(static_cast<float>(t * (1 + (5 * (i % 2)))) / 40));
  }
  return data;
}

}  // namespace

TEST_CASE("a trial is stretched or squeezed between its ends", "[trials]") {
  std::vector<float> window(5);
  stretch_trial(std::vector<float>{0, 4, 8}, 1, window);
  CHECK(window == std::vector<float>{0, 2, 4, 6, 8});
  stretch_trial(std::vector<float>{3}, 1, window);
  CHECK(window == std::vector<float>(5, 3));
  // What alternates faster than the window can show averages out.
  stretch_trial(std::vector<float>{1, -1, 1, -1, 1, -1, 1, -1, 1}, 1, window);
  CHECK(window == std::vector<float>{1, 0, 0, 0, 1});
}

TEST_CASE("short recordings of one class each are trials", "[trials]") {
  const Windows windows(gestures());
  CHECK(windows.class_counts() == std::vector<Index>{16, 16});
  CHECK(windows.trials() == TrialFit{.longest = 128});
  CHECK(Windows(gestures(), {.length = 100}).size() == 32);
  CHECK_FALSE(Windows(gestures(), {.length = 20}).trials());
  CHECK_FALSE(Windows(gestures(), {.step = 10}).trials());
  CHECK_FALSE(Windows(gestures(900, 800)).trials());
  CHECK(Windows(gestures(900, 800), {.trials = Trials::on}).size() == 32);
}

TEST_CASE("a class that loses all its examples is an error", "[trials]") {
  const Windows windows(gestures(), {.length = 100, .trials = Trials::off});
  const test::Scratch scratch;
  CHECK_ERROR(train_run({.log = nullptr}, windows, {}, scratch.path()),
              "no window of 100 samples has the class flick");
}

TEST_CASE("a model of trials labels each once, after saving too", "[trials]") {
  const test::Scratch scratch;
  const RunResult run =
      train_run({.settings = {{"epochs", "12"}, {"widths", "8,8"}}, .log = nullptr},
                Windows(gestures()), {}, scratch.path());
  CHECK(run.test.value_or(Assessment()).scores().confusion.total() == 8);
  const Classifier classifier = Classifier::load(scratch / "model.safetensors");
  CHECK(classifier.info().trials == TrialFit{.longest = 128});
  const TestSet again = held_out(classifier, gestures());
  CHECK(again.description == "subjects 3");
  CHECK(evaluate(classifier, again.windows).accuracy == 1);

  Recording flick = gestures().recordings[1];
  flick.times.resize(flick.length());
  const float confidence = Predictor(classifier).predict_trial(flick.samples).confidence;
  std::vector<float> confidences;
  detail::PiecePredictor predictor(
      classifier, {}, Trials::automatic,
      [&](const detail::WindowPlace& /*place*/, const Prediction& prediction) {
        CHECK(prediction.label == 1);
        confidences.push_back(prediction.confidence);
      });
  predictor.add({.recording = flick});
  predictor.finish();
  CHECK(confidences == std::vector{confidence});
}

TEST_CASE(".ts cases of unequal length are trials, from one pair of files", "[trials]") {
  const std::string head = "@equalLength false\n@classLabel true A a\n@data\n";
  const std::string cases = head + "1,2,3,4,5:A\n1,2,NaN,?,?:a\n3,2,1:a\n";
  const Dataset data = read_files({{"Toy_TRAIN.ts", cases},
                                   {"Toy_TEST.ts", cases},
                                   {"Toy_eq_TRAIN.ts", cases},
                                   {"Toy_eq_TEST.ts", cases}});
  CHECK(label_runs(data) == "A 5, a 2, a 3, A 5, a 2, a 3");
  CHECK(noted(data, "left out Toy_eq_TEST.ts, Toy_eq_TRAIN.ts"));
  const Split parts = split(Windows(prepare(data)));
  CHECK(parts.test.size() == 3);
  CHECK(to_vector(parts.test[1].samples) == std::vector<float>{1, 1.5, 2});
}
