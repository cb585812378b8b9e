#pragma once

// Joins the sensors of one recording by time.

#include <harnn/data/assemble/time_order.hpp>
#include <harnn/data/formats/sensor_logger.hpp>
#include <harnn/data/units.hpp>

namespace harnn::detail {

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

inline void sort_by_sensor(std::vector<Track>& tracks) {
  std::ranges::sort(
      tracks, {}, [](const Track& track) { return std::tie(track.sensor, track.recording.name); });
}

/// Whether channels need their sensor's name in front: because two sensors have a channel of one
/// name, or because a channel that must be kept is named so.
inline bool needs_sensor_names(const std::vector<Track>& tracks,
                               const std::vector<std::string>& keep_channels) {
  std::set<std::string> seen;
  for (const Track& track : tracks) {
    for (const std::string& name : track.channels) {
      const bool wanted =
          !track.sensor.empty() && find_name(keep_channels, joined(track.sensor, name));
      if (wanted || !seen.insert(lower(name)).second) return true;
    }
  }
  return false;
}

inline void add_sensor_names(std::vector<Track>& tracks) {
  for (Track& track : tracks) {
    const std::vector<std::string> before = track.channels;
    for (std::string& name : track.channels) name = joined(track.sensor, name);
    track.facts.units = renamed_units(track.facts.units, before, track.channels);
  }
}

/// As `SignalFormat::signs`, once the channels have their full names.
inline Settings signs_of(const std::vector<Track>& tracks) {
  Settings signs;
  for (const Track& track : tracks) {
    for (const std::string& channel : track.channels) {
      if (!track.facts.platform.empty() && has_platform_sign(track.sensor, channel))
        signs[channel] = track.facts.platform;
    }
  }
  return signs;
}

/// One track with a row for every time in any of them, and NaN where a sensor has no sample.
inline Track merge_tracks(std::vector<Track> tracks) {
  if (tracks.size() == 1) return std::move(tracks[0]);
  Track merged{.recording = {.name = tracks[0].recording.name,
                             .subject = tracks[0].recording.subject,
                             .fold = tracks[0].recording.fold},
               .channels = {}};
  for (Track& track : tracks) {
    merged.channels.insert(merged.channels.end(), track.channels.begin(), track.channels.end());
    merged.facts.units.merge(track.facts.units);
  }
  limits::columns.check(std::ssize(merged.channels));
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
