#pragma once

// Puts samples on an even grid, bridging short gaps and cutting at long ones.

#include <limits>
#include <numeric>

#include <harnn/core/limits.hpp>
#include <harnn/data/dataset.hpp>
#include <harnn/data/fingerprints.hpp>
#include <harnn/signal/resample.hpp>

namespace harnn::detail {

/// What resampling had to mend.
struct GapCounts {
  Index missing = 0;
  Index long_gaps = 0;

  std::vector<std::string> notes() const {
    std::vector<std::string> all;
    if (missing > 0)
      all.push_back(text(missing, " value(s) are missing; short gaps are interpolated"));
    if (long_gaps > 0)
      all.push_back(text("no window crosses the ", long_gaps, " long gap(s) (--max-gap)"));
    return all;
  }
};

/// Resamples one unbroken stretch. Its samples may come all at once or in pieces: the result is the
/// same, and only those that are still needed are kept.
class EvenSampler {
 public:
  /// `rows` is the length of the source, which limits that of the result.
  EvenSampler(Index width, double rate, double max_gap, Index rows = 0)
      : rate_(rate), max_gap_(max_gap), series_(width), fewest_rows_(rows) {}

  /// One row of the source. Its values go to `channels`, and NaN is a missing one.
  void add(double time, const float* values, std::span<const Index> channels) {
    first_ = std::min(first_, time);
    last_ = std::max(last_, time);
    for (std::size_t i = 0; i < channels.size(); ++i) {
      Series& series = series_[channels[i]];
      ++series.rows;
      if (!std::isfinite(values[i])) continue;
      if (series.count++ == 0) series.first_time = time;
      if (!series.times.empty() && std::ssize(series.steps) < measured_steps)
        series.steps.push_back(time - series.times.back());
      series.times.push_back(time);
      series.values.push_back(values[i]);
    }
  }

  bool has_values(Index channel) const { return series_[channel].count > 0; }

  /// Appends the samples and times that are certain, given that every row up to the time `until`
  /// has been added.
  void advance(double until, Recording& even, GapCounts& counts) {
    const double certain = until - measure_rates();
    if (certain - memory() <= first_ || !knows_rates()) return;
    close_spans(until, certain, even, counts);
    if (const double ahead = (certain - memory() - start_) * rate_;
        ahead > static_cast<double>(emitted_))
      append(certain, static_cast<Index>(std::min(ahead, 1e15)), even);
    const double needed =
        std::min(start_ + (static_cast<double>(emitted_) / rate_), certain) - memory();
    for (Series& series : series_) {
      const auto unneeded = std::max<Index>(
          std::ranges::lower_bound(series.times, needed) - series.times.begin() - 1, 0);
      series.times.erase(series.times.begin(), series.times.begin() + unneeded);
      series.values.erase(series.values.begin(), series.values.begin() + unneeded);
    }
  }

  /// Appends the rest. `timed` says that the rows came with times of their own.
  void finish(bool timed, Recording& even, GapCounts& counts) {
    if (first_ > last_) return;
    measure_rates();
    close_spans(last_, infinity, even, counts);
    if (start_ <= last_) append(last_, std::nullopt, even);
    for (const Series& series : series_) {
      const double expected =
          series.count == 0 ? 0 : (series.times.back() - series.first_time) * series.rate;
      // Rows that belong to a faster sensor are not gaps in this one.
      if (!timed || 1.2 * expected > static_cast<double>(series.rows))
        counts.missing += series.rows - series.count;
    }
  }

 private:
  static constexpr double infinity = std::numeric_limits<double>::infinity();

  static constexpr Index measured_steps = 10'000;

  /// One channel's values.
  struct Series {
    std::vector<double> times;
    std::vector<double> values;
    /// The first few, which give the rate.
    std::vector<double> steps;
    double rate = 0;
    double first_time = 0;
    Index rows = 0;
    Index count = 0;
    /// Its first time in the span that is being written.
    std::optional<double> start;
  };

  double memory() const { return static_cast<double>(low_pass_memory + 2) / rate_; }
  double longest_bridged(const Series& series) const { return std::max(max_gap_, 5 / series.rate); }

  Index most_rows() const { return std::ranges::max_element(series_, {}, &Series::rows)->rows; }

  /// Whether more rows would leave the rates as they are. A channel that is far slower than the
  /// others, or long silent, is not waited for.
  bool knows_rates() const {
    return most_rows() > 20 * measured_steps ||
           std::ranges::all_of(series_,
                               [](const Series& series) { return series.count > measured_steps; });
  }

  /// Returns the longest gap that any channel bridges.
  double measure_rates() {
    double longest = 0;
    for (Series& series : series_) {
      // The low-pass must keep its grid within a span.
      if (emitted_ == 0)
        series.rate = series.steps.size() < 5 ? rate_ : estimate_rate(series.steps).value_or(rate_);
      longest = std::max(longest, longest_bridged(series));
    }
    return longest;
  }

