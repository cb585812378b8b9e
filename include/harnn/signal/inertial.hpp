#pragma once

#include <numeric>
#include <optional>

#include <harnn/signal/butterworth.hpp>
#include <harnn/signal/channel_roles.hpp>

namespace harnn::detail {

/// The channels of a gyroscope, total acceleration and, if there are nine, linear acceleration.
/// Empty if the names show no gyroscope or no accelerometer.
inline std::vector<Index> find_inertial_channels(std::span<const std::string> names) {
  const auto triads = find_triads(names);
  std::vector<Index> channels;
  for (const Sensor sensor :
       {Sensor::gyroscope, Sensor::accelerometer, Sensor::linear_accelerometer}) {
    const auto triad = first_triad(triads, sensor);
    if (!triad) break;
    channels.insert(channels.end(), triad->channels.begin(), triad->channels.end());
  }
  return channels.size() >= 6 ? channels : std::vector<Index>();
}

/// Takes some of a window's channels apart into signals, one after the other in memory.
class Signals {
 public:
  /// With `gravity_rate`, the last three of `sources` are an accelerometer at that rate in Hz, and
  /// three more signals hold its linear acceleration.
  Signals(const Shape& window, std::vector<Index> sources, std::optional<double> gravity_rate)
      : length_(window[0]), channels_(window[1]), sources_(std::move(sources)) {
    require(length_ >= 2 && length_ <= 100'000,
            "the window must have from 2 to 100,000 samples, got ", length_);
    require(sources_.size() >= (gravity_rate ? 3 : 1), "there are too few channels");
    for (const Index source : sources_)
      require(source >= 0 && source < channels_, "there is no channel ", source);
    if (gravity_rate) gravity_.emplace(3, 0.3, *gravity_rate);
  }

  Index count() const { return std::ssize(sources_) + (gravity_ ? 3 : 0); }
  Index length() const { return length_; }

  /// `signals` is [count, length].
  void extract(const float* window, double* signals) const {
    for (const Index source : sources_) {
      for (Index t = 0; t < length_; ++t) *signals++ = window[(t * channels_) + source];
    }
    for (int axis = 0; gravity_ && axis < 3; ++axis, signals += length_) {
      // The filter's memory is as long as a window, so it starts from the window's mean.
      const double* const total = signals - (3 * length_);
      Butterworth gravity = *gravity_;
      gravity.settle(std::accumulate(total, total + length_, 0.0) / static_cast<double>(length_));
      for (Index t = 0; t < length_; ++t) signals[t] = total[t] - gravity(total[t]);
    }
  }

 private:
  Index length_;
  Index channels_;
  std::vector<Index> sources_;
  std::optional<Butterworth> gravity_;
};

}  // namespace harnn::detail
