#pragma once

#include <vector>

#include <harnn/signal/butterworth.hpp>
#include <harnn/signal/format.hpp>
#include <harnn/signal/median.hpp>
#include <harnn/signal/scaling.hpp>

namespace harnn::detail {

/// The size beyond which a raw value of any channel is past the scaling's bound. It is infinite if
/// the filters have no memory of such a value.
inline float filter_limit(const SignalFormat& format, const Scaling& scaling) {
  float limit = 0;
  for (std::size_t c = 0; c < scaling.scale.size(); ++c)
    limit =
        std::max(limit, std::abs(scaling.offset[c]) + (scaling.bound / std::abs(scaling.scale[c])));
  const bool remembers = format.filters.low_pass > 0 || !format.filters.separate_gravity.empty();
  return remembers && limit > 0 ? limit : std::numeric_limits<float>::infinity();
}

/// Runs a format's filters one sample at a time, without allocating. Training data and live streams
/// both pass through it.
class FilterChain {
 public:
  /// A Butterworth filter remembers a huge value for a long time. So with a `scaling` that has a
  /// bound, none gets in.
  explicit FilterChain(const SignalFormat& format, const Scaling& scaling = {})
      : channels_(std::ssize(format.channels)),
        separated_(format.filters.separate_gravity),
        limit_(filter_limit(format, scaling)) {
    constexpr int order = 3;
    const Filters& filters = format.filters;
    require(format.rate || (filters.low_pass == 0 && separated_.empty()),
            "a low-pass or gravity filter needs the sampling rate; give it with --rate");
    if (filters.median != 0) medians_.assign(channels_, MedianFilter(filters.median));
    const double rate = format.rate.value_or(0);
    if (filters.low_pass != 0)
      low_passes_.assign(channels_, Butterworth(order, filters.low_pass, rate));
    for (const Index channel : separated_) {
      require(channel >= 0 && channel < channels_, "gravity filter: there is no channel ", channel);
      gravities_.emplace_back(order, filters.gravity_cutoff, rate);
    }
  }

  /// The next sample starts a new stretch.
  void reset() { fresh_ = true; }

  /// `to` gets the format's `width()` values.
  void operator()(const float* from, float* to) {
    for (Index c = 0; c < channels_; ++c) {
      double value = std::clamp(from[c], -limit_, limit_);
      if (!medians_.empty()) value = advance(medians_[c], value);
      if (!low_passes_.empty()) value = advance(low_passes_[c], value);
      to[c] = static_cast<float>(value);
    }
    for (std::size_t k = 0; k < separated_.size(); ++k) {
      const double total = to[separated_[k]];
      to[channels_ + k] = static_cast<float>(total - advance(gravities_[k], total));
    }
    fresh_ = false;
  }

 private:
  template <class Filter>
  double advance(Filter& filter, double value) const {
    if (fresh_) filter.settle(value);
    return filter(value);
  }

  Index channels_;
  std::vector<Index> separated_;
  float limit_;
  std::vector<MedianFilter> medians_;
  std::vector<Butterworth> low_passes_;
  std::vector<Butterworth> gravities_;
  bool fresh_ = true;
};

}  // namespace harnn::detail
