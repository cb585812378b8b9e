#pragma once

// A small description of a classifier's training data, and how far a window lies from it.

#include <cmath>
#include <limits>

#include <harnn/core/tensor.hpp>

namespace harnn::detail {

inline constexpr const char* no_familiarity =
    "this model holds no description of its training data, so it cannot tell what is unfamiliar; "
    "train it again";

/// The statistics of a window are, in this order:
///
///     for each channel   its mean
///     for each channel   log(deviation), where deviation^2 = variance + floor
///     for each sensor    log(the root mean square of its vector)
///     for each sensor    log(that of its steps from sample to sample), which shows shaking
///     for each sensor    log(its vector's deviation); after the first sensor, less the first's
///
/// The last makes a wrong unit show even where its values are in range: a gyroscope that is 57
/// times too small does not fit the accelerometer beside it.
struct SignalStatistics {
  /// The sensor of each channel, from 0. A channel that is no axis of a sensor counts as one.
  std::vector<Index> sensor_of{};
  /// For each channel. It keeps the logarithm of a constant channel finite.
  std::vector<float> floor{};

  Index channels() const { return std::ssize(sensor_of); }
  Index sensors() const { return sensor_of.empty() ? 0 : std::ranges::max(sensor_of) + 1; }
  Index size() const { return (2 * channels()) + (3 * sensors()); }

  /// `window` is [length, channels].
  void measure(const float* window, Index length, std::span<float> values) const {
    const Index width = channels();
    const std::span<float> levels = values.subspan(2 * width, sensors());
    const std::span<float> steps = values.subspan((2 * width) + levels.size(), levels.size());
    const std::span<float> spreads = values.last(levels.size());
    std::ranges::fill(values, 0.0F);
    // Sums are about the first sample, so that a large mean does not cancel the variance.
    for (const float* sample = window; sample < window + (length * width); sample += width) {
      for (Index c = 0; c < width; ++c) {
        const float offset = sample[c] - window[c];
        values[c] += offset;
        values[width + c] += offset * offset;
      }
    }
    const auto count = static_cast<float>(length);
    for (Index c = 0; c < width; ++c) {
      const float shift = values[c] / count;
      const float variance =
          std::max((values[width + c] / count) - (shift * shift), 0.0F) + floor[c];
      float squares = 0;
      for (Index at = width + c; at < length * width; at += width)
        squares += (window[at] - window[at - width]) * (window[at] - window[at - width]);
      steps[sensor_of[c]] += (squares / count) + floor[c];
      values[c] = window[c] + shift;
      values[width + c] = std::log(variance) / 2;
      levels[sensor_of[c]] += variance + (values[c] * values[c]);
      spreads[sensor_of[c]] += variance;
    }
    for (float& value : values.subspan(2 * width)) value = std::log(value) / 2;
    for (float& spread : spreads.subspan(1)) spread -= spreads[0];
  }
};

/// A window's unfamiliarity is the largest of these, and it is unfamiliar above 1:
///
///     for each statistic s   |s - centre| / reach
///     for its features f     the least over the classes of mean((f - mean)^2 * precision) /
///     threshold
///
/// The features are what the network's output layer reads.
struct Familiarity {
  /// The mean of each feature of a class that had no training window.
  static constexpr float unseen = 1e6F;

  SignalStatistics statistics{};
  /// For each statistic: the middle of its range, half of that range, and its mean.
  std::vector<float> centre{};
  std::vector<float> reach{};
  std::vector<float> typical{};
  /// [classes, features].
  std::vector<float> mean{};
  std::vector<float> precision{};
  double threshold = 1;

  float feature_distance(std::span<const float> features) const {
    float least = std::numeric_limits<float>::infinity();
    for (std::size_t first = 0; first < mean.size(); first += features.size()) {
      float sum = 0;
      for (std::size_t j = 0; j < features.size() && sum < least; ++j) {
        const float offset = features[j] - mean[first + j];
        sum += offset * offset * precision[first + j];
      }
      least = std::min(least, sum);
    }
    return least / static_cast<float>(features.size());
  }

  float score(std::span<const float> values, std::span<const float> features) const {
    auto worst = static_cast<float>(feature_distance(features) / threshold);
    for (std::size_t j = 0; j < values.size(); ++j)
      worst = std::max(worst, std::abs(values[j] - centre[j]) / reach[j]);
    return worst;
  }

  /// Throws unless it fits a classifier of these sizes.
  [[gnu::cold]] void check(Index channels, Index classes, Index features) const {
    const auto positive = [](const std::vector<float>& values) {
      return std::ranges::all_of(values, [](float x) { return x > 0; });
    };
    require(
        statistics.channels() == channels && std::ssize(statistics.floor) == channels &&
            std::ranges::all_of(statistics.sensor_of,
                                [&](Index sensor) { return sensor >= 0 && sensor < channels; }) &&
            std::ssize(centre) == statistics.size() && reach.size() == centre.size() &&
            typical.size() == centre.size() && std::ssize(mean) == classes * features &&
            precision.size() == mean.size() && positive(statistics.floor) && positive(reach) &&
            positive(precision) && threshold > 0,
        "classifier: the description of the training data does not fit the network");
  }
};

}  // namespace harnn::detail
