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
  /// Standard deviation of the random rotation about each axis, in degrees. It imitates a sensor
  /// that is worn askew. All three-axis sensors get the same rotation; they are recognised by the
  /// x, y and z in their channels' names.
  double rotation = 0;
  /// Standard deviation of the logarithm of a random gain. The gain scales each channel about its
  /// mean over the window.
  double gain = 0;
  /// Standard deviation of added Gaussian noise, measured after scaling.
  double jitter = 0;
  /// The largest relative change of speed within the window, below 1. Its ends stay in place.
  double time_warp = 0;
  /// The probability that a channel is dropped, so that it is 0 after scaling.
  double channel_dropout = 0;
  /// Cuts each window anew, anywhere between its neighbours in the recording.
  bool slide = false;
  /// The largest shift in time, as a share of the window, of one that has no neighbours to slide
  /// between, such as a trial. Its first or last sample is repeated.
  double shift = 0;
  /// The largest logarithm of a change of speed over the whole window.
  double zoom = 0;
  /// Mixup's alpha (Zhang et al., 2018): pairs of windows, and their labels, are blended.
  double mixup = 0;

  /// Whether a window's own samples are changed.
  bool any() const {
    return rotation > 0 || gain > 0 || jitter > 0 || time_warp > 0 || channel_dropout > 0 ||
           shift > 0 || zoom > 0;
  }

  void fields(auto&& visit) {
    visit("rotation", rotation);
    visit("gain", gain);
    visit("jitter", jitter);
    visit("time_warp", time_warp);
    visit("channel_dropout", channel_dropout);
    visit("slide", slide);
    visit("shift", shift);
    visit("zoom", zoom);
    visit("mixup", mixup);
  }
};

namespace detail {

/// Augments raw windows. It runs before scaling, because scaling each axis would distort a
/// rotation.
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
    require(std::min({options.shift, options.zoom, options.mixup}) >= 0 &&
                std::max({options.shift, options.zoom, options.mixup}) <= 1,
            "augmentation: shift, zoom and mixup must be from 0 to 1");
    if (options.rotation > 0) triads_ = find_triads(format.filtered_channels());
    // Drawing every normal number afresh would take longer than training a small network on it.
    Random random(0, 0, Purpose::augmentation);
    if (options.jitter > 0) noise_.resize(window_.size() + 65536);
    for (float& value : noise_) value = static_cast<float>(options.jitter * random.normal());
  }

  /// The changed window, which lasts until the next call. `before` and `after` samples around it
  /// may be read too.
  const float* operator()(const float* window, Random& random, Index before = 0, Index after = 0) {
    if (!options_.any()) return window;
    std::copy_n(window, window_.size(), window_.data());
    if (options_.time_warp + options_.shift + options_.zoom > 0 && length_ > 1)
      resample(window, before, after, random);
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

  /// Warps, zooms and shifts time in one interpolation. The warp's speed is 1 + depth * cos, over
  /// one or two half periods. A window within a recording keeps its last sample in place, since
  /// that may give its label.
  void resample(const float* window, Index before, Index after, Random& random) {
    const auto last = static_cast<double>(length_ - 1);
    const auto draw = [&](double most) { return most > 0 ? most * random.uniform(-1, 1) : 0; };
    const Index half_waves = options_.time_warp > 0 ? 1 + random.below(2) : 1;
    const double frequency = std::numbers::pi * static_cast<double>(half_waves) / last;
    const double depth = draw(options_.time_warp);
    const double speed = std::exp(draw(options_.zoom));
    const bool alone = before + after == 0;
    const double shift = alone ? draw(options_.shift) * last : 0;
    const double fixed_point = alone ? last / 2 : last;
    for (Index t = 0; t < length_; ++t) {
      const auto time = static_cast<double>(t);
      const double warped = time + (depth * std::sin(frequency * time) / frequency);
      const double source =
          std::clamp(warped + ((warped - fixed_point) * (speed - 1)) + shift,
                     -static_cast<double>(before), last + static_cast<double>(after));
      const Index first = std::min(static_cast<Index>(std::floor(source)), length_ + after - 2);
      const auto share = static_cast<float>(source - static_cast<double>(first));
      const float* const row = window + (first * channels_);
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
        // Euler angles are not a vector, so they are not rotated.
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
