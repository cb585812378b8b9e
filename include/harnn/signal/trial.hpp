#pragma once

// A trial is one example of any length, such as a gesture.

#include <algorithm>
#include <cmath>
#include <span>

#include <harnn/core/config.hpp>

namespace harnn {

/// How a classifier that was trained on trials takes them: each is stretched or squeezed in time to
/// the length of its window.
struct TrialFit {
  /// The samples of the longest trial in training.
  Index longest = 0;

  bool operator==(const TrialFit&) const = default;
};

/// Stretches or squeezes a trial, [time, channels], to fill `window`. The first and the last sample
/// stay in place, and those between are interpolated linearly. Squeezing averages over the samples
/// that it would otherwise skip. It does not allocate.
inline void stretch_trial(std::span<const float> trial, Index channels, std::span<float> window) {
  const Index from = std::ssize(trial) / channels;
  const Index to = std::ssize(window) / channels;
  const double step = to > 1 ? static_cast<double>(from - 1) / static_cast<double>(to - 1) : 0;
  for (Index t = 0; t < to; ++t) {
    const double centre = std::min(static_cast<double>(t) * step, static_cast<double>(from - 1));
    // The weights are a triangle, one sample wide on each side or else one step.
    const double reach = t == 0 || t == to - 1 ? 1 : std::max(step, 1.0);
    const Index first = std::max<Index>(static_cast<Index>(std::floor(centre - reach)) + 1, 0);
    const Index last = std::min(static_cast<Index>(std::ceil(centre + reach)), from);
    for (Index c = 0; c < channels; ++c) {
      double sum = 0;
      double weights = 0;
      for (Index i = first; i < last; ++i) {
        const double weight = reach - std::abs(static_cast<double>(i) - centre);
        sum += weight * trial[(i * channels) + c];
        weights += weight;
      }
      window[(t * channels) + c] = static_cast<float>(sum / weights);
    }
  }
}

}  // namespace harnn
