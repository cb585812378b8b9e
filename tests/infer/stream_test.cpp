#include <harnn/data/prepare.hpp>
#include <harnn/infer/evaluate.hpp>

#include "support/small_models.hpp"
#include "support/streams.hpp"

using namespace harnn;

namespace {

const Dataset& live() {
  static const Dataset data = simulate({.subjects = 1, .seconds = 0.3, .seed = 5});
  return data;
}

std::span<const float> sample(Index i) {
  return std::span(live().recordings[0].samples).subspan(6 * i, 6);
}

}  // namespace

TEST_CASE("a stream equals separate windows, however it is chunked", "[stream]") {
  const Windows filtered(
      prepare(simulate({.subjects = 4, .seconds = 2}),
              {.filters = {.median = 3, .low_pass = 15}, .separate_gravity = true}),
      {.length = 32});
  for (const std::string& name : test::trainable_models()) {
    for (const Windows& windows : {test::small_windows(), filtered}) {
      const Classifier classifier = test::small_classifier(name, windows);
      for (const Index step : {1, 5, 9, 31, 40}) {
        INFO(name << ", step " << step);
        CHECK(test::stream_error(classifier, live(), step) <= 1e-5);
      }
    }
  }
}

TEST_CASE("a stream bridges short gaps, and starts again after long ones or a reset", "[stream]") {
  const Classifier classifier = test::small_classifier("deepconvlstm");
  Stream gappy(classifier, {.step = 1, .max_gap = 2});
  Stream held(classifier, {.step = 1});
  const std::vector<float> missing(6, test::nan);
  CHECK_FALSE(gappy.push(missing));
  for (Index i = 0; i < 31; ++i) {
    CHECK(!gappy.push(sample(i)));
    CHECK(!held.push(sample(i)));
  }
  for (int i = 0; i < 2; ++i)
    CHECK(gappy.push(missing).value_or(Prediction{.confidence = -1}).confidence ==
          held.push(sample(30)).value_or(Prediction{}).confidence);
  CHECK_FALSE(gappy.push(missing));

  held.reset();
  for (Index i = 0; i < 31; ++i) {
    CHECK(!gappy.push(sample(i)));
    CHECK(!held.push(sample(i)));
  }
  CHECK(gappy.push(sample(31)).value_or(Prediction{.confidence = -1}).confidence ==
        held.push(sample(31)).value_or(Prediction{}).confidence);
  CHECK_ERROR(held.push(sample(0).first(5)), "a sample of 6 channels, got 5");
}

TEST_CASE("a stream smooths, and withholds a label that it is unsure of", "[stream]") {
  const Classifier classifier = test::small_classifier("compact");
  const auto run = [&](const StreamOptions& options) {
    std::vector<std::pair<int, float>> results;
    Stream(classifier, options).push(live().recordings[0].samples, [&](const Prediction& p) {
      results.emplace_back(p.label, p.probabilities[0]);
    });
    return results;
  };
  const auto plain = run({.step = 8});
  const auto smooth = run({.step = 8, .smoothing = 3});
  CHECK(smooth[1].second == Approx((plain[0].second + plain[1].second) / 2));
  CHECK(smooth[7].second == Approx((plain[5].second + plain[6].second + plain[7].second) / 3));
  CHECK(run({.step = 8, .threshold = 1})[0].first == Stream::unsure);
}

TEST_CASE("a predictor refuses a wrong window, and a NaN", "[stream]") {
  const Classifier classifier = test::small_classifier("compact");
  Predictor predictor(classifier, 2);
  CHECK_ERROR(predictor.predict(std::vector<float>(10)), "32 samples x 6 channels, got 10 values");
  CHECK_ERROR(predictor.predict(Tensor<float>({3, 32, 6})), "expected 1 to 2 windows");
  CHECK_ERROR(predictor.predict(std::vector<float>(192, test::nan)), "holds NaN");
  Dataset other = live();
  std::swap(other.format.channels[0], other.format.channels[1]);
  CHECK_ERROR(evaluate(classifier, Windows(other, {.length = 32})), "see harnn::conform");
}

TEST_CASE("classes are matched by name, and unknown ones count as errors", "[stream]") {
  const Classifier classifier = test::small_classifier("compact");
  Dataset data = simulate({.subjects = 1, .seconds = 2});
  const Scores before = evaluate(classifier, Windows(data, {.length = 32}));
  std::ranges::reverse(data.classes);
  for (int& label : data.recordings[0].labels) label = 5 - label;
  CHECK(evaluate(classifier, Windows(data, {.length = 32})).macro_f1 == before.macro_f1);
  data.classes[0] = "sprinting";
  const Scores after = evaluate(classifier, Windows(data, {.length = 32}));
  CHECK(after.per_class.at(6).support == before.per_class[5].support);
  CHECK(after.per_class[6].recall == 0);
}
