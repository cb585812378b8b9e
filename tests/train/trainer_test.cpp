#include <chrono>
#include <sstream>
#include <thread>

#include <harnn/compact.hpp>
#include <harnn/train/fit_scaling.hpp>
#include <harnn/train/trainer.hpp>

#include "support/small_models.hpp"
#include "support/support.hpp"

using namespace harnn;

namespace {

Network<float> network() {
  return compact({.window = 32, .channels = 6, .classes = 6, .forms = false, .widths = {8, 8}})
      .network;
}

TrainOptions quiet(Index epochs) {
  return {.epochs = epochs,
          .batch = 25,
          .optimiser = adam(0.01),
          .schedule = {.kind = ScheduleKind::cosine},
          .augmentation = {.rotation = 5,
                           .gain = 0.1,
                           .jitter = 0.05,
                           .time_warp = 0.1,
                           .channel_dropout = 0.05},
          .log = nullptr};
}

std::vector<float> weights(const Training& training) {
  return to_vector(training.classifier.network().state());
}

}  // namespace

TEST_CASE("training learns, sees every window, and validates on other subjects", "[train]") {
  const Windows windows = test::small_windows(4);
  const Holdout parts = hold_out(windows, 0.2);
  TrainOptions options = quiet(12);
  options.batch = 23;
  Index seen = 0;
  options.on_batch = [&](const BatchReport& report) {
    seen = report.windows_done;
    return true;
  };
  const Training training = train(network(), windows, options);
  CHECK(training.history.validation == "subjects 4");
  REQUIRE(seen == parts.kept.size());
  CHECK(seen % options.batch != 0);
  CHECK(training.history.epochs.back().loss < 0.6 * training.history.epochs.front().loss);

  const auto best = std::ranges::max(training.history.epochs, {}, &Epoch::validation_f1);
  CHECK(best.validation_f1 > 0.5);
  CHECK(evaluate(training.classifier, parts.held).weighted_f1 == best.validation_f1);
}

TEST_CASE("scaling is fitted on the training subjects alone", "[train]") {
  Dataset data = simulate({.subjects = 4, .seconds = 2});
  const Scaling before = fit(network(), Windows(data, {.length = 32}), quiet(1)).info().scaling;
  for (float& value : data.recordings.back().samples) value += 100;
  CHECK(fit(network(), Windows(data, {.length = 32}), quiet(1)).info().scaling.offset ==
        before.offset);
}

TEST_CASE("patience ends a run, and the best epoch is restored", "[train]") {
  TrainOptions options = quiet(200);
  options.schedule = {};
  options.keep = Keep::best_loss;
  options.patience = 2;
  const Training patient = train(network(), test::small_windows(), options);
  CHECK(patient.history.ending == Ending::patience);
  CHECK(std::ssize(patient.history.epochs) == patient.history.best_epoch + 2);
  options.epochs = patient.history.best_epoch;
  options.keep = Keep::last;
  CHECK(weights(train(network(), test::small_windows(), options)) == weights(patient));
}

TEST_CASE("a stopped and resumed run ends with the weights of one that never stopped", "[train]") {
  const test::Scratch scratch;
  const Windows windows = test::small_windows();
  TrainOptions options = quiet(4);
  options.optimiser = GENERATE(sgd(), rmsprop(), adam(), adamw(), adadelta());
  const Training whole = train(network(), windows, options);

  options.checkpoint = scratch / "checkpoint";
  options.on_epoch = [](const Epoch& /*epoch*/) { return false; };
  CHECK(train(network(), windows, options).history.ending == Ending::stopped);
  options.on_epoch = {};
  options.on_batch = [](const BatchReport& report) {
    return report.epoch < 3 || report.windows_done < 50;
  };
  CHECK(resume(network(), windows, options).history.epochs.size() == 2);
  options.on_batch = {};
  const Training resumed = resume(network(), windows, options);
  CHECK(weights(resumed) == weights(whole));
  CHECK(resumed.history.epochs[2].loss == whole.history.epochs[2].loss);

  CHECK_ERROR(resume(network(), test::small_windows(3), options), "another run: its data");
  options.seed = 9;
  CHECK_ERROR(resume(network(), windows, options), "its seed is '0', and this run's is '9'");
}

TEST_CASE("a refit goes on from the kept weights over all windows, and resumes", "[train]") {
  const test::Scratch scratch;
  const Windows windows = test::small_windows();
  TrainOptions options = quiet(3);
  options.calibrate = true;
  const Training plain = train(network(), windows, options);
  options.refit = 0.6;
  const Training whole = train(network(), windows, options);
  REQUIRE(whole.history.refit.size() == 2);
  CHECK(weights(whole) != weights(plain));
  CHECK(whole.history.refit[0].loss < whole.history.epochs[0].loss);
  CHECK(whole.classifier.info().temperature == plain.classifier.info().temperature);

  options.checkpoint = scratch / "checkpoint";
  options.on_batch = [&](const BatchReport& report) { return report.windows < windows.size(); };
  CHECK(train(network(), windows, options).history.ending == Ending::stopped);
  options.on_batch = {};
  CHECK(weights(resume(network(), windows, options)) == weights(whole));
  // More epochs give the refit another start, so its old checkpoint must not serve.
  options.epochs = 5;
  int refit_batches = 0;
  options.on_batch = [&](const BatchReport& report) {
    refit_batches += report.windows == windows.size() ? 1 : 0;
    return true;
  };
  resume(network(), windows, options);
  CHECK(refit_batches == 3 * detail::divide_up(windows.size(), options.batch));
}

