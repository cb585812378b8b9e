#pragma once

// What every model header gives its user: the layers, training, scoring and prediction.

#include <harnn/infer/evaluate.hpp>
#include <harnn/infer/stream.hpp>
#include <harnn/nn/layers.hpp>
#include <harnn/train/fit.hpp>

namespace harnn::detail {

template <class Options>
void require_task(const char* model, const Options& options) {
  within(model, [&] {
    require_positive("window", options.window);
    require_positive("channels", options.channels);
    require_positive("classes", options.classes);
  });
}

/// AdamW with a cosine schedule, augmentation and a refit. A small training set gets smaller
/// batches and more epochs.
inline TrainOptions short_recipe(Index windows, Index largest_batch, Index fewest_epochs) {
  const Index batch = std::clamp<Index>(windows / 8, 8, largest_batch);
  constexpr Index fewest_steps = 600;
  return {.epochs = std::clamp<Index>(fewest_steps * batch / std::max<Index>(windows, 1),
                                      fewest_epochs, 150),
          .batch = batch,
          .optimiser = adamw(3e-3, 0.05),
          .schedule = {.kind = ScheduleKind::cosine, .warmup = 0.05},
          .loss = {.label_smoothing = 0.1},
          .scaling = {.kind = ScalingKind::by_sensor},
          .augmentation = {.rotation = 12, .gain = 0.1, .time_warp = 0.2},
          .keep = Keep::last,
          .calibrate = true,
          .refit = 0.4};
}

/// A recipe that does not depend on the number of windows.
template <TrainOptions (*Fixed)()>
TrainOptions for_any_size(Index /*windows*/) {
  return Fixed();
}

/// The layers as a network on the options' windows.
template <class T, class Options>
Network<T> on_windows(const char* model, Sequential<T> layers, const Options& options,
                      Recipe recipe, const Device& device) {
  return {{options.window, options.channels},
          std::move(layers),
          {.name = model, .seed = options.seed, .recipe = recipe},
          device};
}

}  // namespace harnn::detail
