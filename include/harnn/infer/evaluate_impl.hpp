#pragma once

#include <harnn/infer/diagnosis.hpp>
#include <harnn/infer/evaluate.hpp>

namespace harnn {

HARNN_INLINE Verdicts classify(const Classifier& classifier, const Windows& windows) {
  using namespace detail;
  if (windows.empty()) return {};
  require_conformed(classifier, windows);
  Diagnosis diagnosis(classifier);
  constexpr Index batch = 100;
  Verdicts verdicts{
      .labels = std::vector<int>(windows.size()),
      .confidences = std::vector<float>(windows.size()),
      .probabilities = Tensor<float>({windows.size(), std::ssize(classifier.classes())})};
  Predictor(classifier, std::min(batch, windows.size()))
      .predict_each(
          windows.size(), [&](Index i) { return windows[i].samples; },
          [&](Index i, const Prediction& prediction) {
            diagnosis.add(prediction);
            verdicts.unfamiliarity.push_back(prediction.unfamiliarity);
            verdicts.labels[i] = prediction.label;
            verdicts.confidences[i] = prediction.confidence;
            std::ranges::copy(prediction.probabilities,
                              verdicts.probabilities.view().slice(i, 1).data());
          });
  verdicts.warning = diagnosis.warning();
  return verdicts;
}

HARNN_INLINE Assessment assess(const Classifier& classifier, const Windows& windows) {
  return detail::assess(classifier, windows, classify(classifier, windows));
}

HARNN_INLINE Scores evaluate(const Classifier& classifier, const Windows& windows) {
  return assess(classifier, windows).scores();
}

}  // namespace harnn
