#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <vector>

#include <harnn/core/tensor.hpp>
#include <harnn/signal/channel_roles.hpp>

namespace harnn {

/// `cap` shifts nothing, and shrinks only a channel whose root mean square is above the spread.
/// Signals in g and rad/s pass as they are.
///
/// `by_sensor` is z-scoring that keeps the shape of a movement: the three axes of a sensor share
/// one deviation, and acceleration without gravity takes that of acceleration with it.
enum class ScalingKind : std::uint8_t { none, z_score, min_max, cap, by_sensor };
constexpr auto names(ScalingKind /*unused*/) {
  return std::array{"none", "z-score", "min-max", "cap", "by-sensor"};
}

struct ScalingOptions {
  ScalingKind kind = ScalingKind::z_score;
  /// The standard deviation after z-scoring, the cap, or the top of the min-max range, whose bottom
  /// is 0.
  double spread = 1;
};

/// (x - offset) * scale, by channel, and within the bound.
struct Scaling {
  std::vector<float> offset;
  std::vector<float> scale;
  /// No scaled value is further from 0 than this, so a glitch cannot swamp the network. `fit` sets
  /// it.
  float bound = std::numeric_limits<float>::infinity();

  bool bounded() const { return std::isfinite(bound); }

  /// `rows` samples of all channels. `to` may be `from`.
  void apply(const float* from, float* to, Index rows) const {
    const std::size_t channels = scale.size();
    for (Index row = 0; row < rows; ++row, from += channels, to += channels) {
      for (std::size_t c = 0; c < channels; ++c)
        to[c] = std::clamp((from[c] - offset[c]) * scale[c], -bound, bound);
    }
  }
};

/// Gathers the statistics of training samples, and turns them into a Scaling.
class ScalingFit {
 public:
  explicit ScalingFit(Index channels) : channels_(channels) {}

  /// `samples` is [time, channels]. Welford's update keeps a large mean from cancelling the
  /// variance.
  void add(ConstView<float> samples) {
    detail::require(samples.columns() == std::ssize(channels_), "scaling: expected ",
                    channels_.size(), " channels, got the shape ", samples.shape());
    const float* value = samples.values().data();
    for (Index row = 0; row < samples.rows(); ++row) {
      const double share = 1 / ++count_;
      for (Channel& channel : channels_) {
        const double x = *value++;
        const double delta = x - channel.mean;
        channel.mean += delta * share;
        channel.squares += delta * (x - channel.mean);
        channel.low = std::min(channel.low, x);
        channel.high = std::max(channel.high, x);
      }
    }
  }

  /// A channel with no range is not scaled. `by_sensor` knows the sensors by the channels' `names`.
  Scaling result(const ScalingOptions& options = {},
                 std::span<const std::string> names = {}) const {
    detail::require(count_ > 0, "scaling: there are no samples to fit");
    detail::require(options.spread > 0, "scaling: the spread must be above 0, got ",
                    options.spread);
    Scaling scaling;
    for (const Channel& channel :
         options.kind == ScalingKind::by_sensor ? pooled(names) : channels_) {
      detail::require(std::isfinite(channels_[scaling.scale.size()].squares), "scaling: channel ",
                      scaling.scale.size() + 1, " holds NaN or infinity");
      const auto [offset, range] = offset_and_range(channel, options);
      scaling.offset.push_back(static_cast<float>(offset));
      scaling.scale.push_back(range > 1e-30 ? static_cast<float>(options.spread / range) : 1);
    }
    return scaling;
  }

 private:
  struct Channel {
    double mean = 0;
    double squares = 0;
    double low = std::numeric_limits<double>::infinity();
    double high = -std::numeric_limits<double>::infinity();
  };

  /// The channels, with their sensor's spread in place of their own.
  std::vector<Channel> pooled(std::span<const std::string> names) const {
    using detail::Sensor;
    detail::require(names.size() == channels_.size(), "scaling: by-sensor needs ", channels_.size(),
                    " channel names, got ", names.size());
    const std::vector<detail::Triad> triads = detail::find_triads(names);
    const auto with_gravity = detail::first_triad(triads, Sensor::accelerometer);
    std::vector<Channel> result = channels_;
    for (const detail::Triad& triad : triads) {
      const bool borrows = triad.sensor == Sensor::linear_accelerometer;
      double squares = 0;
      for (const Index c : (borrows ? with_gravity.value_or(triad) : triad).channels)
        squares += channels_[c].squares / 3;
      for (const Index c : triad.channels) result[c].squares = squares;
    }
    return result;
  }

  std::pair<double, double> offset_and_range(const Channel& channel,
                                             const ScalingOptions& options) const {
    const ScalingKind kind = options.kind;
    const double deviation = std::sqrt(channel.squares / count_);
    if (kind == ScalingKind::z_score || kind == ScalingKind::by_sensor)
      return {channel.mean, deviation};
    if (kind == ScalingKind::min_max) return {channel.low, channel.high - channel.low};
    return {0, kind == ScalingKind::cap
                   ? std::max(std::hypot(channel.mean, deviation), options.spread)
                   : 0};
  }

  std::vector<Channel> channels_;
  double count_ = 0;
};

}  // namespace harnn
