#pragma once

#include <algorithm>
#include <span>
#include <vector>

#include <harnn/core/config.hpp>
#include <harnn/core/error.hpp>

namespace harnn {

/// The running median of one signal's last `size` samples. It lags by half of them.
class MedianFilter {
 public:
  explicit MedianFilter(Index size) {
    detail::require(size > 0 && size % 2 == 1 && size < 1000,
                    "median filter: the size must be odd and below 1000, got ", size);
    recent_.resize(size);
    sorted_.resize(size);
  }

  /// Puts the filter in the state that an endless run of `level` leaves.
  void settle(double level) {
    std::ranges::fill(recent_, level);
    std::ranges::fill(sorted_, level);
  }

  /// Filters the next sample, which must not be NaN.
  double operator()(double x) {
    // The new sample takes the oldest one's place in the order, and moves to its own.
    auto at = std::ranges::lower_bound(sorted_, recent_[oldest_]);
    for (; at != sorted_.begin() && at[-1] > x; --at) *at = at[-1];
    for (; at + 1 != sorted_.end() && at[1] < x; ++at) *at = at[1];
    *at = recent_[oldest_] = x;
    oldest_ = (oldest_ + 1) % recent_.size();
    return sorted_[sorted_.size() / 2];
  }

  /// Filters in place with the median centred on each sample. The ends are repeated.
  void zero_phase(std::span<double> signal) {
    if (signal.empty()) return;
    const Index lag = std::ssize(recent_) / 2;
    const double last = signal.back();
    settle(signal.front());
    for (Index i = 0; i < std::ssize(signal) + lag; ++i) {
      const double median = (*this)(i < std::ssize(signal) ? signal[i] : last);
      if (i >= lag) signal[i - lag] = median;
    }
  }

 private:
  std::vector<double> recent_;
  std::vector<double> sorted_;
  std::size_t oldest_ = 0;
};

}  // namespace harnn
