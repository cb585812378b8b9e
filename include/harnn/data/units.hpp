#pragma once

// Finds the units of recordings, and converts between them.

#include <cmath>

#include <harnn/data/dataset.hpp>
#include <harnn/data/fingerprints.hpp>
#include <harnn/data/name_matching.hpp>

namespace harnn::detail {

/// The units that a text such as "acc*=g,gyro*=deg/s" gives these channels. A pattern may match
/// a channel's own name, or its name in `aliases`.
[[gnu::cold]] inline Settings declared_units(std::string_view declaration,
                                             std::span<const std::string> channels,
                                             std::span<const std::string> aliases = {}) {
  Settings units;
  for (const std::string& item : parse_list<std::string>(declaration, ',')) {
    const auto parts = split(item, '=');
    require(parts.size() == 2, "--units takes CHANNELS=UNIT, as in 'acc*=g,gyro*=deg/s', got '",
            item, "'");
    const auto matches = [&](std::string name) {
      Settings unused;
      std::string pattern = lower(trim(parts[0]));
      for (std::string* const each : {&name, &pattern}) std::ranges::replace(*each, '/', '_');
      return match_pattern(pattern, lower(name), unused);
    };
    bool any = false;
    for (std::size_t c = 0; c < channels.size(); ++c) {
      if (!matches(channels[c]) && (c >= aliases.size() || !matches(aliases[c]))) continue;
      const ScaledUnit unit =
          parse_scaled_unit(parts[1], sensor_of(words(split_unit(channels[c]).stem)));
      std::vector<std::string_view> names;
      for (const Unit& known : known_units) names.push_back(known.name);
      require(unit.unit != nullptr, "--units: '", parts[1], "' is not one of ", join(names),
              ", or a multiple of one, such as 0.000244g");
      units[channels[c]] = unit.name();
      any = true;
    }
    require(any, "--units: no channel matches '", parts[0],
            "'; the channels are: ", join(channels));
  }
  return units;
}

/// The three-axis sensors that may measure gravity: accelerometers, and bare x, y and z.
inline std::vector<Triad> gravity_triads(std::span<const std::string> channels) {
  std::vector<Triad> triads = find_triads(channels);
  std::erase_if(triads, [&](const Triad& triad) {
    const std::string name = squash(channels[triad.channels[0]]);
    return triad.sensor != Sensor::accelerometer && !is_one_of(name, {"x", "xaxis", "gfx"}) &&
           name.find("gravity") == std::string::npos;
  });
  return triads;
}

/// The unit in which the mean of a sensor is as long as gravity, in most short blocks of samples.
/// Empty if there is none, as for an accelerometer whose gravity has been removed.
inline std::string unit_by_gravity(std::span<const float> samples, Index width,
                                   const Triad& triad) {
  std::vector<std::array<float, 3>> rows;
  for (Index at = 0; at < std::ssize(samples); at += width) {
    const std::array row{samples[at + triad.channels[0]], samples[at + triad.channels[1]],
                         samples[at + triad.channels[2]]};
    if (std::isfinite(row[0] + row[1] + row[2])) rows.push_back(row);
  }
  // A block must be longer than a stride, and shorter than a change of posture.
  for (const Index longest : {32, 256}) {
    const Index block = std::min(longest, std::ssize(rows) / 4);
    std::vector<double> lengths;
    for (Index first = 0; block >= 4 && first + block <= std::ssize(rows); first += block) {
      std::array<double, 3> sum{};
      for (Index i = 3 * first; i < 3 * (first + block); ++i) sum[i % 3] += rows[i / 3][i % 3];
      lengths.push_back(std::hypot(sum[0], sum[1], sum[2]) / static_cast<double>(block));
    }
    for (const auto& [name, gravity] :
         {std::pair{"g", 1.0}, {"m/s^2", standard_gravity}, {"mg", 1000.0}}) {
      const auto near = std::ranges::count_if(lengths, [size = gravity](double length) {
        return length > 0.75 * size && length < 1.3 * size;
      });
      if (3 * near > 2 * std::ssize(lengths)) return name;
    }
  }
  return "";
}

inline void multiply_channel(std::span<float> samples, Index width, Index channel, double factor) {
  for (Index at = channel; factor != 1 && at < std::ssize(samples); at += width)
    samples[at] = static_cast<float>(samples[at] * factor);
}

/// Gathers the channels of which the same is said, so that a sensor gets one note.
class ChannelNotes {
 public:
  /// The note is `before`, the channels, and `after`.
  void add(const std::string& before, const std::string& channel, const std::string& after) {
    channels_[{before, after}].push_back(channel);
  }
  void append_to(std::vector<std::string>& notes) const {
    for (const auto& [around, channels] : channels_)
      notes.push_back(around.first + join(channels) + around.second);
  }

