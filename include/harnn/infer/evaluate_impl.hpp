#pragma once

#include <harnn/data/seen.hpp>
#include <harnn/infer/diagnosis.hpp>
#include <harnn/infer/evaluate.hpp>

namespace harnn {

HARNN_INLINE WindowPredictions classify(const Classifier& classifier, const Windows& windows) {
  using namespace detail;
  if (windows.empty()) return {};
  require_conformed(classifier, windows);
  Diagnosis diagnosis(classifier);
  constexpr Index batch = 100;
  WindowPredictions predicted{
      .labels = std::vector<int>(windows.size()),
      .confidences = std::vector<float>(windows.size()),
      .probabilities = Tensor<float>({windows.size(), std::ssize(classifier.classes())})};
  Predictor(classifier, std::min(batch, windows.size()))
      .predict_each(
          windows.size(), [&](Index i) { return windows[i].samples; },
          [&](Index i, const Prediction& prediction) {
            diagnosis.add(prediction);
            predicted.unfamiliarity.push_back(prediction.unfamiliarity);
            predicted.labels[i] = prediction.label;
            predicted.confidences[i] = prediction.confidence;
            std::ranges::copy(prediction.probabilities,
                              predicted.probabilities.view().slice(i, 1).data());
          });
  predicted.warning = diagnosis.warning();
  predicted.seen = seen_recordings(classifier.contents().fingerprints, windows);
  return predicted;
}

HARNN_INLINE Assessment assess(const Classifier& classifier, const Windows& windows) {
  return detail::assess(classifier, windows, classify(classifier, windows));
}

HARNN_INLINE Scores evaluate(const Classifier& classifier, const Windows& windows) {
  return assess(classifier, windows).scores();
}

}  // namespace harnn