  std::vector<std::pair<double, double>> find_gaps(double until) const {
    std::vector<std::pair<double, double>> gaps;
    for (const Series& series : series_) {
      const double longest = longest_bridged(series);
      if (series.count == 0) gaps.emplace_back(-infinity, infinity);
      if (series.count > 0 && series.first_time - first_ > longest)
        gaps.emplace_back(-infinity, series.first_time);
      for (std::size_t i = 1; i < series.times.size(); ++i) {
        if (series.times[i] - series.times[i - 1] > longest)
          gaps.emplace_back(series.times[i - 1], series.times[i]);
      }
      if (series.count > 0 && until - series.times.back() > longest)
        gaps.emplace_back(series.times.back(), infinity);
    }
    std::ranges::sort(gaps);
    return gaps;
  }

  /// Writes each span that a long gap ends before the time `certain`.
  void close_spans(double until, double certain, Recording& even, GapCounts& counts) {
    start_ = std::max(start_, first_);
    for (const auto& [from, to] : find_gaps(until)) {
      if (from >= certain) break;
      if (from >= start_) {
        append(from, std::nullopt, even);
        ++counts.long_gaps;
        emitted_ = 0;
      }
      // A gap that is still open has lasted at least until now.
      start_ = std::max(start_, to == infinity && certain < infinity ? until : to);
    }
  }

  /// Writes the span from `start_` to `end`, or only up to its point `stop`.
  void append(double end, std::optional<Index> stop, Recording& even) {
    const Index width = std::ssize(series_);
    const auto rows = static_cast<double>(std::max(fewest_rows_, most_rows()));
    const double steps = (end - start_) * rate_;
    within("recording '" + even.name + "'", [&] {
      limits::upsampling.check(static_cast<Index>(std::min(
          (steps + static_cast<double>(fewest_rows_ > 0 ? even.length() : 0)) / rows, 1e9)));
    });
    const Grid whole{.start = start_, .rate = rate_, .count = static_cast<Index>(steps + 1e-2) + 1};
    const GridPart grid{
        .whole = whole, .first = emitted_, .count = stop.value_or(whole.count) - emitted_};
    if (grid.count <= 0) return;
    const Index offset = even.length();
    if (offset > 0 && emitted_ == 0) even.breaks.push_back(offset);
    even.samples.resize((offset + grid.count) * width);
    even.labels.resize(offset + grid.count, unlabelled);
    for (Index channel = 0; channel < width; ++channel) {
      Series& own = series_[channel];
      if (const auto first = std::ranges::lower_bound(own.times, start_); emitted_ == 0)
        own.start = first == own.times.end() ? std::nullopt : std::optional(*first);
      const double rate = std::min(
          {own.rate, 1e4 * rate_,
           static_cast<double>(limits::upsampling.most) * rows / std::max(end - start_, 1e-9)});
      const std::vector<double> values =
          resample_part(own.times, own.values, rate, own.start, grid);
      for (Index i = 0; i < grid.count; ++i)
        even.samples[((offset + i) * width) + channel] = static_cast<float>(values[i]);
    }
    for (Index i = 0; i < grid.count; ++i) even.times.push_back(grid[i]);
    emitted_ += grid.count;
  }

  double rate_;
  double max_gap_;
  std::vector<Series> series_;
  Index fewest_rows_;
  /// The times of the first and the last row.
  double first_ = infinity;
  double last_ = -infinity;
  /// Where the span that is being written starts, and how many of its points have been.
  double start_ = -infinity;
  Index emitted_ = 0;
};

/// A recording of `data` at that rate. Each new sample has the label of the nearest old one.
inline Recording resample_recording(const Dataset& data, const Recording& recording, double rate,
                                    double max_gap, GapCounts& counts) {
  const Index width = data.format.width();
  std::vector<Index> channels(width);
  std::iota(channels.begin(), channels.end(), 0);
  Recording even{.name = recording.name, .subject = recording.subject, .fold = recording.fold};
  const auto time = [&](Index i) { return data.time(recording, i); };
  std::vector<Index> sources;
  for (const auto& [first, last] : recording.stretches()) {
    EvenSampler sampler(width, rate, max_gap, recording.length());
    for (Index i = first; i < last; ++i) {
      require(std::isfinite(time(i)) && (i == first || time(i) >= time(i - 1)), "recording '",
              recording.name, "': the time goes back at sample ", i, ", where there is no break");
      sampler.add(time(i), &recording.samples[i * width], channels);
    }
    for (const Index channel : channels) {
      require(sampler.has_values(channel) || last - first < recording.length(), "recording '",
              recording.name, "': the channel '", data.format.channels[channel],
              "' has no values; leave it out with --channels");
    }
    const Index before = even.length();
    sampler.finish(!recording.times.empty(), even, counts);
    for (Index i = before, nearest = first; i < even.length(); ++i) {
      while (nearest + 1 < last &&
             time(nearest + 1) - even.times[i] < even.times[i] - time(nearest))
        ++nearest;
      even.labels[i] = recording.labels[nearest];
      sources.push_back(nearest);
    }
  }
  even.origin = moved_origin(recording, sources);
  return even;
}

}  // namespace harnn::detail
