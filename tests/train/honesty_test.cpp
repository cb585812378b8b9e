// What a model knows of its training data, and what that data's glitches may not do to it.

#include <harnn/data/prepare.hpp>
#include <harnn/infer/evaluate.hpp>
#include <harnn/infer/stream.hpp>
#include <harnn/nn/layers.hpp>
#include <harnn/study/train_run.hpp>

#include "support/small_models.hpp"
#include "support/support.hpp"

using namespace harnn;

namespace {

Windows of_subject(const Windows& windows, const std::string& subject) {
  return windows.where(
      [&](const Window& window) { return windows.recording(window).subject == subject; });
}

}  // namespace

TEST_CASE("a score says whether the model or its parent has seen the samples", "[honesty]") {
  const Windows all = test::small_windows(4);
  const Classifier parent = test::small_classifier("tiny", of_subject(all, "1"));
  const Classifier tuned = adapt(parent, of_subject(all, "2"), [](TrainOptions& options) {
                             options.epochs = 1;
                             options.log = nullptr;
                           }).classifier;
  const test::Scratch scratch;
  tuned.save(scratch / "tuned");
  const Classifier child = Classifier::load(scratch / "tuned");
  CHECK(evaluate(parent, of_subject(all, "1")).leaks);
  CHECK(!evaluate(parent, of_subject(all, "2")).leaks);
  CHECK(evaluate(child, of_subject(all, "1")).leaks);
  CHECK(evaluate(child, of_subject(all, "2")).leaks);
  CHECK(!evaluate(child, of_subject(all, "3")).leaks);
  CHECK(to_string(evaluate(child, all)).find("leaks") != std::string::npos);
  CHECK(detail::trained_subjects(child) == std::vector<std::string>{"1", "2"});

  // Another part of the same recording is not the same samples.
  const Split by_time = split(of_subject(all, "4"), {.by = SplitBy::time, .test_fraction = 0.5});
  const Classifier early = test::small_classifier("tiny", by_time.train);
  CHECK(evaluate(early, by_time.train).leaks);
  CHECK(!evaluate(early, by_time.test).leaks);
}

TEST_CASE("a new file stores its test set, and an earlier one keeps the rule of its time",
          "[honesty]") {
  Dataset data = simulate({.subjects = 5, .seconds = 2});
  std::ranges::replace(data.recordings[4].labels, 5, unlabelled);
  const test::Scratch scratch;
  const RunResult run =
      train_run(test::small_plan("tiny"), Windows(data, {.length = 32}), {}, scratch.path());
  const Classifier& classifier = run.training.classifier;
  CHECK(held_out(classifier, data).description == "subjects 4");
  CHECK(held_out(classifier, data, false, 5).windows.subjects() == std::vector<std::string>{"4"});
  CHECK(!held_out(classifier, data).leaks);

  detail::Trained earlier = classifier.contents();
  earlier.info.provenance.erase("test_ranges");
  earlier.fingerprints.clear();
  CHECK(held_out(Classifier(earlier), data).description == "subjects 5");
  CHECK(held_out(Classifier(earlier), data, true).leaks);
}

TEST_CASE("glitches do not move the scaling, even through filters", "[honesty]") {
  for (const PrepareOptions& options :
       {PrepareOptions{},
        PrepareOptions{.rate = 20, .filters = {.low_pass = 8}, .separate_gravity = true}}) {
    Dataset data = simulate({.subjects = 3, .seconds = 20});
    const auto scaling = [&] {
      return test::small_classifier("tiny",
                                    Windows(prepare(data, options), {.length = 32, .step = 32}))
          .info()
          .scaling;
    };
    const Scaling clean = scaling();
    data.recordings[0].samples[3000] = 65535;
    data.recordings[1].samples[604] = -3e38F;
    std::fill_n(data.recordings[0].samples.begin() + 12'000, 6 * 60, -32768.0F);
    const Scaling glitched = scaling();
    CHECK(test::relative_error(glitched.scale, clean.scale) < (options.rate ? 0.5 : 0.01));
    CHECK(glitched.bound < 3 * clean.bound);
  }
}

TEST_CASE("frequent glitches stay in training, and out of the scaling", "[honesty]") {
  Dataset data = simulate({.subjects = 3, .seconds = 10});
  const auto scale = [&] {
    return test::small_classifier("tiny", Windows(data, {.length = 32, .step = 32}))
        .info()
        .scaling.scale;
  };
  const std::vector<float> clean = scale();
  for (Recording& recording : data.recordings) {
    for (Index i = 0; i < recording.length(); i += 31) recording.samples[6 * i] = 65535;
  }
  CHECK(test::relative_error(scale(), clean) < 0.01);
}

TEST_CASE("a model knows the few channels that it kept of many", "[honesty]") {
  Dataset data{.format = {.rate = 50}, .classes = {"a", "b"}, .recordings = {{}}};
  for (int c = 0; c < 90; ++c) data.format.channels.push_back(detail::text("c", c));
  data.recordings[0].samples = to_vector(test::noise({2000, 90}).view());
  for (int i = 0; i < 2000; ++i) data.recordings[0].labels.push_back(i / 200 % 2);
  Plan plan = test::small_plan("tiny");
  plan.mrmr = 3;
  Split parts{.train = Windows(prepare(data), {.length = 32})};
  const Classifier classifier = train_plan(plan, parts).classifier;
  CHECK(held_out(classifier, conform(data, classifier.info().format)).leaks);
}

TEST_CASE("a huge value costs a stream only the windows around it", "[honesty]") {
  const Dataset data = simulate({.subjects = 2, .seconds = 6});
  const Classifier bounded = test::small_classifier(
      "compact", Windows(prepare(data, {.separate_gravity = true}), {.length = 32}));
  detail::Trained unbounded = test::small_classifier("deepconvlstm").contents();
  unbounded.info.scaling.bound = Scaling().bound;
  for (const Classifier& classifier : {bounded, Classifier(unbounded)}) {
    std::vector<float> samples = data.recordings[0].samples;
    const auto later_probabilities = [&] {
      std::vector<float> all;
      Stream stream(classifier, {.step = 8});
      stream.push(std::span(samples).first(6 * 500), [](const Prediction& /*prediction*/) {});
      stream.push(std::span(samples).subspan(6 * 500),
                  [&](const Prediction& own) { all.push_back(own.probabilities[0]); });
      return all;
    };
    const std::vector<float> clean = later_probabilities();
    samples[6 * 100] = 3e38F;
    CHECK(test::relative_error(later_probabilities(), clean) < 1e-3);
  }
}

TEST_CASE("a network must give two or more logits", "[honesty]") {
  const auto with_softmax = [] {
    return Network({32, 6}, Sequential(Flatten(), Sequential(Dense({.units = 6}), Softmax())));
  };
  const Windows windows = test::small_windows();
  CHECK_ERROR(fit(with_softmax(), windows, {.log = nullptr}), "ends in Softmax");
  const SignalFormat& format = windows.dataset().format;
  CHECK_ERROR(Classifier(with_softmax(), {.format = format, .classes = windows.dataset().classes}),
              "ends in Softmax");
  CHECK_ERROR(Classifier(Network({32, 6}, Sequential(Flatten(), Dense({.units = 1}))),
                         {.format = format, .classes = {"fall"}}),
              "one output");
}
