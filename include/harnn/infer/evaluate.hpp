#pragma once

#include <harnn/infer/classifier.hpp>
#include <harnn/metrics/assessment.hpp>
#include <harnn/signal/units.hpp>

namespace harnn {

/// A classifier's predictions for some windows, with one entry for each window.
struct WindowPredictions {
  std::vector<int> labels;
  std::vector<float> confidences;
  /// [windows, classes].
  Tensor<float> probabilities;
  /// Above 1, a window is unlike the training data.
  std::vector<float> unfamiliarity{};
  /// If many windows are, this says so and names the likely cause.
  std::string warning{};
  /// The recordings in which the windows hold samples that the classifier was trained on.
  std::vector<std::string> seen{};
};

/// The earlier name.
using Verdicts = WindowPredictions;

namespace detail {

inline void require_conformed(const Classifier& classifier, const Windows& windows) {
  const SignalFormat& wanted = classifier.info().format;
  const SignalFormat& given = windows.dataset().format;
  require(given.channels == wanted.channels, "the classifier takes the channels ",
          join(wanted.channels), ", but the data has ", join(given.channels),
          "; see harnn::conform");
  require(
      given.filters == wanted.filters && (!given.rate || !wanted.rate || given.rate == wanted.rate),
      "the data has another rate or other filters than the classifier; see harnn::conform");
  require_same_units(given, wanted, "the data", "the classifier");
}

inline Assessment assess(const Classifier& classifier, const Windows& windows,
                         const WindowPredictions& predicted) {
  windows.require_every_class();
  Assessment assessment(classifier.classes(), classifier.info().null_class, windows.dataset());
  assessment.add(windows, predicted.labels);
  if (!predicted.seen.empty()) assessment.mark_as_leaking();
  require(assessment.scores().confusion.total() > 0, "there are no labelled windows to score");
  return assessment;
}

}  // namespace detail

/// The windows must have the classifier's channels, units, rate and filters; `conform` brings data
/// to them.
HARNN_INLINE WindowPredictions classify(const Classifier& classifier, const Windows& windows);

/// Scores on the labelled windows, in all, by subject and by event.
HARNN_INLINE Assessment assess(const Classifier& classifier, const Windows& windows);

/// Scores on the labelled windows.
HARNN_INLINE Scores evaluate(const Classifier& classifier, const Windows& windows);

}  // namespace harnn

#ifndef HARNN_PRECOMPILED
#include <harnn/infer/evaluate_impl.hpp>
#endif
