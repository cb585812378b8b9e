#pragma once

#include <algorithm>
#include <cmath>
#include <numbers>
#include <span>
#include <vector>

#include <harnn/core/config.hpp>
#include <harnn/core/error.hpp>

namespace harnn {

enum class Band : std::uint8_t { low_pass, high_pass };

/// A digital Butterworth filter of one signal: the bilinear transform of the analogue one, in
/// second-order sections.
class Butterworth {
 public:
  static constexpr int max_order = 16;

  /// `cutoff` and `rate` in Hz.
  Butterworth(int order, double cutoff, double rate, Band band = Band::low_pass) : order_(order) {
    detail::require(order >= 1 && order <= max_order, "Butterworth: the order must be from 1 to ",
                    max_order, ", got ", order);
    detail::require(cutoff > 0 && cutoff < rate / 2,
                    "Butterworth: the cutoff must be between 0 and ", rate / 2,
                    " Hz, half the rate, got ", cutoff);
    const double k = std::tan(std::numbers::pi * cutoff / rate);
    const bool low = band == Band::low_pass;
    const double sign = low ? 1 : -1;
    for (int pair = 0; pair < order / 2; ++pair) {
      const double damping = 2 * std::sin(std::numbers::pi * ((2 * pair) + 1) / (2 * order));
      const double a0 = 1 + (damping * k) + (k * k);
      const double gain = (low ? k * k : 1) / a0;
      sections_[count_++] = {.b0 = gain,
                             .b1 = 2 * sign * gain,
                             .b2 = gain,
                             .a1 = 2 * ((k * k) - 1) / a0,
                             .a2 = (1 - (damping * k) + (k * k)) / a0};
    }
    if (order % 2 == 1) {
      const double gain = (low ? k : 1) / (1 + k);
      sections_[count_++] = {.b0 = gain, .b1 = sign * gain, .a1 = (k - 1) / (k + 1)};
    }
  }

  /// Puts the filter in the state that an endless run of `level` leaves, so there is no start-up
  /// swing.
  void settle(double level) {
    for (Section& s : std::span(sections_).first(count_)) {
      const double out = level * (s.b0 + s.b1 + s.b2) / (1 + s.a1 + s.a2);
      s.z2 = (s.b2 * level) - (s.a2 * out);
      s.z1 = out - (s.b0 * level);
      level = out;
    }
  }

  /// Filters the next sample.
  double operator()(double x) {
    for (Section& s : std::span(sections_).first(count_)) {
      const double y = (s.b0 * x) + s.z1;
      s.z1 = (s.b1 * x) - (s.a1 * y) + s.z2;
      s.z2 = (s.b2 * x) - (s.a2 * y);
      x = y;
    }
    return x;
  }

  /// Filters forward and then backward, in place, which delays nothing but needs the whole signal.
  /// Each end is extended by its point reflection, as SciPy's `sosfiltfilt` does.
  void zero_phase(std::span<double> signal) {
    const Index n = std::ssize(signal);
    if (n == 0) return;
    const Index pad = std::min<Index>(Index{3} * (order_ + 1), n - 1);
    std::array<double, 3 * (max_order + 1)> tail{};
    for (Index i = 0; i < pad; ++i) tail[i] = (2 * signal[n - 1]) - signal[n - 2 - i];

    settle((2 * signal[0]) - signal[pad]);
    for (Index i = pad; i > 0; --i) (*this)((2 * signal[0]) - signal[i]);
    for (double& value : signal) value = (*this)(value);
    for (Index i = 0; i < pad; ++i) tail[i] = (*this)(tail[i]);

    settle(pad > 0 ? tail[pad - 1] : signal[n - 1]);
    for (Index i = pad - 1; i >= 0; --i) (*this)(tail[i]);
    for (Index i = n - 1; i >= 0; --i) signal[i] = (*this)(signal[i]);
  }

 private:
  /// Transposed direct form II.
  struct Section {
    double b0 = 0;
    double b1 = 0;
    double b2 = 0;
    double a1 = 0;
    double a2 = 0;
    double z1 = 0;
    double z2 = 0;
  };

  int order_;
  std::size_t count_ = 0;
  std::array<Section, max_order / 2> sections_{};
};

}  // namespace harnn
