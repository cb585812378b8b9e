#pragma once

// From tables to recordings: rows are dealt out to tracks, times put in order, and tracks merged.

#include <map>
#include <numeric>

#include <harnn/data/text/table_reader.hpp>
#include <harnn/signal/resample.hpp>

namespace harnn::detail {

/// One sensor's part of one recording.
struct Track {
  Recording recording;
  std::vector<std::string> channels;
  /// Tells it from the other tracks of its recording.
  std::string sensor{};
  /// Tells its recording from the others of its file.
  std::string part{};
  std::optional<double> rate{};
};

/// Whether blank rows part repetitions.
inline bool parts_repetitions(const Table& table, BlankRows rule) {
  if (rule != BlankRows::automatic) return rule == BlankRows::split;
  std::vector<Index> lengths = table.after_blank;
  if (lengths.empty() || lengths.back() != table.rows) lengths.push_back(table.rows);
  std::adjacent_difference(lengths.begin(), lengths.end(), lengths.begin());
  std::ranges::sort(lengths);
  const bool alike = lengths.size() > 2 || (lengths.size() == 2 && lengths[0] == lengths[1]);
  return table.times.empty() && alike && lengths[lengths.size() / 2] >= 20;
}

/// Labels stay codes of `table.labels`.
inline std::vector<Track> deal_rows(Table& table, BlankRows rule) {
  const bool repetitions = parts_repetitions(table, rule);
  const Index width = std::ssize(table.channels);
  // The usual file is one track, which can take the table's memory as it is.
  if (!repetitions && !table.sensors.present() && table.recordings.empty() &&
      table.subjects.names.size() <= 1 && !table.times.empty()) {
    table.labels.rows.resize(table.rows, unlabelled);
    std::vector<Track> one(1, {.recording = {}, .channels = table.channels, .rate = table.rate});
    one[0].recording = {.subject = join(table.subjects.names),
                        .samples = std::move(table.values),
                        .labels = std::move(table.labels.rows),
                        .times = std::move(table.times)};
    return one;
  }
  std::vector<Track> tracks;
  std::map<std::vector<int>, std::size_t> track_of;
  std::vector<int> key;
  std::vector<int> previous;
  int repetition = 1;
  std::size_t current = 0;
  for (Index row = 0; row < table.rows; ++row) {
    if (repetitions && std::ranges::binary_search(table.after_blank, row)) ++repetition;
    key.assign({table.sensors.code(row), table.subjects.code(row), repetition});
    for (const Codes& codes : table.recordings) key.push_back(codes.code(row));
    const bool switched = key != previous;
    if (switched) {
      previous = key;
      current = track_of.try_emplace(key, tracks.size()).first->second;
    }
    if (current == tracks.size()) {
      std::string part = table.subjects.names.size() > 1 ? table.subjects.name(row) : "";
      for (const Codes& codes : table.recordings) part = joined(part, codes.name(row));
      tracks.push_back({.recording = {.subject = table.subjects.name(row)},
                        .channels = table.channels,
                        .sensor = table.sensors.name(row),
                        .part = joined(part, repetitions ? text('#', repetition) : ""),
                        .rate = table.rate});
    }
    Recording& recording = tracks[current].recording;
    // Without times, nothing shows how long an interruption was.
    if (table.times.empty() && recording.length() > 0 &&
        (switched || std::ranges::binary_search(table.after_break, row))) {
      recording.breaks.push_back(recording.length());
    }
    const auto values = table.values.begin() + (row * width);
    recording.samples.insert(recording.samples.end(), values, values + width);
    recording.labels.push_back(table.labels.code(row));
    if (!table.times.empty()) recording.times.push_back(table.times[row]);
  }
  table.values = std::vector<float>();
  if (repetitions)
    table.notes.push_back(text("blank rows part ", repetition, " repetitions (--blank-rows)"));
  return tracks;
}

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
};

/// Makes the times rise within each stretch. A small step back is a late sample and is sorted in; a
/// larger one starts a stretch. Samples that share a time, as under a coarse clock, are spread
/// evenly.
inline void order_times(Recording& recording, Index width, TimeRepairs& repairs) {
  std::vector<double>& times = recording.times;
  const double step = typical_step(times);
  Index rises = 0;
  Index falls = 0;
  for (Index i = 1; i < recording.length(); ++i) {
    rises += times[i] > times[i - 1] ? 1 : 0;
    falls += times[i] < times[i - 1] ? 1 : 0;
  }
  // A file with the newest row first is simply sorted.
  for (Index i = 1; falls <= rises && i < recording.length(); ++i) {
    if (times[i] < times[i - 1] - (5 * step)) recording.breaks.push_back(i);
  }
  repairs.restarts += std::ssize(recording.breaks);
  repairs.reordered += falls - std::ssize(recording.breaks);
  for (const auto& [first, last] : recording.stretches()) {
    sort_by_time(recording, width, first, last);
    for (Index start = first, end = first; start < last; start = end) {
      while (end < last && times[end] == times[start]) ++end;
      const double room =
          end < last ? std::min(times[end] - times[start], step > 0 ? 2 * step : 1) : step;
      for (Index i = start + 1; i < end; ++i)
        times[i] += room * static_cast<double>(i - start) / static_cast<double>(end - start);
      repairs.repeats += end - start - 1;
    }
  }
}

