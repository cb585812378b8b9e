#pragma once

#include <algorithm>
#include <cmath>
#include <optional>
#include <span>
#include <vector>

#include <harnn/signal/butterworth.hpp>

namespace harnn {

/// Replaces each run of NaN by the line between its neighbours; at the ends, by the nearest value.
/// Returns false, and changes nothing, if there is no value at all.
inline bool interpolate_gaps(std::span<double> signal) {
  Index known = -1;
  for (Index i = 0; i < std::ssize(signal); ++i) {
    if (std::isnan(signal[i])) continue;
    const double from = signal[known < 0 ? i : known];
    for (Index j = known + 1; j < i; ++j) {
      signal[j] = from + ((signal[i] - from) * static_cast<double>(j - known) /
                          static_cast<double>(i - known));
    }
    known = i;
  }
  if (known >= 0) std::fill(signal.begin() + known, signal.end(), double{signal[known]});
  return known >= 0;
}

/// The rate in Hz that the `steps` between samples, in seconds, stand for. It is from their median,
/// so gaps do not count, refined by the mean of the steps near it, so a coarse clock's rounding
/// does not.
inline std::optional<double> estimate_rate(std::vector<double> steps) {
  std::erase_if(steps, [](double step) { return !(step > 0); });
  if (steps.empty()) return std::nullopt;
  const auto middle = steps.begin() + (std::ssize(steps) / 2);
  std::nth_element(steps.begin(), middle, steps.end());
  const double median = *middle;
  double sum = 0;
  double near = 0;
  for (const double step : steps) {
    if (step < 0.45 * median || step > 1.55 * median) continue;
    sum += step;
    ++near;
  }
  const double rate = near >= 0.8 * static_cast<double>(steps.size()) ? near / sum : 1 / median;
  if (!std::isfinite(rate) || rate == 0) return std::nullopt;
  if (std::abs(rate - std::round(rate)) < 1e-3 * rate) return std::round(rate);
  const double unit = std::pow(10.0, 4 - std::floor(std::log10(rate)));
  return std::round(rate * unit) / unit;
}

/// Evenly spaced times.
struct Grid {
  double start = 0;
  double rate = 1;
  Index count = 0;

  double operator[](Index i) const { return start + (static_cast<double>(i) / rate); }
};

namespace detail {

/// The line through `values` at `grid`; outside them, the nearest. `time(i)` rises.
template <class Time>
std::vector<double> interpolate(std::span<const double> values, const Time& time, std::size_t next,
                                const Grid& grid) {
  std::vector<double> signal(grid.count);
  for (Index i = 0; i < grid.count; ++i) {
    while (next < values.size() && time(next) < grid[i]) ++next;
    if (next == 0 || next == values.size()) {
      signal[i] = next == 0 ? values.front() : values.back();
      continue;
    }
    const double share = (grid[i] - time(next - 1)) / (time(next) - time(next - 1));
    // A sample that is on the grid but for the rounding of its time is taken as it is.
    constexpr double rounding = 1e-4;
    signal[i] =
        std::lerp(values[next - 1], values[next],
                  std::abs(share - std::round(share)) < rounding ? std::round(share) : share);
  }
  return signal;
}

}  // namespace detail

/// The signal through `values` at the rising `times`, on `grid`. Between samples it is a line, and
/// outside them level. Where the source is faster than the grid, a zero-phase Butterworth low-pass
/// of order 8 at 0.4 times the grid's rate first removes what would alias.
inline std::vector<double> resample(std::span<const double> times, std::span<const double> values,
                                    double source_rate, const Grid& grid) {
  detail::require(
      !times.empty() && times.size() == values.size() && grid.count > 0 && grid.rate > 0,
      "resample: expected as many times as values, and a grid; got ", times.size(), " times, ",
      values.size(), " values and ", grid.count, " points at ", grid.rate, " Hz");
  const std::size_t first = std::ranges::lower_bound(times, grid.start) - times.begin();
  const auto source_time = [&](std::size_t i) { return times[i]; };
  if (source_rate <= 1.05 * grid.rate || first == times.size())
    return detail::interpolate(values, source_time, first, grid);

  // The filter runs on the source's own grid, since interpolating first would itself alias.
  const double span = std::max(grid[grid.count - 1] - times[first], 0.0);
  const Grid own{.start = times[first],
                 .rate = source_rate,
                 .count = static_cast<Index>(std::ceil(span * source_rate)) + 1};
  std::vector<double> signal = detail::interpolate(values, source_time, first, own);
  Butterworth(8, 0.4 * grid.rate, source_rate).zero_phase(signal);
  return detail::interpolate(
      signal, [&](std::size_t i) { return own[static_cast<Index>(i)]; }, 0, grid);
}

}  // namespace harnn