 private:
  std::map<std::pair<std::string, std::string>, std::vector<std::string>> channels_;
};

/// Adds the units that gravity shows to each recording's, where most of the samples show one.
/// Returns the channels that got theirs so.
inline std::vector<std::string> infer_units(const Dataset& data, std::vector<Settings>& units) {
  std::vector<std::string> inferred;
  const std::vector<std::string>& channels = data.format.channels;
  for (const Triad& triad : gravity_triads(channels)) {
    std::vector<std::string> found;
    Index shown = 0;
    Index open = 0;
    for (std::size_t r = 0; r < units.size(); ++r) {
      const Recording& recording = data.recordings[r];
      const bool named = units[r].contains(channels[triad.channels[0]]);
      found.push_back(named ? "" : unit_by_gravity(recording.samples, data.format.width(), triad));
      open += named ? 0 : recording.length();
      shown += found.back().empty() ? 0 : recording.length();
    }
    if (2 * shown <= open) continue;
    for (const Index c : triad.channels) {
      inferred.push_back(channels[c]);
      for (std::size_t r = 0; r < units.size(); ++r) {
        if (!found[r].empty()) units[r].try_emplace(channels[c], found[r]);
      }
    }
  }
  return inferred;
}

/// What the recordings say of one channel, such as its unit.
struct Tally {
  /// What most samples have. Empty if no recording says.
  std::string common{};
  std::vector<std::string> others{};
  bool some_unknown = false;
};

inline Tally tally(const Dataset& data, const std::vector<Settings>& of_recording,
                   const std::string& channel) {
  std::map<std::string, Index> samples;
  for (std::size_t r = 0; r < of_recording.size(); ++r)
    samples[unit_of(of_recording[r], channel)] += data.recordings[r].length();
  Tally result{.some_unknown = samples.erase("") > 0};
  if (samples.empty()) return result;
  result.common =
      std::ranges::max_element(samples, {}, [](const auto& entry) { return entry.second; })->first;
  for (const auto& [value, count] : samples) {
    if (value != result.common) result.others.push_back(value);
  }
  return result;
}

/// Brings all recordings to the unit that most samples of each channel have. `units` are each
/// recording's own; without them, the data set's hold for all.
inline void unify_units(Dataset& data, std::vector<Settings> units = {}) {
  units.resize(data.recordings.size(), data.format.units);
  const std::vector<std::string> inferred = infer_units(data, units);
  ChannelNotes notes;
  for (Index c = 0; const std::string& channel : data.format.channels) {
    const auto [common, others, some_unknown] = tally(data, units, channel);
    const Index column = c++;
    if (common.empty()) continue;
    if (!others.empty()) add_landmarks(data);
    data.format.units[channel] = common;
    const bool by_gravity = std::ranges::count(inferred, channel) > 0;
    if (by_gravity) {
      data.inferred_units.push_back(channel);
      notes.add("no unit is named for ", channel,
                !others.empty() ? " in some recordings, so gravity shows it (--units)"
                                : "; gravity shows " + common + " (--units)");
    }
    if (some_unknown && (!others.empty() || !by_gravity))
      notes.add(text(warning_prefix, "some recordings show no unit for "), channel,
                ", and are taken to be in " + common + " like the others (--units)");
    for (const std::string& unit : others)
      notes.add("converted ", channel,
                text(" from ", unit, " to ", common, " in the recordings that differ"));
    for (std::size_t r = 0; r < units.size(); ++r) {
      if (const std::string own = unit_of(units[r], channel); !own.empty())
        multiply_channel(data.recordings[r].samples, data.format.width(), column,
                         unit_factor(channel, own, common));
    }
  }
  notes.append_to(data.notes);
}

/// What takes each of a model's channels to the model's unit. `given` are the data's units under
/// the model's names, of which `inferred` come from gravity.
inline std::vector<double> factors_to(const SignalFormat& model, const Settings& given,
                                      std::span<const std::string> inferred,
                                      std::vector<std::string>& all_notes) {
  std::vector<double> factors;
  ChannelNotes notes;
  for (const std::string& channel : model.channels) {
    const std::string from = unit_of(given, channel);
    const std::string to = unit_of(model.units, channel);
    factors.push_back(from.empty() || to.empty() ? 1 : unit_factor(channel, from, to));
    if (factors.back() == 1) continue;
    if (std::ranges::count(inferred, channel) == 0) {
      notes.add("converted ", channel, text(" from ", from, " to the model's ", to));
      continue;
    }
    notes.add(text(warning_prefix, "the values of "), channel,
              text(" are about ", fixed(1 / factors.back(), factors.back() < 1 ? 1 : 3),
                   " times those of training; gravity shows ", from,
                   ", so they were converted to the model's ", to, " (--units)"));
  }
  notes.append_to(all_notes);
  return factors;
}

/// Converts data that has the model's channels, under the model's names, to the model's units.
inline void convert_units(Dataset& data, const SignalFormat& model) {
  const std::vector<double> factors =
      factors_to(model, data.format.units, data.inferred_units, data.notes);
  for (Recording& recording : data.recordings) {
    for (Index c = 0; c < std::ssize(factors); ++c)
      multiply_channel(recording.samples, data.format.width(), c, factors[c]);
  }
  for (const auto& [channel, unit] : model.units) data.format.units[channel] = unit;
}

/// The same units, for channels that get other names.
inline Settings renamed_units(const Settings& units, std::span<const std::string> from,
                              std::span<const std::string> to) {
  Settings renamed;
  for (std::size_t c = 0; c < std::min(from.size(), to.size()); ++c) {
    if (const auto found = units.find(from[c]); found != units.end())
      renamed[to[c]] = found->second;
  }
  return renamed;
}

/// Lends the unit that gravity showed in most earlier recordings to one whose motion hides it.
class EarlierUnits {
 public:
  /// `units` and `inferred` are one recording's, and get what it lacks.
  void complete(std::span<const std::string> channels, Settings& units,
                std::vector<std::string>& inferred) {
    for (const std::string& channel : channels) {
      Seen& seen = seen_[channel];
      if (std::ranges::count(inferred, channel) > 0) {
        seen = {.unit = unit_of(units, channel), .lead = seen.lead + 1};
      } else if (!units.contains(channel) && seen.lead-- > 0) {
        units[channel] = seen.unit;
        inferred.push_back(channel);
      }
    }
  }

