#pragma once

// How each published model's authors trained it, for `--recipe paper`. None has harnn's
// augmentation, label smoothing or refit. docs/models.md says what each paper leaves open.

#include <harnn/train/options.hpp>

namespace harnn::detail {

/// Ordóñez and Roggen (2016) give no number of epochs.
inline TrainOptions deepconvlstm_paper() {
  return {.epochs = 15, .optimiser = rmsprop(1e-3), .scaling = {.kind = ScalingKind::min_max}};
}

/// Zhao et al. (2018) give no number of epochs.
inline TrainOptions res_bidir_lstm_paper() {
  OptimiserOptions optimiser = adam(1e-3);
  optimiser.l2 = 0.005;
  optimiser.clip_norm = 15;
  return {.epochs = 20, .optimiser = optimiser, .scaling = {.spread = 0.5}};
}

/// Lv et al. (2020).
inline TrainOptions dense_convlstm_paper() { return {.epochs = 150, .optimiser = adadelta()}; }

/// Jiang and Yin (2015) name SGD, but none of its settings.
inline TrainOptions activity_image_paper() {
  return {.epochs = 50, .optimiser = sgd(0.03), .scaling = {.kind = ScalingKind::none}};
}

/// Zhou et al. (2022). Their rate also falls when the validation loss stalls, which harnn lacks.
inline TrainOptions tinyhar_paper() {
  return {.epochs = 150,
          .batch = 256,
          .optimiser = adam(1e-4),
          .keep = Keep::best_loss,
          .patience = 15};
}

/// Ismail Fawaz et al. (2020). Their rate also falls when the loss stalls, which harnn lacks.
inline TrainOptions inception_time_paper() {
  return {.epochs = 1500,
          .batch = 64,
          .optimiser = adam(1e-3),
          .validation = 0,
          .keep = Keep::last,
          .ensemble = 5};
}

}  // namespace harnn::detail
