#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <vector>

#include <harnn/core/tensor.hpp>

namespace harnn {

/// `cap` shifts nothing, and shrinks only a channel whose root mean square is above the spread.
/// Signals in g and rad/s pass as they are.
enum class ScalingKind : std::uint8_t { none, z_score, min_max, cap };
constexpr auto names(ScalingKind /*unused*/) {
  return std::array{"none", "z-score", "min-max", "cap"};
}

struct ScalingOptions {
  ScalingKind kind = ScalingKind::z_score;
  /// The deviation after z-scoring, the cap, or the top of the min-max range, whose bottom
  /// is 0.
  double spread = 1;
};

/// (x - offset) * scale, by channel.
struct Scaling {
  std::vector<float> offset;
  std::vector<float> scale;

  /// `rows` samples of all channels. `to` may be `from`.
  void apply(const float* from, float* to, Index rows) const {
    const std::size_t channels = scale.size();
    for (Index row = 0; row < rows; ++row, from += channels, to += channels) {
      for (std::size_t c = 0; c < channels; ++c) to[c] = (from[c] - offset[c]) * scale[c];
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

  /// A channel with no range is not scaled.
  Scaling result(const ScalingOptions& options = {}) const {
    detail::require(count_ > 0, "scaling: there are no samples to fit");
    detail::require(options.spread > 0, "scaling: the spread must be above 0, got ",
                    options.spread);
    Scaling scaling;
    for (const Channel& channel : channels_) {
      detail::require(std::isfinite(channel.squares), "scaling: channel ", scaling.scale.size() + 1,
                      " holds NaN or infinity");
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

  std::pair<double, double> offset_and_range(const Channel& channel,
                                             const ScalingOptions& options) const {
    const ScalingKind kind = options.kind;
    const double deviation = std::sqrt(channel.squares / count_);
    if (kind == ScalingKind::z_score) return {channel.mean, deviation};
    if (kind == ScalingKind::min_max) return {channel.low, channel.high - channel.low};
    return {0, kind == ScalingKind::cap
                   ? std::max(std::hypot(channel.mean, deviation), options.spread)
                   : 0};
  }

  std::vector<Channel> channels_;
  double count_ = 0;
};

}  // namespace harnn
