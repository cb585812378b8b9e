// What the default recipe adds to plain training, and ensembles.

#include <set>

#include <harnn/compact.hpp>
#include <harnn/train/adapt.hpp>
#include <harnn/train/batch_loader.hpp>
#include <harnn/train/ensemble.hpp>

#include "support/small_models.hpp"
#include "support/streams.hpp"

using namespace harnn;

namespace {

/// One channel that counts the samples. The label changes every 25, and 100 to 149 have none.
Windows counting_windows() {
  Dataset data{.format = {.channels = {"n"}}, .classes = {"even", "odd"}, .recordings = {{}}};
  for (int i = 0; i < 300; ++i) {
    data.recordings[0].samples.push_back(static_cast<float>(i));
    data.recordings[0].labels.push_back(i / 50 == 2 ? unlabelled : i / 25 % 2);
  }
  return Windows(data, {.length = 10, .step = 10});
}

struct Loaded {
  std::vector<float> inputs;
  std::vector<int> labels;
  std::vector<detail::Blend> blends;
};

/// All the windows as one batch, or a share of it.
Loaded load_all(const Windows& windows, const Augmentation& augmentation,
                detail::Share share = {}) {
  const Model model(Network<float>({10, 1}, Flatten()));
  const Scaling unscaled{.offset = {0}, .scale = {1}};
  detail::BatchLoader loader(model, unscaled, windows, {.augmentation = augmentation}, 1);
  std::vector<Index> batch(windows.size());
  std::iota(batch.begin(), batch.end(), 0);
  if (share.size == 0) share.size = windows.size();
  Loaded loaded{.inputs = to_vector(loader.augmented(batch, share, 0)), .labels = {}, .blends = {}};
  std::ranges::copy(loader.targets().labels, std::back_inserter(loaded.labels));
  std::ranges::copy(loader.targets().blends, std::back_inserter(loaded.blends));
  return loaded;
}

std::vector<float> logits_of(const Classifier& classifier, const Windows& windows) {
  const Model& model = *classifier.contents().model;
  detail::InputBatch inputs(model, classifier.info().scaling, 4);
  for (Index i = 0; i < 4; ++i) inputs.set(i, windows[7 * i].samples.data());
  Workspace<float> workspace(model.network.device());
  return to_vector(model.network.infer(inputs.first(4), workspace));
}

Training trained_as(const std::string& name, const Settings& settings, std::uint64_t seed = 0) {
  Plan plan = test::small_plan(name);
  plan.seed = seed;
  for (const auto& [key, value] : settings) plan.settings[key] = value;
  Split parts{.train = test::small_windows()};
  return train_plan(plan, parts);
}

}  // namespace

TEST_CASE("windows slide and zoom only over samples of the training windows", "[train]") {
  // Those from 200 to 249 stand for a test set in the same recording.
  const Windows windows =
      counting_windows().where([](const Window& window) { return window.start / 50 != 4; });
  const Loaded slid = load_all(windows, {.slide = true});
  std::set<int> offsets;
  for (Index i = 0; i < windows.size(); ++i) {
    const auto first = static_cast<int>(slid.inputs[10 * i]);
    offsets.insert(first % 10);
    CHECK(slid.inputs[(10 * i) + 9] == static_cast<float>(first + 9));
    CHECK(slid.labels[i] == (first + 9) / 25 % 2);
  }
  CHECK(offsets.size() > 5);
  for (const float value : load_all(windows, {.slide = true, .shift = 0.5, .zoom = 1}).inputs)
    CHECK_FALSE(
        ((value > 99 && value < 150) || (value > 199 && value < 250) || value < 0 || value > 299));
}

TEST_CASE("mixup blends inputs and targets alike, however the batch is shared", "[train]") {
  const Windows windows = counting_windows();
  REQUIRE(windows.size() % 2 == 1);
  const Loaded mixed = load_all(windows, {.mixup = 1});
  for (Index i = 0; i + 1 < windows.size(); ++i) {
    const Window other = windows[i % 2 == 0 ? i + 1 : i - 1];
    const auto [label, share] = mixed.blends[i];
    CHECK(label == other.label);
    CHECK(share > 0);
    CHECK(mixed.inputs[10 * i] == Approx(std::lerp(static_cast<float>(windows[i].start),
                                                   static_cast<float>(other.start), share)));
  }
  CHECK(mixed.blends.back().share == 0);
  CHECK(std::ranges::equal(load_all(windows, {.mixup = 1}, {.first = 3, .size = 4}).inputs,
                           std::span(mixed.inputs).subspan(30, 40)));

  // With equal logits, the gradient is a third less the target.
  Workspace<float> workspace(cpu_device());
  const std::array labels{0};
  const std::array blends{detail::Blend{.label = 2, .share = 0.25}};
  CrossEntropy loss;
  const auto gradient = loss.of_part(Tensor<float>({1, 3}), {labels, blends}, 0, workspace);
  CHECK(test::relative_error(gradient.values(), std::vector{-5 / 12.0F, 4 / 12.0F, 1 / 12.0F}) <
        1e-6);
}

