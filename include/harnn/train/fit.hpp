#pragma once

#include <harnn/data/windows.hpp>
#include <harnn/infer/classifier.hpp>
#include <harnn/train/options.hpp>

namespace harnn {

struct Training {
  Classifier classifier;
  History history;
};

/// Trains a model by these options alone, and not by its own recipe. Returns its best epoch as a
/// classifier, with the run's history. Scaling is fitted on the training windows alone. Without
/// `validation`, `options.validation` of them is held out.
///
/// If the loss turns NaN, training stops, says so, and keeps the best weights so far.
HARNN_INLINE Training train(Model model, const Windows& windows, const TrainOptions& options,
                            const Windows& validation = {});

/// How `harnn train` would train this model on these windows: its own recipe, with its seed. For a
/// network that has no recipe, these are the defaults of `TrainOptions`.
inline TrainOptions recipe_of(const Network<float>& network, const Windows& windows) {
  if (network.recipe() == nullptr) return {};
  TrainOptions options = network.recipe()(windows.size());
  options.seed = network.seed();
  return options;
}
inline TrainOptions recipe_of(const Model& model, const Windows& windows) {
  return recipe_of(model.network, windows);
}

/// By the model's own recipe, after `change` has altered it:
///
///     train(compact(...), windows, [](auto& options) { options.epochs = 5; });
template <std::invocable<TrainOptions&> Change>
Training train(Model model, const Windows& windows, const Change& change,
               const Windows& validation = {}) {
  TrainOptions options = recipe_of(model, windows);
  change(options);
  return train(std::move(model), windows, options, validation);
}

inline Training train(Model model, const Windows& windows) {
  return train(std::move(model), windows, [](TrainOptions& /*options*/) {});
}

/// Continues `train` from `options.checkpoint`, and ends with the same weights as a run that never
/// stopped.
template <class Deferred = void>
Training resume(Model model, const Windows& windows, const TrainOptions& options,
                const Windows& validation = {});

// The three forms of `train`, for when only the classifier matters.

inline Classifier fit(Model model, const Windows& windows) {
  return train(std::move(model), windows).classifier;
}

template <std::invocable<TrainOptions&> Change>
Classifier fit(Model model, const Windows& windows, const Change& change) {
  return train(std::move(model), windows, change).classifier;
}

inline Classifier fit(Model model, const Windows& windows, const TrainOptions& options) {
  return train(std::move(model), windows, options).classifier;
}

}  // namespace harnn

#ifndef HARNN_PRECOMPILED
#include <harnn/train/fit_impl.hpp>
#endif
