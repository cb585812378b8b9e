#pragma once

#include <algorithm>
#include <cmath>
#include <optional>
#include <span>
#include <vector>

#include <harnn/signal/butterworth.hpp>

namespace harnn {

/// Replaces each run of NaN by linear interpolation between its neighbours, or at the ends by the
/// nearest value. Returns false, and changes nothing, if there is no value at all.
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
  if (std::abs(rate - std::round(rate)) < std::min(1e-3 * rate, 0.1)) return std::round(rate);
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

/// `count` points of a grid, from its `first` on.
struct GridPart {
  Grid whole;
  Index first = 0;
  Index count = 0;

  double operator[](Index i) const { return whole[first + i]; }
};

/// Interpolates `values` linearly at the points of `grid`, and holds the first and last value
/// outside them. `time(i)` must increase.
template <class Time>
std::vector<double> interpolate(std::span<const double> values, const Time& time, std::size_t next,
                                const GridPart& grid) {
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

/// After this many steps of the grid, the low-pass in `resample` has forgotten where it began, to
/// far below the precision of a float.
inline constexpr Index low_pass_memory = 256;

/// A part of what `resample` gives for `grid.whole`. The samples need reach only `low_pass_memory`
/// steps beyond that part. `source_start` is the first time at or after the whole grid's start.
inline std::vector<double> resample_part(std::span<const double> times,
                                         std::span<const double> values, double source_rate,
                                         std::optional<double> source_start, const GridPart& grid) {
  const auto first_after = [&](double time) -> std::size_t {
    return std::ranges::lower_bound(times, time) - times.begin();
  };
  const auto source_time = [&](std::size_t i) { return times[i]; };
  if (source_rate <= 1.05 * grid.whole.rate || !source_start)
    return interpolate(values, source_time, first_after(grid[0]), grid);

  // The filter runs on the source's own grid, since interpolating first would itself alias.
  const auto own_steps = [&](Index point) {
    return std::max(grid.whole[point] - *source_start, 0.0) * source_rate;
  };
  const auto first = static_cast<Index>(own_steps(grid.first - low_pass_memory));
  const auto last = static_cast<Index>(std::ceil(
      own_steps(std::min(grid.first + grid.count + low_pass_memory, grid.whole.count) - 1)));
  const GridPart own{.whole = {.start = *source_start, .rate = source_rate},
                     .first = first,
                     .count = last - first + 1};
  std::vector<double> signal = interpolate(values, source_time, first_after(own[0]), own);
  Butterworth(8, 0.4 * grid.whole.rate, source_rate).zero_phase(signal);
  return interpolate(signal, [&](std::size_t i) { return own[static_cast<Index>(i)]; }, 0, grid);
}

}  // namespace detail

/// The signal through `values` at the rising `times`, on `grid`. It is interpolated linearly
/// between samples, and constant outside them. Where the source is faster than the grid, a
/// zero-phase Butterworth low-pass of order 8 at 0.4 times the grid's rate first removes what would
/// alias.
inline std::vector<double> resample(std::span<const double> times, std::span<const double> values,
                                    double source_rate, const Grid& grid) {
  detail::require(
      !times.empty() && times.size() == values.size() && grid.count > 0 && grid.rate > 0,
      "resample: expected as many times as values, and a grid; got ", times.size(), " times, ",
      values.size(), " values and ", grid.count, " points at ", grid.rate, " Hz");
  const auto first = std::ranges::lower_bound(times, grid.start);
  return detail::resample_part(times, values, source_rate,
                               first == times.end() ? std::nullopt : std::optional(*first),
                               {.whole = grid, .count = grid.count});
}

}  // namespace harnn