TEST_CASE("logit adjustment raises a class by the logarithm of its rarity", "[train]") {
  const Windows windows = test::small_windows().where(
      [](const Window& window) { return window.label != 2 || window.recording % 2 == 0; });
  const auto logits = [&](double strength) {
    const auto change = [&](TrainOptions& options) {
      options.epochs = 1;
      options.log = nullptr;
      options.logit_adjustment = strength;
    };
    return logits_of(
        fit(compact({.window = 32, .channels = 6, .classes = 6, .widths = {4}}), windows, change),
        windows);
  };
  const std::vector<Index> counts = windows.class_counts();
  const double rarity =
      static_cast<double>(std::ranges::max(counts)) / static_cast<double>(counts[2]);
  REQUIRE(rarity > 1.5);
  CHECK(logits(0.5)[2] - logits(0)[2] == Approx(0.5 * std::log(rarity)).epsilon(1e-4));
}

TEST_CASE("an ensemble gives the mean logits of networks trained from its members' seeds",
          "[train]") {
  const Windows windows = test::small_windows();
  // Nine take more than one concatenation, and rectified scores are no linear layer.
  for (const auto& [name, count, own] : {std::tuple{"tiny", 9, Settings{}},
                                         {"activity-image", 2, Settings{{"rectified", "true"}}}}) {
    Settings settings = own;
    std::vector<float> mean(24);
    for (Index k = 0; k < count; ++k) {
      const auto member =
          logits_of(trained_as(name, settings, detail::member_seed(0, k)).classifier, windows);
      CHECK(member != mean);
      for (std::size_t i = 0; i < mean.size(); ++i)
        mean[i] += member[i] / static_cast<float>(count);
    }
    settings["ensemble"] = detail::text(count);
    CHECK(test::relative_error(logits_of(trained_as(name, settings).classifier, windows), mean) <
          1e-5);
  }
  CHECK_ERROR(trained_as("tiny", {{"ensemble", "0"}}), "1 to 32 networks");
}

TEST_CASE("an ensemble is saved, streamed and fine-tuned like one network", "[train]") {
  const test::Scratch scratch;
  const Windows windows = test::small_windows();
  const Classifier trained = trained_as("compact", {{"ensemble", "3"}}).classifier;
  trained.save(scratch / "model");
  const Classifier loaded = Classifier::load(scratch / "model");
  CHECK(logits_of(loaded, windows) == logits_of(trained, windows));
  CHECK(loaded.contents().familiarity.has_value());
  CHECK(test::stream_error(loaded, simulate({.subjects = 1, .seconds = 0.5}), 5) < 1e-5);
  const Classifier tuned = adapt(loaded, windows, [](TrainOptions& options) {
                             options.log = nullptr;
                             options.epochs = 5;
                             options.optimiser.rate = 0.01;
                           }).classifier;
  CHECK(evaluate(tuned, windows).accuracy > evaluate(loaded, windows).accuracy);
}

TEST_CASE("an ensemble that is stopped in any phase resumes to the same weights", "[train]") {
  Plan plan = test::small_plan("tiny");
  plan.settings["ensemble"] = "2";
  Split parts{.train = test::small_windows()};
  int batches = 0;
  plan.on_batch = [&](const BatchReport& /*report*/) { return ++batches > 0; };
  const auto whole = to_vector(train_plan(plan, parts).classifier.network().state());
  const test::Scratch scratch;
  for (int stop = 2, all = batches; stop < all; stop += 3) {
    batches = 0;
    plan.on_batch = [&](const BatchReport& /*report*/) { return ++batches != stop; };
    CHECK(train_plan(plan, parts, scratch / "checkpoint").history.ending == Ending::stopped);
    CHECK(to_vector(
              train_plan(plan, parts, scratch / "checkpoint", true).classifier.network().state()) ==
          whole);
  }
}
