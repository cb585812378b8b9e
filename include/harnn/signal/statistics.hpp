#pragma once

// Statistics of one signal, for signal/features.hpp. None allocates.

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>
#include <span>

#include <harnn/core/config.hpp>

namespace harnn::detail::statistics {

using Signal = std::span<const double>;

/// A ratio with next to nothing to divide by is 0, so that a flat signal has finite features.
inline double over(double part, double whole) { return whole > 1e-30 ? part / whole : 0; }

template <class F>
double mean_of(Signal x, const F& f) {
  double sum = 0;
  for (const double value : x) sum += f(value);
  return over(sum, static_cast<double>(x.size()));
}

inline double mean(Signal x) {
  return mean_of(x, [](double v) { return v; });
}
inline double mean_magnitude(Signal x) {
  return mean_of(x, [](double v) { return std::abs(v); });
}
inline double energy(Signal x) {
  return mean_of(x, [](double v) { return v * v; });
}

/// Of order 2, 3 or 4.
inline double central_moment(Signal x, int order) {
  const double centre = mean(x);
  return mean_of(x, [&](double v) {
    const double d = v - centre;
    return d * d * (order > 2 ? d : 1) * (order > 3 ? d : 1);
  });
}

inline double deviation(Signal x) { return std::sqrt(central_moment(x, 2)); }
inline double skewness(Signal x) { return over(central_moment(x, 3), std::pow(deviation(x), 3)); }
inline double excess_kurtosis(Signal x) {
  return over(central_moment(x, 4), std::pow(deviation(x), 4)) - 3;
}

/// The quantile, interpolated linearly. It reorders `x`.
inline double quantile(std::span<double> x, double q) {
  const double place = q * static_cast<double>(x.size() - 1);
  const auto below = x.begin() + static_cast<Index>(place);
  std::nth_element(x.begin(), below, x.end());
  return below + 1 == x.end()
             ? *below
             : std::lerp(*below, *std::min_element(below + 1, x.end()), place - std::floor(place));
}

inline double interquartile_range(Signal x, double* scratch) {
  const std::span copy(scratch, std::ranges::copy(x, scratch).out);
  return quantile(copy, 0.75) - quantile(copy, 0.25);
}

inline double median_absolute_deviation(Signal x, double* scratch) {
  const std::span copy(scratch, std::ranges::copy(x, scratch).out);
  const double median = quantile(copy, 0.5);
  for (double& value : copy) value = std::abs(value - median);
  return quantile(copy, 0.5);
}

/// The Shannon entropy of the magnitudes, normalised to sum to 1.
inline double entropy(Signal x) {
  const double total = mean_magnitude(x) * static_cast<double>(x.size());
  double sum = 0;
  for (const double value : x) {
    if (const double p = over(std::abs(value), total); p > 0) sum -= p * std::log(p);
  }
  return sum;
}

inline double correlation(Signal x, Signal y) {
  const double x_mean = mean(x);
  const double y_mean = mean(y);
  double sum = 0;
  for (std::size_t i = 0; i < x.size(); ++i) sum += (x[i] - x_mean) * (y[i] - y_mean);
  return over(sum / static_cast<double>(x.size()), deviation(x) * deviation(y));
}

/// Burg's estimate of a in x[t] + a[0] x[t-1] + ... + a[3] x[t-4] = noise. `scratch` holds two
/// signals.
inline std::array<double, 4> burg(Signal x, double* scratch) {
  const Index n = std::ssize(x);
  double* const forward = scratch;
  double* const backward = scratch + n;
  std::ranges::copy(x, forward);
  std::ranges::copy(x, backward);
  std::array<double, 4> a{};
  for (Index order = 0; order < std::ssize(a); ++order) {
    double cross = 0;
    double power = 0;
    for (Index t = order + 1; t < n; ++t) {
      cross += forward[t] * backward[t - 1];
      power += (forward[t] * forward[t]) + (backward[t - 1] * backward[t - 1]);
    }
    const double reflection = -2 * over(cross, power);
    for (Index t = n - 1; t > order; --t) {
      backward[t] = backward[t - 1] + (reflection * forward[t]);
      forward[t] += reflection * backward[t - 1];
    }
    const std::array<double, 4> before = a;
    for (Index k = 0; k < order; ++k) a[k] += reflection * before[order - 1 - k];
    a[order] = reflection;
  }
  return a;
}

/// The mean bin of a spectrum, weighted by magnitude.
inline double mean_frequency(Signal spectrum) {
  double sum = 0;
  for (std::size_t bin = 0; bin < spectrum.size(); ++bin)
    sum += static_cast<double>(bin) * spectrum[bin];
  return over(sum, std::accumulate(spectrum.begin(), spectrum.end(), 0.0));
}

}  // namespace harnn::detail::statistics
