#pragma once

// The sampling rate of some tracks, from their times.

#include <harnn/data/assemble/tracks.hpp>
#include <harnn/data/notes.hpp>
#include <harnn/signal/resample.hpp>

namespace harnn::detail {

/// The steps between those times at which a channel has a value. Packets arrive unevenly, so where
/// there are any, each step is the mean of the last few dozen.
inline void add_steps(const Track& track, Index channel, std::vector<double>& steps) {
  const Recording& recording = track.recording;
  std::vector<double> times;
  for (Index i = 0; i < std::ssize(recording.times) && steps.size() + times.size() < 1'000'000;
       ++i) {
    if (!std::isnan(recording.samples[(i * track.channels.size()) + channel]) &&
        !std::ranges::binary_search(track.retimed, i))
      times.push_back(recording.times[i]);
  }
  const std::size_t span = track.in_packets ? std::clamp<std::size_t>(times.size() / 4, 1, 120) : 1;
  for (std::size_t i = span; i < times.size(); ++i)
    steps.push_back((times[i] - times[i - span]) / static_cast<double>(span));
}

/// The samples over their duration, without the gaps that no window would cross.
inline double mean_rate(std::span<const double> steps, double rate) {
  double count = 0;
  double duration = 0;
  for (const double step : steps) {
    if (!(step > 0) || step > std::max(0.5, 5 / rate)) continue;
    ++count;
    duration += step;
  }
  return count > 0 ? count / duration : rate;
}

/// That of the fastest channel. Warns if the number of samples does not bear it out.
inline std::optional<double> fastest_rate(const std::vector<TrackGroup>& groups, Notes& notes) {
  std::optional<double> fastest;
  std::map<std::pair<std::string, std::string>, std::vector<double>> steps;
  for (const TrackGroup& group : groups) {
    for (const Track& track : group.tracks) {
      if (track.recording.times.empty()) fastest = std::max(fastest, track.facts.rate);
      // Channels without gaps all have the rate of the first.
      const bool gaps =
          std::ranges::any_of(track.recording.samples, [](float x) { return std::isnan(x); });
      for (Index channel = 0; channel < (gaps ? std::ssize(track.channels) : 1); ++channel)
        add_steps(track, channel, steps[{track.sensor, track.channels[channel]}]);
    }
  }
  std::optional<double> counted;
  for (const auto& [name, own] : steps) {
    const std::optional<double> rate = estimate_rate(own);
    if (!rate || rate <= fastest) continue;
    fastest = rate;
    counted = mean_rate(own, *rate);
  }
  if (counted && fastest && std::max(*counted / *fastest, *fastest / *counted) > 1.5)
    notes.warn(text("the usual step between the times shows ", *fastest, " Hz, but there are ",
                    fixed(*counted, 1),
                    " samples in a second. Samples were lost, or the times are not those of their "
                    "sampling (--rate, --time-column none)"));
  return fastest;
}

}  // namespace harnn::detail
