#pragma once

#include <harnn/data/windows.hpp>
#include <harnn/infer/predictor.hpp>
#include <harnn/metrics/scores.hpp>

namespace harnn::detail {

/// The temperature at which the validation labels are likeliest (Guo et al., 2017), by ternary
/// search. One pseudo-error is added, so that a small validation set without errors cannot drive it
/// to 0.
inline double fit_temperature(const Tensor<float>& logits, const Windows& windows) {
  const Index classes = logits.shape().back();
  const double doubt = 1 / static_cast<double>(windows.size() + 2);
  std::vector<float> row(classes);
  const auto loss = [&](double log_temperature) {
    double sum = 0;
    for (Index i = 0; i < windows.size(); ++i) {
      std::copy_n(logits.values().data() + (i * classes), classes, row.data());
      to_probabilities(row, std::exp(log_temperature));
      const int label = windows[i].label;
      for (Index k = 0; k < classes; ++k) {
        sum -= (k == label ? 1 - doubt : ratio(doubt, classes - 1)) *
               std::log(std::max<double>(row[k], 1e-30));
      }
    }
    return sum;
  };
  double low = -2.5;
  double high = 2.5;
  while (high - low > 1e-3) {
    const double third = (high - low) / 3;
    if (loss(low + third) < loss(high - third)) {
      high -= third;
    } else {
      low += third;
    }
  }
  return std::exp((low + high) / 2);
}

}  // namespace harnn::detail
