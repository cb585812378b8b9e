#pragma once

#include <limits>

#include <harnn/core/limits.hpp>
#include <harnn/data/dataset.hpp>
#include <harnn/signal/resample.hpp>

namespace harnn::detail {

/// Resamples the recordings of a data set to one rate, bridging short gaps and cutting at long
/// ones.
class Regulariser {
 public:
  Regulariser(const Dataset& data, double rate, double max_gap)
      : data_(data), width_(data.format.width()), rate_(rate), max_gap_(max_gap) {}

  Index missing = 0;
  Index long_gaps = 0;

  Recording operator()(const Recording& recording) {
    Recording even{.name = recording.name, .subject = recording.subject, .fold = recording.fold};
    for (const auto& [first, last] : recording.stretches()) {
      std::vector<Series> series(width_);
      std::vector<Span> gaps;
      const Span whole{data_.time(recording, first), data_.time(recording, last - 1)};
      for (Index channel = 0; channel < width_; ++channel) {
        series[channel] = gather(recording, first, last, channel);
        find_gaps(series[channel], whole, gaps);
      }
      std::ranges::sort(gaps);
      double start = whole.first;
      for (const Span& gap : gaps) {
        if (gap.first >= start) {
          append(recording, first, last, series, {start, gap.first}, even);
          ++long_gaps;
        }
        start = std::max(start, gap.second);
      }
      if (start <= whole.second)
        append(recording, first, last, series, {start, whole.second}, even);
    }
    return even;
  }

 private:
  using Span = std::pair<double, double>;

  struct Series {
    std::vector<double> times;
    std::vector<double> values;
    double rate = 0;
  };

  Series gather(const Recording& recording, Index first, Index last, Index channel) {
    Series series;
    std::vector<double> steps;
    for (Index i = first; i < last; ++i) {
      const double time = data_.time(recording, i);
      const float value = recording.samples[(i * width_) + channel];
      require(std::isfinite(time) && (i == first || time >= data_.time(recording, i - 1)),
              "recording '", recording.name, "': the time goes back at sample ", i,
              ", where there is no break");
      if (!std::isfinite(value)) continue;
      if (!series.times.empty() && steps.size() < 10'000)
        steps.push_back(time - series.times.back());
      series.times.push_back(time);
      series.values.push_back(value);
    }
    require(!series.times.empty() || last - first < recording.length(), "recording '",
            recording.name, "': the channel '", data_.format.channels[channel],
            "' has no values; leave it out with --channels");
    series.rate = steps.size() < 5 ? rate_ : estimate_rate(std::move(steps)).value_or(rate_);
    const double expected =
        series.times.empty() ? 0 : (series.times.back() - series.times.front()) * series.rate;
    // Rows that belong to a faster sensor are not gaps in this one.
    missing += recording.times.empty() || 1.2 * expected > static_cast<double>(last - first)
                   ? last - first - std::ssize(series.times)
                   : 0;
    return series;
  }

  void find_gaps(const Series& series, Span whole, std::vector<Span>& gaps) const {
    const double longest = std::max(max_gap_, 5 / series.rate);
    const double infinity = std::numeric_limits<double>::infinity();
    if (series.times.empty()) gaps.emplace_back(-infinity, infinity);
    for (std::size_t i = 0; !series.times.empty() && i <= series.times.size(); ++i) {
      const double from = i > 0 ? series.times[i - 1] : whole.first;
      const double to = i < series.times.size() ? series.times[i] : whole.second;
      if (to - from > longest)
        gaps.emplace_back(i > 0 ? from : -infinity, i < series.times.size() ? to : infinity);
    }
  }

  void append(const Recording& source, Index first, Index last, const std::vector<Series>& series,
              Span span, Recording& even) const {
    const double steps = (span.second - span.first) * rate_;
    within("recording '" + source.name + "'", [&] {
      limits::upsampling.check(static_cast<Index>(std::min(
          (steps + static_cast<double>(even.length())) / static_cast<double>(source.length()),
          1e9)));
    });
    const Grid grid{
        .start = span.first, .rate = rate_, .count = static_cast<Index>(steps + 1e-2) + 1};
    const Index offset = even.length();
    if (offset > 0) even.breaks.push_back(offset);
    even.samples.resize((offset + grid.count) * width_);
    for (Index channel = 0; channel < width_; ++channel) {
      const Series& own = series[channel];
      const double rate =
          std::min(own.rate, static_cast<double>(limits::upsampling.most * source.length()) /
                                 std::max(span.second - span.first, 1e-9));
      const std::vector<double> values =
          resample(own.times, own.values, std::min(rate, 1e4 * rate_), grid);
      for (Index i = 0; i < grid.count; ++i)
        even.samples[((offset + i) * width_) + channel] = static_cast<float>(values[i]);
    }
    Index nearest = first;
    for (Index low = first, high = last - 1; low <= high;) {
      const Index middle = (low + high) / 2;
      if (data_.time(source, middle) <= span.first) {
        low = (nearest = middle) + 1;
      } else {
        high = middle - 1;
      }
    }
    for (Index i = 0; i < grid.count; ++i) {
      while (nearest + 1 < last &&
             data_.time(source, nearest + 1) - grid[i] < grid[i] - data_.time(source, nearest))
        ++nearest;
      even.labels.push_back(source.labels[nearest]);
      even.times.push_back(grid[i]);
    }
  }

  const Dataset& data_;
  Index width_;
  double rate_;
  double max_gap_;
};

}  // namespace harnn::detail