TEST_CASE("a loss that turns NaN stops training and keeps the best weights", "[train]") {
  std::ostringstream log;
  TrainOptions options{.epochs = 5, .batch = 25, .optimiser = sgd(0.01), .log = &log};
  options.schedule = {.kind = ScheduleKind::step, .step_epochs = 2, .step_factor = 1e35};
  const Training training = train(network(), test::small_windows(), options);
  CHECK(training.history.ending == Ending::diverged);
  CHECK(log.str().find("the loss turned NaN or infinite in epoch 3") != std::string::npos);
  options.epochs = 2;
  CHECK(weights(training) == weights(train(network(), test::small_windows(), options)));
  options.optimiser.rate = 1e35;
  CHECK_ERROR(train(network(), test::small_windows(), options),
              "before any weights were worth keeping");
}

TEST_CASE("data that does not fit is refused", "[train]") {
  const Dataset data = simulate({.subjects = 2, .seconds = 2});
  CHECK_ERROR(fit(network(), Windows(data, {.length = 40})),
              "takes windows of shape [32, 6], but the data's are [40, 6]");
  CHECK_ERROR(fit(compact({.window = 32, .channels = 6, .classes = 3}), test::small_windows()),
              "the data has 6 classes");
  CHECK_ERROR(
      fit(network(), test::small_windows().where([](const Window& w) { return w.label == 2; })),
      "every training window has the class 'lying'");
  CHECK_ERROR(fit(network(), Windows()), "no labelled windows");
  CHECK_ERROR(fit(network(), test::small_windows(), {.epochs = 0}), "epochs must be");
}

TEST_CASE("a constant channel trains", "[train]") {
  Dataset data = simulate({.subjects = 1, .seconds = 4});
  for (std::size_t i = 0; i < data.recordings[0].samples.size(); i += 6)
    data.recordings[0].samples[i] = 7;
  const Training training = train(network(), Windows(data, {.length = 32}), quiet(2));
  CHECK(training.history.ending == Ending::completed);
  CHECK(training.history.validation.starts_with("the last 20%"));
  CHECK(training.classifier.info().scaling.scale[0] == 1);
}

TEST_CASE("calibration lowers the validation loss", "[train]") {
  const Windows windows = test::small_windows(4);
  const Windows held = hold_out(windows, 0.2).held;
  TrainOptions options = quiet(10);
  options.loss.label_smoothing = 0.5;
  const auto loss = [&](bool calibrate) {
    options.calibrate = calibrate;
    Predictor predictor(fit(network(), windows, options));
    double sum = 0;
    for (Index i = 0; i < held.size(); ++i)
      sum -= std::log(predictor.predict(held[i].samples.values()).probabilities[held[i].label]);
    return sum;
  };
  CHECK(loss(true) < 0.9 * loss(false));
}

TEST_CASE("schedules", "[train]") {
  CHECK(Schedule{.kind = ScheduleKind::step, .step_epochs = 2, .step_factor = 0.5}.factor(
            45, 10, 9) == 0.25);
  CHECK(Schedule{.kind = ScheduleKind::cosine}.factor(50, 10, 10) == Approx(0.5));
  CHECK(Schedule{.warmup = 0.1}.factor(4, 10, 10) == Approx(0.5));
}

TEST_CASE("a rotation turns each three-axis group alike, and keeps lengths", "[train]") {
  const SignalFormat format{
      .channels = {"acc_x", "gyro_x", "acc_y", "gyro_y", "acc_z", "gyro_z", "pulse"}};
  const Scaling scaling;
  detail::Augmenter augment({.rotation = 30}, format, scaling, 1);
  Random random(0);
  const std::array<float, 7> sample{1, 2, 2, 4, 2, 4, 60};
  const float* const out = augment(sample.data(), random);
  CHECK(out[0] != sample[0]);
  CHECK(std::hypot(out[0], out[2], out[4]) == Approx(3));
  CHECK(out[3] == Approx(2 * out[2]));
  CHECK(out[6] == 60);
}

TEST_CASE("a batch is the same on any number of threads", "[train]") {
  const Windows windows = test::small_windows(4);
  const Model model = compact({.window = 32, .channels = 6, .classes = 6});
  const Scaling scaling = detail::fit_scaling(windows, {});
  TrainOptions options = compact_recipe(1000);
  options.augmentation.jitter = 0.1;
  std::vector<Index> indices(61);
  std::iota(indices.begin(), indices.end(), 5);
  detail::BatchLoader one(model, scaling, windows, options, 1);
  detail::BatchLoader three(model, scaling, windows, options, 3);
  const auto plain = to_vector(one.plain(windows, {.first = 5, .size = 61}));
  const auto augmented = to_vector(one.augmented(indices, {.size = 61}, 7));
  CHECK(augmented != plain);
  CHECK(to_vector(three.plain(windows, {.first = 5, .size = 61})) == plain);
  CHECK(to_vector(three.augmented(indices, {.size = 61}, 7)) == augmented);
}

TEST_CASE("progress is a bar on a terminal, and plain lines elsewhere", "[train]") {
  for (const bool terminal : {true, false}) {
    std::ostringstream out;
    detail::Progress progress(&out, 2, terminal);
    std::this_thread::sleep_for(std::chrono::milliseconds(110));
    progress.batch({.epoch = 1, .windows_done = 50, .windows = 100, .loss = 0.5}, 50);
    progress.epoch({.number = 1, .loss = 0.25}, false);
    CHECK((out.str().find("[##########          ]  loss 0.5000") != std::string::npos) == terminal);
    CHECK((out.str().find('\r') != std::string::npos) == terminal);
    CHECK(out.str().ends_with(" left\n"));
  }
}
