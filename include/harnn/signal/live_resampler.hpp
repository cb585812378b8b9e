#pragma once

#include <cmath>
#include <span>
#include <vector>

#include <harnn/signal/butterworth.hpp>

namespace harnn::detail {

/// Puts samples on an even grid as they arrive, by linear interpolation between each sample and the
/// one before. A faster source is low-passed first, causally, so unlike `resample` this delays it
/// by about two grid steps.
class LiveResampler {
 public:
  LiveResampler(Index channels, double source_rate, double rate, double max_gap)
      : rate_(rate),
        max_gap_(std::max(max_gap, 5 / source_rate)),
        before_(channels),
        now_(channels),
        out_(channels) {
    if (source_rate > 1.05 * rate)
      filters_.assign(channels, Butterworth(8, 0.4 * rate, source_rate));
  }

  /// Calls `emit(time, sample, fresh)` for each grid point up to `time`. `fresh` marks the first
  /// point, and the first after a long gap or a step back in time.
  template <class Emit>
  void push(double time, std::span<const float> sample, const Emit& emit) {
    const bool fresh = emitted_ == 0 || std::abs(time - time_) > max_gap_;
    if (!fresh && time <= time_) return;
    for (std::size_t c = 0; c < now_.size(); ++c) {
      // A missing value passes through, and the filter starts again after it.
      if (!filters_.empty() && (fresh || std::isnan(now_[c]))) filters_[c].settle(sample[c]);
      before_[c] = std::exchange(
          now_[c], filters_.empty() ? sample[c] : static_cast<float>(filters_[c](sample[c])));
    }
    if (fresh) {
      start_ = time;
      emitted_ = 0;
    }
    const double span = time - std::exchange(time_, time);
    constexpr double rounding = 1e-4;
    for (double at = next(); at <= time + (rounding / rate_); at = next()) {
      const auto back = static_cast<float>(fresh ? 0 : (time - at) / span);
      for (std::size_t c = 0; c < now_.size(); ++c)
        out_[c] = back < rounding ? now_[c] : std::lerp(now_[c], before_[c], back);
      emit(at, std::span<const float>(out_), emitted_++ == 0);
    }
  }

 private:
  double next() const { return start_ + (static_cast<double>(emitted_) / rate_); }

  double rate_;
  double max_gap_;
  std::vector<Butterworth> filters_;
  std::vector<float> before_;
  std::vector<float> now_;
  std::vector<float> out_;
  double time_ = 0;
  double start_ = 0;
  Index emitted_ = 0;
};

}  // namespace harnn::detail
