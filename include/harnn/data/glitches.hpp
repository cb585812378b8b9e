#pragma once

// Finds the values that no motion gives, such as the 65535 of a failed read.

#include <bit>

#include <harnn/data/notes.hpp>

namespace harnn::detail {

/// Empty unless the channel has glitches. Real motion has values of every size up to its largest,
/// however rare its impacts are. So glitches are the values, at most one in 20, that are ten times
/// as far from the median as any other.
inline std::optional<SoundRange> find_sound_range(const Dataset& data, Index channel) {
  std::vector<float> some;
  each_value(data, channel, 1 + (data.samples() / 10'007 * 2),
             [&](const Recording& /*recording*/, Index /*sample*/, float value) {
               some.push_back(value);
             });
  if (some.empty()) return std::nullopt;
  std::ranges::nth_element(some, some.begin() + (std::ssize(some) / 2));
  const double median = some[some.size() / 2];

  struct Octave {
    Index count = 0;
    double nearest = std::numeric_limits<double>::infinity();
    double furthest = 0;
  };
  // By the exponent of the distance from the median.
  std::vector<Octave> octaves(2048);
  Index total = 0;
  each_value(data, channel, 1, [&](const Recording& /*recording*/, Index /*sample*/, float value) {
    const double distance = std::abs(value - median);
    if (distance == 0) return;
    Octave& own = octaves[std::bit_cast<std::uint64_t>(distance) >> 52U];
    own = {.count = own.count + 1,
           .nearest = std::min(own.nearest, distance),
           .furthest = std::max(own.furthest, distance)};
    ++total;
  });
  Index count = 0;
  double furthest = 0;
  for (const Octave& own : octaves) {
    if (own.count == 0) continue;
    // The margin is for what a resampler overshoots.
    if (20 * count >= 19 * total && own.nearest > 10 * furthest)
      return SoundRange{.low = static_cast<float>(median - (2 * furthest)),
                        .high = static_cast<float>(median + (2 * furthest))};
    count += own.count;
    furthest = own.furthest;
  }
  return std::nullopt;
}

/// Where a value lies, for a message.
inline std::string describe_value(float value, std::string_view channel, double time, bool has_rate,
                                  std::string_view recording) {
  return text(value, " in '", channel, "' at ",
              has_rate ? fixed(time, 2) + " s" : "sample " + fixed(time, 0),
              recording == "-" ? "" : text(" of '", recording, "'"));
}

/// Notes the channels that have glitches, and warns of the first in each recording. The data must
/// not have been filtered. Values of a size that would overflow, or ring in a filter for minutes,
/// are cut down.
inline void note_glitches(Dataset& data) {
  std::vector<std::string> places;
  Index count = 0;
  for (Index c = 0; c < std::ssize(data.format.channels); ++c) {
    const std::optional<SoundRange> sound = find_sound_range(data, c);
    if (!sound) continue;
    const std::string& channel = data.format.channels[c];
    data.glitched[channel] = *sound;
    const Recording* last = nullptr;
    each_value(data, c, 1, [&](const Recording& recording, Index sample, float value) {
      if (value >= sound->low && value <= sound->high) return;
      ++count;
      if (std::exchange(last, &recording) != &recording)
        places.push_back(describe_value(value, channel, data.time(recording, sample),
                                        data.format.rate.has_value(), recording.name));
    });
    const float most = 1e5F * std::max(-sound->low, sound->high);
    for (Recording& recording : data.recordings) {
      for (Index at = c; at < std::ssize(recording.samples); at += data.format.width())
        if (float& value = recording.samples[at]; std::isfinite(value))
          value = std::clamp(value, -most, most);
    }
  }
  if (count > 0)
    data.notes.push_back(text(warning_prefix, count,
                              " value(s) lie far beyond all others, and seem to be glitches: ",
                              some_of(places), ". Mend them, or leave their fields empty"));
}

/// One for each value of a filtered sample. Empty if the data has no glitches.
inline std::vector<SoundRange> sound_ranges(const Dataset& data) {
  const Index raw = std::ssize(data.format.channels);
  std::vector<SoundRange> ranges;
  bool any = false;
  for (Index c = 0; c < raw; ++c) {
    // A filter smears a glitch until it no longer stands apart, so `prepare` has looked before
    // that.
    const auto noted = data.glitched.find(data.format.channels[c]);
    const auto sound = noted != data.glitched.end() ? noted->second : find_sound_range(data, c);
    ranges.push_back(sound.value_or(SoundRange()));
    any = any || sound;
  }
  if (!any) return {};
  for (const Index c : data.format.filters.separate_gravity) {
    const float width = ranges[c].high - ranges[c].low;
    ranges.push_back({.low = -width, .high = width});
  }
  return ranges;
}

/// Whether whole samples lie within those ranges.
inline bool is_sound(std::span<const float> samples, std::span<const SoundRange> ranges) {
  for (std::size_t at = 0; !ranges.empty() && at < samples.size(); ++at) {
    if (const SoundRange& range = ranges[at % ranges.size()];
        samples[at] < range.low || samples[at] > range.high)
      return false;
  }
  return true;
}

}  // namespace harnn::detail
