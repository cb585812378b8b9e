#pragma once

#include <optional>
#include <string>
#include <vector>

#include <harnn/core/settings.hpp>

namespace harnn {

/// Causal filters, applied in this order. A classifier saves them, so training and live use agree.
struct Filters {
  /// Samples in a running median; 0 for none.
  Index median = 0;
  /// The cutoff in Hz of a third-order Butterworth low-pass; 0 for none.
  double low_pass = 0;
  /// For each of these channels, a copy without gravity is appended after all other channels.
  std::vector<Index> separate_gravity{};
  /// Gravity is what a third-order Butterworth low-pass with this cutoff keeps.
  double gravity_cutoff = 0.3;

  bool any() const { return median > 0 || low_pass > 0 || !separate_gravity.empty(); }
  bool operator==(const Filters&) const = default;

  void fields(auto&& visit) {
    visit("median", median);
    visit("low_pass", low_pass);
    visit("separate_gravity", separate_gravity);
    visit("gravity_cutoff", gravity_cutoff);
  }
};

/// What the samples of a signal mean.
struct SignalFormat {
  /// As the sensors deliver them.
  std::vector<std::string> channels{};
  /// In Hz, if it is known.
  std::optional<double> rate{};
  Filters filters{};
  /// The unit of each channel whose unit is known, by the channel's name: "g", "m/s^2", "rad/s".
  Settings units{};
  /// "iOS" or "Android", for each channel whose sign depends on that and whose source has said
  /// which.
  Settings signs{};

  /// Values in a sample after the filters.
  Index width() const { return std::ssize(channels) + std::ssize(filters.separate_gravity); }

  /// Their names.
  std::vector<std::string> filtered_channels() const {
    std::vector<std::string> all = channels;
    for (const Index channel : filters.separate_gravity)
      all.push_back("body " + channels.at(channel));
    return all;
  }

  bool operator==(const SignalFormat&) const = default;
};

}  // namespace harnn
