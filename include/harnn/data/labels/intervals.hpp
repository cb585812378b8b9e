#pragma once

// From a label file's entries to a label for each sample.

#include <numeric>

#include <harnn/data/labels/placement.hpp>

namespace harnn::detail {

/// From `start` up to, but without, `end`.
struct Interval {
  double start;
  double end;
  std::size_t entry;
  bool from_mark;
};

/// Sample numbers count from 0 and include the last, unless the numbers themselves show otherwise:
/// one interval ends where the next starts, or the last ends at the number of samples.
inline void adjust_sample_numbers(std::vector<Interval>& intervals, bool touching, bool past_end) {
  const bool from_one = past_end && intervals[0].start == 1;
  const bool inclusive = !touching && (!past_end || from_one);
  for (Interval& interval : intervals) {
    interval.start -= from_one ? 1 : 0;
    interval.end += (inclusive && !interval.from_mark ? 1 : 0) - (from_one ? 1 : 0);
  }
}

/// In the order of their starts. A mark holds until the next entry, and the last one for ever.
/// Among intervals, one without a length is an instant, which labels no sample; `instants` counts
/// those.
inline std::vector<Interval> place_intervals(const Placement& place,
                                             std::span<const std::size_t> entries, Index samples,
                                             Index& instants) {
  const LabelTimes& times = *place.times;
  const bool any_length =
      std::ranges::any_of(entries, [&](std::size_t i) { return times.ends[i] > times.starts[i]; });
  std::vector<Interval> intervals;
  double days = 0;
  for (const std::size_t i : entries) {
    const bool instant = times.ends[i] == times.starts[i] && !place.in_samples;
    if (times.kind == LabelTimes::Kind::times_of_day && !intervals.empty() &&
        place(times.starts[i]) + days < intervals.back().start - 43'200)
      days += 86'400;
    const bool mark =
        std::isnan(times.ends[i]) || (times.ends[i] == times.starts[i] && !any_length);
    instants += instant && !mark ? 1 : 0;
    if (mark || !instant)
      intervals.push_back({place(times.starts[i]) + days, place(times.ends[i]) + days, i, mark});
  }
  std::ranges::sort(intervals, {}, [](const Interval& interval) {
    return std::pair(interval.start, interval.entry);
  });
  bool touching = false;
  double last = 0;
  for (std::size_t i = 0; i < intervals.size(); ++i) {
    const double next =
        i + 1 < intervals.size() ? intervals[i + 1].start : std::numeric_limits<double>::infinity();
    touching = touching || (!intervals[i].from_mark && intervals[i].end == next);
    last = std::fmax(last, intervals[i].end);
    if (intervals[i].from_mark) intervals[i].end = next;
  }
  if (!place.in_samples || intervals.empty()) return intervals;
  adjust_sample_numbers(intervals, touching, last == static_cast<double>(samples));
  return intervals;
}

/// Labels the samples at `times`, which rise within each stretch. `class_of(entry)` is asked only
/// for intervals that hold a sample. Returns how many samples two classes claim; those get none.
template <class ClassOf>
Index label_samples(Recording& recording, std::span<const double> times,
                    std::span<const Interval> intervals, const ClassOf& class_of) {
  constexpr int disputed = -2;
  // A time since 1970 is held to about a quarter of a microsecond.
  constexpr double rounding = 1e-6;
  std::ranges::fill(recording.labels, unlabelled);
  for (const auto& [first, last] : recording.stretches()) {
    const auto stretch = times.subspan(first, last - first);
    for (const Interval& interval : intervals) {
      if (interval.start > stretch.back() + rounding) break;
      const auto from =
          std::ranges::lower_bound(stretch, interval.start - rounding) - stretch.begin();
      const auto to = std::ranges::lower_bound(stretch, interval.end - rounding) - stretch.begin();
      const int own = from < to ? class_of(interval.entry) : unlabelled;
      for (Index i = first + from; own != unlabelled && i < first + to; ++i) {
        int& label = recording.labels[i];
        label = label == unlabelled || label == own ? own : disputed;
      }
    }
  }
  const Index count = std::ranges::count(recording.labels, disputed);
  std::ranges::replace(recording.labels, disputed, unlabelled);
  return count;
}

}  // namespace harnn::detail
