#pragma once

// Makes the description of its training data by which a classifier knows unfamiliar input.

#include <numbers>
#include <numeric>

#include <harnn/data/holdout.hpp>
#include <harnn/data/windows.hpp>
#include <harnn/infer/model.hpp>

namespace harnn::detail {

/// The value below which that share of them lies.
inline float quantile_of(std::vector<float> values, double share) {
  const auto place = values.begin() + std::llround(share * static_cast<double>(values.size() - 1));
  std::ranges::nth_element(values, place);
  return *place;
}

/// [count, features], for the windows that `window_at(i)` gives.
inline Tensor<float> features_of(const Model& model, const Scaling& scaling, Index count,
                                 const auto& window_at) {
  const Network<float>& network = model.network;
  InputBatch inputs(model, scaling, std::min<Index>(count, 32));
  Workspace<float> workspace(network.device());
  Tensor<float> features({count, feature_count(network)});
  Tensor<float> logits(network.output_shape().prepend(inputs.capacity()));
  const FeaturePass pass(network);
  for (Index first = 0; first < count; first += inputs.capacity()) {
    const Index size = std::min(inputs.capacity(), count - first);
    for (Index i = 0; i < size; ++i) inputs.set(i, window_at(first + i));
    pass.run(workspace, inputs.first(size), features.view().slice(first, size),
             logits.view().slice(0, size));
  }
  return features;
}

inline Tensor<float> features_of(const Model& model, const Scaling& scaling,
                                 const Windows& windows) {
  return features_of(model, scaling, windows.size(),
                     [&](Index i) { return windows[i].samples.data(); });
}

/// Sets each class's mean and precision. Half of a class's variance is that of all classes, so that
/// a class with few windows is not held too narrowly.
inline void describe_features(Familiarity& known, const Model& model, const Scaling& scaling,
                              const Windows& all) {
  const Windows windows = thinned(all, 2000, true);
  const Tensor<float> features = features_of(model, scaling, windows);
  const Index width = features.shape()[1];
  const std::vector<Index> counts = windows.class_counts();
  std::vector<double> mean(counts.size() * width);
  std::vector<double> variance(mean.size());
  std::vector<double> pooled(width);
  const auto each_value = [&](const auto& use) {
    for (Index i = 0; i < windows.size(); ++i) {
      const int k = windows[i].label;
      for (Index j = 0; j < width; ++j)
        use((k * width) + j, features.values()[(i * width) + j], static_cast<double>(counts[k]));
    }
  };
  each_value([&](Index at, double value, double count) { mean[at] += value / count; });
  double size = 0;
  each_value([&](Index at, double value, double count) {
    const double square = (value - mean[at]) * (value - mean[at]);
    variance[at] += square / count;
    pooled[at % width] += square / static_cast<double>(windows.size());
    size += value * value / static_cast<double>(features.size());
  });
  // For features that never vary, such as a dead unit's.
  const double floor =
      (0.01 * std::accumulate(pooled.begin(), pooled.end(), 0.0) / static_cast<double>(width)) +
      (1e-3 * size) + 1e-12;
  known.mean.clear();
  known.precision.clear();
  for (Index at = 0; at < std::ssize(mean); ++at) {
    known.mean.push_back(counts[at / width] > 0 ? static_cast<float>(mean[at])
                                                : Familiarity::unseen);
    known.precision.push_back(
        static_cast<float>(1 / (((variance[at] + pooled[at % width]) / 2) + floor)));
  }
}

/// Sets the threshold to what all but a few of these windows stay under, and a margin for other
/// people. That is wider if the network was trained on them.
inline void set_threshold(Familiarity& known, const Model& model, const Scaling& scaling,
                          const Windows& all, bool trained_on) {
  const Windows windows = thinned(all, 2000, false);
  const Tensor<float> features = features_of(model, scaling, windows);
  std::vector<float> distances;
  for (Index i = 0; i < windows.size(); ++i)
    distances.push_back(known.feature_distance(features.view().slice(i, 1).values()));
  // The training windows themselves lie at about 1.
  known.threshold = std::max((trained_on ? 2.0 : 1.25) * quantile_of(distances, 0.99), 2.0);
}

/// The first accelerometer is sensor 0.
inline std::vector<Index> number_sensors(std::span<const std::string> channels) {
  std::vector<Triad> triads = find_triads(channels);
  std::ranges::sort(triads, {},
                    [](const Triad& triad) { return std::pair(triad.sensor, triad.channels[0]); });
  std::vector<Index> sensor_of(channels.size(), -1);
  Index count = 0;
  for (const Triad& triad : triads) {
    for (const Index c : triad.channels) sensor_of[c] = count;
    ++count;
  }
  for (Index& sensor : sensor_of) sensor = sensor < 0 ? count++ : sensor;
  return sensor_of;
}

/// Each statistic's values over about 20,000 windows of each set.
inline std::vector<std::vector<float>> measure_signals(const SignalStatistics& statistics,
                                                       const Alignment& alignment,
                                                       std::initializer_list<Windows> sets) {
  std::vector<std::vector<float>> columns(statistics.size());
  std::vector<float> values(columns.size());
  for (const Windows& all : sets) {
    const Windows windows = all.empty() ? all : thinned(all, 20'000, true);
    std::vector<float> aligned(windows.length() * windows.channels());
    for (Index i = 0; i < windows.size(); ++i) {
      alignment.apply(windows[i].samples.data(), aligned.data(), windows.length(),
                      windows.channels());
      statistics.measure(aligned.data(), windows.length(), values);
      for (std::size_t j = 0; j < values.size(); ++j) columns[j].push_back(values[j]);
    }
  }
  return columns;
}

/// Sets the ranges of the signal statistics: those of all but one window in 500, and a margin. If
/// there are ranges already, they are widened.
inline void describe_signals(Familiarity& known, const Alignment& alignment, const Windows& windows,
                             const Windows& more = {}) {
  SignalStatistics& statistics = known.statistics;
  const Index width = windows.channels();
  const bool fresh = known.centre.empty();
  if (fresh)
    statistics = {.sensor_of = number_sensors(windows.dataset().format.filtered_channels()),
                  .floor = std::vector<float>(width, 1e-30F)};
  auto columns = measure_signals(statistics, alignment, {windows, more});
  const auto mean_of = [](const std::vector<float>& values, const auto& term) {
    return std::transform_reduce(values.begin(), values.end(), 0.0, std::plus{}, term) /
           static_cast<double>(values.size());
  };
  const auto itself = [](double x) { return x; };
  std::vector<double> deviations;
  for (Index c = 0; c < width; ++c) {
    const double mean = mean_of(columns[c], itself);
    deviations.push_back(
        std::sqrt(mean_of(columns[c], [&](double x) { return (x - mean) * (x - mean); }) +
                  mean_of(columns[width + c], [](double x) { return std::exp(2 * x); })));
    // Far below any sensor's noise, but above the rounding of float.
    const double least = (1e-4 * deviations[c]) + (1e-5 * std::abs(mean)) + 1e-10;
    if (fresh) statistics.floor[c] = static_cast<float>(least * least);
  }
  if (fresh) columns = measure_signals(statistics, alignment, {windows, more});
  for (std::vector<float>* const values : {&known.centre, &known.reach, &known.typical})
    values->resize(columns.size());
  for (Index j = 0; j < std::ssize(columns); ++j) {
    // People differ more in how still they are than in how hard they move, and the fewer the
    // windows, the less of their range they show.
    double below = std::log(2.5);
    double above =
        std::log(j < 2 * width ? 1.4 : 1 + std::clamp(7 / std::sqrt(columns[j].size()), 0.1, 0.5));
    if (j < width) below = above = (0.4 * deviations[j]) + (10 * std::sqrt(statistics.floor[j]));
    if (j > 2 * (width + statistics.sensors())) below = above = std::numbers::ln2;
    double low = quantile_of(columns[j], 0.001) - below;
    double high = quantile_of(columns[j], 0.999) + above;
    if (!fresh) {
      low = std::min<double>(low, known.centre[j] - known.reach[j]);
      high = std::max<double>(high, known.centre[j] + known.reach[j]);
    }
    known.centre[j] = static_cast<float>((low + high) / 2);
    known.reach[j] = static_cast<float>((high - low) / 2);
    if (fresh) known.typical[j] = static_cast<float>(mean_of(columns[j], itself));
  }
}

/// False if huge values have overflowed in it.
inline bool is_finite(const Familiarity& known) {
  const auto finite = [](const std::vector<float>& values) {
    return std::ranges::all_of(values, [](float x) { return std::isfinite(x); });
  };
  return finite(known.centre) && finite(known.reach) && finite(known.mean) &&
         finite(known.statistics.floor) && std::isfinite(known.threshold) &&
         std::ranges::all_of(known.precision, [](float x) { return x > 0; });
}

}  // namespace harnn::detail