/// The steps between those times at which a channel has a value.
inline void add_steps(const Recording& recording, Index width, Index channel,
                      std::vector<double>& steps) {
  double previous = std::numeric_limits<double>::quiet_NaN();
  for (Index i = 0; i < std::ssize(recording.times) && steps.size() < 1'000'000; ++i) {
    if (!std::isnan(recording.samples[(i * width) + channel]))
      steps.push_back(recording.times[i] - std::exchange(previous, recording.times[i]));
  }
}

/// Puts a track's stretches in the order of time, as a merge needs.
inline void join_stretches(Track& track) {
  Recording& recording = track.recording;
  require(!recording.times.empty(), "'", recording.name,
          "' has no time column, so it cannot be merged with the other sensors' rows");
  std::vector<std::pair<double, double>> spans;
  for (const auto& [first, last] : recording.stretches())
    spans.emplace_back(recording.times[first], recording.times[last - 1]);
  std::ranges::sort(spans);
  for (std::size_t i = 1; i < spans.size(); ++i) {
    require(spans[i].first > spans[i - 1].second, "the time in '", recording.name, "' passes ",
            spans[i].first,
            " s twice, so it cannot be merged; tell its recordings apart with --recording-column");
  }
  recording.breaks.clear();
  sort_by_time(recording, std::ssize(track.channels), 0, recording.length());
}

/// The channels of several tracks, with their sensor in front where names would clash.
inline std::vector<std::string> merged_channels(const std::vector<Track>& tracks) {
  std::set<std::string> seen;
  bool clash = false;
  for (const Track& track : tracks) {
    for (const std::string& name : track.channels)
      clash = !seen.insert(lower(name)).second || clash;
  }
  std::vector<std::string> channels;
  for (const Track& track : tracks) {
    for (const std::string& name : track.channels)
      channels.push_back(clash ? joined(track.sensor, name) : name);
  }
  limits::columns.check(std::ssize(channels));
  return channels;
}

/// One track with a row for every time in any of them, and NaN where a sensor has no sample.
inline Track merge_tracks(std::vector<Track> tracks) {
  if (tracks.size() == 1) return std::move(tracks[0]);
  std::ranges::sort(
      tracks, {}, [](const Track& track) { return std::tie(track.sensor, track.recording.name); });
  Track merged{.recording = {.name = tracks[0].recording.name,
                             .subject = tracks[0].recording.subject,
                             .fold = tracks[0].recording.fold},
               .channels = merged_channels(tracks)};
  std::vector<double>& times = merged.recording.times;
  for (Track& track : tracks) {
    join_stretches(track);
    const Recording& first = tracks[0].recording;
    require(track.recording.times.front() <= first.times.back() &&
                first.times.front() <= track.recording.times.back(),
            "'", first.name, "' and '", track.recording.name,
            "' look like sensors of one recording, but their times do not overlap; see "
            "--time-column and --layout");
    times.insert(times.end(), track.recording.times.begin(), track.recording.times.end());
  }
  std::ranges::sort(times);
  times.erase(std::ranges::unique(times).begin(), times.end());

  const std::size_t width = merged.channels.size();
  merged.recording.samples.assign(times.size() * width, std::numeric_limits<float>::quiet_NaN());
  merged.recording.labels.assign(times.size(), unlabelled);
  std::size_t column = 0;
  for (const Track& track : tracks) {
    const Recording& own = track.recording;
    const std::size_t own_width = track.channels.size();
    for (std::size_t row = 0, next = 0; row < times.size(); ++row) {
      for (; next < own.times.size() && own.times[next] <= times[row]; ++next) {
        std::copy_n(own.samples.data() + (next * own_width), own_width,
                    merged.recording.samples.data() + (row * width) + column);
      }
      if (merged.recording.labels[row] == unlabelled)
        merged.recording.labels[row] = own.labels[std::max<std::size_t>(next, 1) - 1];
    }
    column += own_width;
  }
  return merged;
}

}  // namespace harnn::detail
