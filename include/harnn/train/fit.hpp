#pragma once

#include <harnn/data/windows.hpp>
#include <harnn/infer/classifier.hpp>
#include <harnn/train/options.hpp>

namespace harnn {

struct Training {
  Classifier classifier;
  History history;
};

/// Trains a model, and returns its best epoch as a classifier, with the run's history. Scaling is
/// fitted on the training windows alone. Without `validation`, `options.validation` of them is held
/// out.
///
/// If the loss turns NaN, training stops, says so, and keeps the best weights so far.
HARNN_INLINE Training train(Model model, const Windows& windows, const TrainOptions& options = {},
                            const Windows& validation = {});

/// Continues `train` from `options.checkpoint`, to the very weights of a run that never stopped.
template <class Deferred = void>
Training resume(Model model, const Windows& windows, const TrainOptions& options,
                const Windows& validation = {});

/// `train`, for when only the classifier matters.
inline Classifier fit(Model model, const Windows& windows, const TrainOptions& options = {}) {
  return train(std::move(model), windows, options).classifier;
}

}  // namespace harnn

#ifndef HARNN_PRECOMPILED
#include <harnn/train/fit_impl.hpp>
#endif
