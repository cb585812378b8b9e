#pragma once

#include <functional>
#include <iostream>

#include <harnn/core/file.hpp>
#include <harnn/core/team.hpp>
#include <harnn/metrics/history.hpp>
#include <harnn/nn/loss.hpp>
#include <harnn/signal/alignment.hpp>
#include <harnn/signal/scaling.hpp>
#include <harnn/train/augmentation.hpp>
#include <harnn/train/optimiser.hpp>
#include <harnn/train/schedule.hpp>

namespace harnn {

/// Which epoch's weights are kept: that with the highest validation weighted F1 (the loss breaks
/// ties), that with the lowest validation loss, or the last.
enum class Keep : std::uint8_t { best_f1, best_loss, last };
constexpr auto names(Keep /*unused*/) { return std::array{"best-f1", "best-loss", "last"}; }

/// Reported after each batch.
struct BatchReport {
  Index epoch = 0;  ///< from 1
  Index windows_done = 0;
  Index windows = 0;
  double loss = 0;  ///< the epoch's mean so far
};

/// The defaults are the DeepConvLSTM paper's. Each model has a recipe of its own, which `recipe_of`
/// returns.
struct TrainOptions {
  Index epochs = 10;
  Index batch = 100;
  /// The seed of the shuffling, the augmentation and the dropout masks.
  std::uint64_t seed = 0;
  OptimiserOptions optimiser = rmsprop();
  Schedule schedule{};
  LossOptions loss{};
  /// Sets each class's weight in inverse proportion to its training windows.
  bool balance_classes = false;
  ScalingOptions scaling{};
  Augmentation augmentation{};
  /// The share of the subjects (or else recordings, or else time) held out to validate. 0 holds
  /// none.
  double validation = 0.2;
  Keep keep = Keep::best_f1;
  /// Stops after this many epochs without a better one; 0 never does.
  Index patience = 0;
  /// Fits the classifier's temperature on the validation windows, so that confidence matches
  /// accuracy.
  bool calibrate = false;
  /// After training, continues for this fraction of the epochs on all windows, including those that
  /// `validation` held out. The optimiser and the schedule start afresh.
  double refit = 0;
  /// The MPI processes that split every batch among them. All end with the same classifier.
  ProcessGroup team{};
  /// If set, written after every epoch and when a callback stops the run. `resume` continues from
  /// it.
  Path checkpoint{};
  /// Returning false stops the run.
  std::function<bool(const BatchReport&)> on_batch{};
  std::function<bool(const Epoch&)> on_epoch{};
  /// Where progress goes; null for nowhere.
  std::ostream* log = &std::cerr;
  /// With `any`, the classifier rotates each window into axes that the motion defines, so it does
  /// not matter how the sensor is worn. It then cannot see how the sensor is tilted.
  Orientation orientation = Orientation::fixed;
  /// After training, subtracts this times the logarithm of each class's share of the windows from
  /// its logit (Menon et al., 2021). That trades a little accuracy for the recall of rare classes.
  double logit_adjustment = 0;
  /// Trains this many networks from different seeds, and joins them into one that averages their
  /// logits.
  Index ensemble = 1;

  /// The options that decide the weights.
  void fields(auto&& visit) {
    visit("epochs", epochs);
    visit("batch", batch);
    visit("seed", seed);
    visit("optimiser", optimiser.method);
    visit("learning_rate", optimiser.rate);
    visit("momentum", optimiser.momentum);
    visit("decay", optimiser.decay);
    visit("epsilon", optimiser.epsilon);
    visit("weight_decay", optimiser.weight_decay);
    visit("l2", optimiser.l2);
    visit("clip_norm", optimiser.clip_norm);
    visit("schedule", schedule.kind);
    visit("step_epochs", schedule.step_epochs);
    visit("step_factor", schedule.step_factor);
    visit("warmup", schedule.warmup);
    visit("loss", loss.kind);
    visit("label_smoothing", loss.label_smoothing);
    visit("class_weights", loss.class_weights);
    visit("balance_classes", balance_classes);
    visit("scaling", scaling.kind);
    visit("spread", scaling.spread);
    augmentation.fields(visit);
    visit("validation", validation);
    visit("keep", keep);
    visit("patience", patience);
    visit("calibrate", calibrate);
    visit("refit", refit);
    visit("orientation", orientation);
    visit("logit_adjustment", logit_adjustment);
    visit("ensemble", ensemble);
  }
};

}  // namespace harnn