 private:
  struct Seen {
    std::string unit;
    /// Recordings that showed a unit, less those that did not.
    Index lead = 0;
  };
  std::map<std::string, Seen> seen_;
};

/// For a signal that is converted as it arrives: the factors to a model's units, from its first
/// `samples`. These have the model's channels, which the source calls `names`. `units` are by
/// those names, and `declaration` overrides them.
inline std::vector<double> factors_from_opening(const SignalFormat& model,
                                                std::span<const std::string> names,
                                                const Settings& units, std::string_view declaration,
                                                std::vector<float> samples, EarlierUnits& earlier,
                                                std::vector<std::string>& notes) {
  std::vector<Settings> given{declared_units(declaration, model.channels, names)};
  given[0].merge(renamed_units(units, names, model.channels));
  Dataset opening{
      .format = {.channels = model.channels},
      .recordings = {{.labels = std::vector<int>(samples.size() / model.channels.size())}}};
  opening.recordings[0].samples = std::move(samples);
  std::vector<std::string> inferred = infer_units(opening, given);
  earlier.complete(model.channels, given[0], inferred);
  return factors_to(model, given[0], inferred, notes);
}

/// Gives a published set's accelerometers and gyroscopes their documented units.
inline void set_inertial_units(SignalFormat& format, const char* acceleration,
                               const char* angular_velocity) {
  for (const Triad& triad : find_triads(format.channels)) {
    for (const Index c : triad.channels) {
      if (triad.sensor <= Sensor::gyroscope)
        format.units[format.channels[c]] =
            triad.sensor == Sensor::gyroscope ? angular_velocity : acceleration;
    }
  }
}

}  // namespace harnn::detail
