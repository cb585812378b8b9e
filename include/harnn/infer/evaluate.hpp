#pragma once

#include <harnn/infer/classifier.hpp>
#include <harnn/metrics/assessment.hpp>

namespace harnn {

/// What a classifier made of some windows, an entry for each.
struct Verdicts {
  std::vector<int> labels;
  std::vector<float> confidences;
  /// [windows, classes].
  Tensor<float> probabilities;
};

/// The windows must have the classifier's channels, rate and filters; `conform` brings data to
/// them.
HARNN_INLINE Verdicts classify(const Classifier& classifier, const Windows& windows);

/// Scores on the labelled windows, in all, by subject and by event.
HARNN_INLINE Assessment assess(const Classifier& classifier, const Windows& windows);

/// Scores on the labelled windows.
HARNN_INLINE Scores evaluate(const Classifier& classifier, const Windows& windows);

}  // namespace harnn

#ifndef HARNN_PRECOMPILED
#include <harnn/infer/evaluate_impl.hpp>
#endif
