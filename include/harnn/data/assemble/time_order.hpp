#pragma once

// Makes a track's times rise.

#include <harnn/data/assemble/tracks.hpp>
#include <harnn/data/text/clock.hpp>

namespace harnn::detail {

/// Sorts the samples from `first` up to `last` by time.
inline void sort_by_time(Recording& recording, Index width, Index first, Index last) {
  if (std::is_sorted(recording.times.begin() + first, recording.times.begin() + last)) return;
  std::vector<Index> order(last - first);
  std::iota(order.begin(), order.end(), first);
  std::ranges::sort(order, {}, [&](Index i) { return std::pair(recording.times[i], i); });
  const auto reorder = [&]<class T>(std::vector<T>& values, Index each) {
    std::vector<T> sorted;
    for (const Index i : order)
      sorted.insert(sorted.end(), values.begin() + (i * each), values.begin() + ((i + 1) * each));
    std::ranges::copy(sorted, values.begin() + (first * each));
  };
  reorder(recording.samples, width);
  reorder(recording.labels, 1);
  reorder(recording.times, 1);
}

struct TimeRepairs {
  Index reordered = 0;
  Index restarts = 0;
  Index repeats = 0;
  Index copies = 0;
  Index in_packets = 0;

  TimeRepairs& operator+=(const TimeRepairs& more) {
    reordered += more.reordered;
    restarts += more.restarts;
    repeats += more.repeats;
    copies += more.copies;
    in_packets += more.in_packets;
    return *this;
  }

  std::vector<std::string> notes() const {
    std::vector<std::string> all;
    if (reordered > 0)
      all.push_back(text(reordered, " row(s) were out of order and are sorted by time"));
    if (restarts > 0)
      all.push_back(
          text("the time goes back ", restarts, " time(s); no window crosses those places"));
    if (copies > 0) all.push_back(text("left out ", copies, " row(s) that repeat the row before"));
    if (repeats > 0)
      all.push_back(text(repeats, " row(s) repeat a time and are spread evenly up to the next"));
    if (in_packets > 0)
      all.emplace_back(
          "the rows were stamped on arrival, several to a packet, so they are spread evenly "
          "between the packets");
    return all;
  }
};

/// Leaves out rows that were written twice. A longer run of equal rows is a still sensor under a
/// coarse clock, and stays. Returns how many went.
inline Index leave_out_copies(Recording& recording, Index width) {
  constexpr Index longest_run = 4;
  std::vector<double>& times = recording.times;
  float* const samples = recording.samples.data();
  Index kept = 0;
  for (Index start = 0, end = 0; start < recording.length(); start = end) {
    bool equal = true;
    for (end = start + 1; end < recording.length() && times[end] == times[start]; ++end)
      equal = equal && std::memcmp(samples + (start * width), samples + (end * width),
                                   width * sizeof(float)) == 0;
    const Index last = equal && end - start <= longest_run ? start + 1 : end;
    for (Index i = start; i < last; ++i, ++kept) {
      if (kept == i) continue;
      std::copy_n(samples + (i * width), width, samples + (kept * width));
      times[kept] = times[i];
      recording.labels[kept] = recording.labels[i];
    }
  }
  const Index copies = recording.length() - kept;
  times.resize(kept);
  recording.labels.resize(kept);
  recording.samples.resize(kept * width);
  return copies;
}

inline bool is_newest_first(std::span<const double> times) {
  Index balance = 0;
  for (std::size_t i = 1; i < times.size(); ++i)
    balance += Index{times[i] < times[i - 1]} - Index{times[i] > times[i - 1]};
  return balance > 0;
}

inline void break_at_restarts(Recording& recording, double step, TimeRepairs& repairs) {
  const std::vector<double>& times = recording.times;
  // A file with the newest row first is simply sorted.
  const bool reversed = is_newest_first(times);
  for (Index i = 1; i < recording.length(); ++i) {
    const bool restart = !reversed && times[i] < times[i - 1] - (5 * step);
    if (restart) recording.breaks.push_back(i);
    if (times[i] < times[i - 1]) ++(restart ? repairs.restarts : repairs.reordered);
  }
}

/// Makes the times rise within each stretch. A small step back is a late sample and is sorted in; a
/// larger one starts a stretch. Samples that share a time, as under a coarse clock or in one
/// packet, are spread evenly. `following` is the next time if the track goes on.
inline void order_times(Track& track, Cadence& cadence, std::optional<double> following,
                        TimeRepairs& repairs) {
  Recording& recording = track.recording;
  std::vector<double>& times = recording.times;
  const Index width = std::ssize(track.channels);
  repairs.copies += leave_out_copies(recording, width);
  break_at_restarts(recording, cadence.step(), repairs);
  for (const auto& [first, last] : recording.stretches()) {
    sort_by_time(recording, width, first, last);
    for (Index start = first, end = first; start < last; start = end) {
      for (++end; end < last && times[end] - times[end - 1] <= cadence.within();) ++end;
      double next = last == recording.length() ? following.value_or(times[start]) : times[start];
      if (end < last) next = times[end];
      const auto [from, step] = cadence.spread(times[start], end - start, next);
      for (Index i = start; i < end; ++i) {
        times[i] = from + (step * static_cast<double>(i - start));
        if (i > start) track.retimed.push_back(i);
      }
    }
  }
  track.in_packets = cadence.in_packets();
  (track.in_packets ? repairs.in_packets : repairs.repeats) += std::ssize(track.retimed);
  // Many shared times are a coarse clock, and count toward the rate. A few are slips, and do not.
  if (12 * std::ssize(track.retimed) > recording.length()) track.retimed = {};
}

}  // namespace harnn::detail
