#pragma once

#include <cmath>
#include <limits>

#include <harnn/data/windows.hpp>

namespace harnn {
namespace detail {

/// In nats, of two lists of small codes.
inline double mutual_information(const std::vector<int>& a, const std::vector<int>& b) {
  const Index rows = std::ranges::max(a) + 1;
  const Index columns = std::ranges::max(b) + 1;
  std::vector<double> joint(rows * columns);
  std::vector<double> of_a(rows);
  std::vector<double> of_b(columns);
  const double share = 1 / static_cast<double>(a.size());
  for (std::size_t i = 0; i < a.size(); ++i) {
    joint[(a[i] * columns) + b[i]] += share;
    of_a[a[i]] += share;
    of_b[b[i]] += share;
  }
  double sum = 0;
  for (Index i = 0; i < std::ssize(joint); ++i) {
    if (joint[i] > 0)
      sum += joint[i] * std::log(joint[i] / (of_a[i / columns] * of_b[i % columns]));
  }
  return sum;
}

/// Each value's place among eight bins that hold equally many.
inline std::vector<int> quantise(const std::vector<float>& values) {
  constexpr std::size_t bins = 8;
  std::vector<float> sorted = values;
  std::ranges::sort(sorted);
  std::vector<int> codes(values.size());
  for (std::size_t edge = 1; edge < bins; ++edge) {
    const float bound = sorted[sorted.size() * edge / bins];
    for (std::size_t i = 0; i < values.size(); ++i) codes[i] += values[i] >= bound ? 1 : 0;
  }
  return codes;
}

}  // namespace detail

/// The names of `count` channels by minimum redundancy and maximum relevance (Peng, Long and Ding,
/// 2005), best first. Each next one has the most information about the label, less its mean
/// information about those already chosen. Give it training windows only.
inline std::vector<std::string> mrmr_channels(const Windows& windows, Index count) {
  constexpr Index most_samples = 50'000;
  const std::vector<std::string>& names = windows.dataset().format.channels;
  const Index channels = std::ssize(names);
  detail::require(count >= 1 && count <= channels, "mRMR can choose 1 to ", channels,
                  " channels, not ", count);
  std::vector<int> labels;
  std::vector<std::vector<float>> values(channels);
  const Index samples = windows.size() * windows.length();
  for (Index at = 0; at < samples; at += detail::divide_up(samples, most_samples) | 1) {
    const Window window = windows[at / windows.length()];
    if (window.label == unlabelled) continue;
    labels.push_back(window.label);
    for (Index c = 0; c < channels; ++c)
      values[c].push_back(window.samples.data()[(at % windows.length() * windows.channels()) + c]);
  }
  detail::require(!labels.empty(), "mRMR needs labelled windows");

  std::vector<std::vector<int>> codes;
  std::vector<double> relevance;
  for (const auto& own : values)
    relevance.push_back(
        detail::mutual_information(codes.emplace_back(detail::quantise(own)), labels));
  std::vector<double> redundancy(channels);
  std::vector<std::string> chosen;
  while (std::ssize(chosen) < count) {
    const auto merit = [&](Index c) {
      return relevance[c] - (redundancy[c] / std::max(1.0, static_cast<double>(chosen.size())));
    };
    Index best = 0;
    for (Index c = 1; c < channels; ++c) best = merit(c) > merit(best) ? c : best;
    chosen.push_back(names[best]);
    relevance[best] = -std::numeric_limits<double>::infinity();
    for (Index c = 0; c < channels; ++c)
      redundancy[c] += detail::mutual_information(codes[c], codes[best]);
  }
  return chosen;
}

}  // namespace harnn
