#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>
#include <vector>

#include <harnn/core/random.hpp>
#include <harnn/signal/channel_roles.hpp>
#include <harnn/signal/format.hpp>
#include <harnn/signal/scaling.hpp>

namespace harnn {

/// Random changes to each training window, drawn anew every time. 0 turns one off.
struct Augmentation {
  /// The deviation in degrees of a turn about each axis, as of a sensor worn askew. All three-axis
  /// groups, known by the x, y and z in their names, turn alike.
  double rotation = 0;
  /// The deviation of the logarithm of a gain on each channel's movement about its mean in the
  /// window.
  double gain = 0;
  /// The deviation of added noise, in the units that scaling gives.
  double jitter = 0;
  /// The largest relative change of speed within the window, below 1. Its ends stay in place.
  double time_warp = 0;
  /// The probability that a channel is blanked, to what scaling takes to 0.
  double channel_dropout = 0;

  bool any() const {
    return rotation > 0 || gain > 0 || jitter > 0 || time_warp > 0 || channel_dropout > 0;
  }

  void fields(auto&& visit) {
    visit("rotation", rotation);
    visit("gain", gain);
    visit("jitter", jitter);
    visit("time_warp", time_warp);
    visit("channel_dropout", channel_dropout);
  }
};

namespace detail {

/// Works before scaling, where a rotation still is one.
class Augmenter {
 public:
  Augmenter(const Augmentation& options, const SignalFormat& format, const Scaling& scaling,
            Index length)
      : options_(options),
        scaling_(scaling),
        length_(length),
        channels_(format.width()),
        window_(length * channels_) {
    require(std::min({options.rotation, options.gain, options.jitter, options.time_warp,
                      options.channel_dropout}) >= 0 &&
                options.time_warp < 1 && options.channel_dropout < 1,
            "augmentation: rotation, gain and jitter cannot be negative, and time_warp and "
            "channel_dropout must be from 0 to below 1");
    if (options.rotation > 0) triads_ = find_triads(format.filtered_channels());
    // Drawing every normal number afresh would take longer than training a small network on it.
    Random random(0, 0, Purpose::augmentation);
    if (options.jitter > 0) noise_.resize(window_.size() + 65536);
    for (float& value : noise_) value = static_cast<float>(options.jitter * random.normal());
  }

  /// The changed window, which lasts until the next call.
  const float* operator()(const float* window, Random& random) {
    if (!options_.any()) return window;
    std::copy_n(window, window_.size(), window_.data());
    if (options_.time_warp > 0)
      warp(window, options_.time_warp * random.uniform(-1, 1), 1 + random.below(2));
    if (options_.rotation > 0) rotate(random);
    for (Index c = 0; c < channels_; ++c) {
      if (options_.gain > 0)
        amplify(c, static_cast<float>(std::exp(options_.gain * random.normal())));
      if (options_.jitter > 0) {
        const float* const noise = noise_.data() + random.below(std::ssize(noise_) - length_);
        for (Index t = 0; t < length_; ++t) at(t, c) += noise[t] / scaling_.scale[c];
      }
      if (options_.channel_dropout > 0 && random.uniform() < options_.channel_dropout) {
        for (Index t = 0; t < length_; ++t) at(t, c) = scaling_.offset[c];
      }
    }
    return window_.data();
  }

 private:
  float& at(Index time, Index channel) { return window_[(time * channels_) + channel]; }

  /// The speed is 1 + depth * cos, over `half_waves` half periods.
  void warp(const float* window, double depth, Index half_waves) {
    const double frequency =
        std::numbers::pi * static_cast<double>(half_waves) / static_cast<double>(length_ - 1);
    for (Index t = 1; t + 1 < length_; ++t) {
      const auto time = static_cast<double>(t);
      const double source = time + (depth * std::sin(frequency * time) / frequency);
      const Index before = std::min(static_cast<Index>(source), length_ - 2);
      const auto share = static_cast<float>(source - static_cast<double>(before));
      const float* const row = window + (before * channels_);
      for (Index c = 0; c < channels_; ++c)
        at(t, c) = row[c] + (share * (row[channels_ + c] - row[c]));
    }
  }

  void rotate(Random& random) {
    for (std::size_t axis = 0; axis < 3; ++axis) {
      const double angle = options_.rotation * random.normal() * std::numbers::pi / 180;
      const auto cosine = static_cast<float>(std::cos(angle));
      const auto sine = static_cast<float>(std::sin(angle));
      for (const Triad& triad : triads_) {
        // Euler angles are not a vector.
        for (Index t = 0; triad.sensor != Sensor::angle && t < length_; ++t) {
          float& a = at(t, triad.channels[(axis + 1) % 3]);
          float& b = at(t, triad.channels[(axis + 2) % 3]);
          b = (sine * std::exchange(a, (cosine * a) - (sine * b))) + (cosine * b);
        }
      }
    }
  }

  void amplify(Index channel, float gain) {
    float mean = 0;
    for (Index t = 0; t < length_; ++t) mean += at(t, channel);
    mean /= static_cast<float>(length_);
    for (Index t = 0; t < length_; ++t) at(t, channel) = mean + (gain * (at(t, channel) - mean));
  }

  Augmentation options_;
  const Scaling& scaling_;
  Index length_;
  Index channels_;
  std::vector<float> window_;
  std::vector<Triad> triads_;
  std::vector<float> noise_;
};

}  // namespace detail
}  // namespace harnn
