#pragma once

// From samples as they were read to evenly spaced, complete and filtered ones.

#include <harnn/data/even_sampling.hpp>
#include <harnn/data/glitches.hpp>
#include <harnn/data/signs.hpp>
#include <harnn/data/units.hpp>
#include <harnn/signal/channel_roles.hpp>
#include <harnn/signal/filter_chain.hpp>

namespace harnn {

struct PrepareOptions {
  /// The channels to keep, in this order; `*` in a name stands for any text. Empty keeps all.
  std::vector<std::string> channels{};
  /// The rate to resample to, in Hz. Data of unknown rate is taken to have it.
  std::optional<double> rate{};
  /// Gaps up to this many seconds, or five of a channel's own steps, are interpolated. Longer ones
  /// become breaks. Where the rate is unknown, 50 samples count as a second.
  double max_gap = 0.5;
  Filters filters{};
  /// Adds each accelerometer channel, known by its name, to `filters.separate_gravity`.
  bool separate_gravity = false;
};

namespace detail {

inline std::vector<Index> find_channels(const std::vector<std::string>& channels,
                                        const std::vector<std::string>& names) {
  std::vector<Index> found;
  for (const std::string& name : names) {
    const auto add = [&](Index channel) {
      if (std::ranges::count(found, channel) == 0) found.push_back(channel);
    };
    bool any = false;
    const auto strict = find_name(channels, name);
    if (const auto exact = strict ? strict : find_name(channels, name, false);
        exact && (channels[*exact] == name || name.find('*') == std::string::npos)) {
      require(std::ranges::count(found, *exact) == 0, "the channel '", channels[*exact],
              "' is asked for twice, the second time as '", name, "'");
      add(*exact);
      continue;
    }
    for (Index channel = 0; name.find('*') != std::string::npos && channel < std::ssize(channels);
         ++channel) {
      Settings unused;
      std::string flat = lower(channels[channel]);
      std::ranges::replace(flat, '/', '_');
      if (!match_pattern(lower(name), flat, unused)) continue;
      add(channel);
      any = true;
    }
    require(any, "the channel '", name, "' is missing; the data has: ", join(channels));
  }
  return found;
}

/// The places of a model's channels among the data's. Channels without names are taken in order.
inline std::vector<Index> match_channels(std::vector<std::string> channels,
                                         const std::vector<std::string>& wanted,
                                         std::vector<std::string>& notes) {
  // The text reader numbers the columns of a file without a header.
  const auto unnamed = [](const std::string& name) { return name.starts_with("column "); };
  if (channels.size() == wanted.size() && channels != wanted &&
      std::ranges::all_of(channels, unnamed)) {
    channels = wanted;
    notes.push_back("the channels have no names, so they are taken to be " + join(wanted) +
                    " (--columns)");
  }
  if (channels.size() == wanted.size() && channels != wanted &&
      std::ranges::all_of(wanted, unnamed)) {
    notes.push_back("the model's channels have no names, so they are taken to be " +
                    join(channels));
    channels = wanted;
  }
  std::vector<Index> found = find_channels(channels, wanted);
  for (std::size_t i = 0; i < std::min(found.size(), wanted.size()); ++i) {
    if (lower(channels[found[i]]) != lower(wanted[i]))
      notes.push_back(text(may_be_same(channels[found[i]], wanted[i], true) ? "" : warning_prefix,
                           "'", channels[found[i]], "' is taken for the model's '", wanted[i],
                           "'"));
  }
  return found;
}

inline std::string assumed_rate_note(double rate) {
  return text("the data gives no rate, so it is taken to be the model's ", rate, " Hz (--rate)");
}

inline void resample_evenly(Dataset& data, const PrepareOptions& options) {
  if (!data.format.rate) data.format.rate = options.rate;
  const std::optional<double> rate = options.rate ? options.rate : data.format.rate;
  GapCounts gaps;
  for (Recording& recording : data.recordings) {
    const bool complete =
        std::ranges::all_of(recording.samples, [](float x) { return std::isfinite(x); });
    if (recording.length() == 0 ||
        (complete && recording.times.empty() && rate == data.format.rate))
      continue;
    require(rate || recording.times.empty(), "recording '", recording.name,
            "' has times, but the rate is unknown; give it with --rate");
    recording = resample_recording(data, recording, rate.value_or(1),
                                   rate ? options.max_gap : 50 * options.max_gap, gaps);
  }
  std::ranges::copy(gaps.notes(), std::back_inserter(data.notes));
  if (rate == data.format.rate) return;
  const double ratio = rate.value_or(1) / data.format.rate.value_or(1);
  data.notes.push_back(
      text("resampled from ", data.format.rate.value_or(0), " Hz to ", rate.value_or(0), " Hz"));
  if (data.window > 0)
    data.window = static_cast<Index>((static_cast<double>(data.window - 1) * ratio) + 1e-2) + 1;
  data.format.rate = rate;
}

inline void apply_filters(Dataset& data, Filters filters, bool separate_gravity) {
  for (const Triad& triad :
       separate_gravity ? find_triads(data.format.channels) : std::vector<Triad>()) {
    if (triad.sensor != Sensor::accelerometer) continue;
    filters.separate_gravity.insert(filters.separate_gravity.end(), triad.channels.begin(),
                                    triad.channels.end());
  }
  require(!separate_gravity || !filters.separate_gravity.empty(),
          "separating gravity needs channels named like acc_x, acc_y and acc_z; the data has: ",
          join(data.format.channels));
  data.format.filters = std::move(filters);
  FilterChain chain(data.format);
  if (!data.format.filters.any()) return;
  const Index before = std::ssize(data.format.channels);
  const Index after = data.format.width();
  for (Recording& recording : data.recordings) {
    std::vector<float> filtered(recording.length() * after);
    for (const auto& [first, last] : recording.stretches()) {
      chain.reset();
      for (Index i = first; i < last; ++i)
        chain(&recording.samples[i * before], &filtered[i * after]);
    }
    recording.samples = std::move(filtered);
  }
}

}  // namespace detail

/// Keeps the named channels, in that order, and the companions that a gravity filter gave them.
inline Dataset select_channels(Dataset data, const std::vector<std::string>& names) {
  detail::require(!names.empty(), "no channels were chosen");
  const std::vector<Index> kept = detail::find_channels(data.format.channels, names);
  const SignalFormat before = data.format;
  std::vector<Index> columns = kept;
  data.format.channels.clear();
  data.format.filters.separate_gravity.clear();
  for (const Index channel : kept) {
    const auto& separated = before.filters.separate_gravity;
    if (const auto found = std::ranges::find(separated, channel); found != separated.end()) {
      columns.push_back(std::ssize(before.channels) + (found - separated.begin()));
      data.format.filters.separate_gravity.push_back(std::ssize(data.format.channels));
    }
    data.format.channels.push_back(before.channels[channel]);
  }
  data.format.units =
      detail::renamed_units(before.units, data.format.channels, data.format.channels);
  data.format.signs =
      detail::renamed_units(before.signs, data.format.channels, data.format.channels);
  for (Recording& recording : data.recordings) {
    recording.samples = detail::take_columns(recording.samples, before.width(), columns);
    detail::keep_landmarks(recording, kept);
  }
  return data;
}

namespace detail {

inline void require_unprepared(const Dataset& data) {
  validate(data);
  require(!data.format.filters.any(), "prepare: the data has already been filtered");
}

inline void resample_and_filter(Dataset& data, const PrepareOptions& options) {
  require(options.rate.value_or(1) > 0 && options.max_gap >= 0,
          "the rate must be above 0, and the longest gap at least 0");
  if (data.rows_read == 0) data.rows_read = data.samples();
  data.preparation["max_gap"] = text(options.max_gap);
  resample_evenly(data, options);
  apply_filters(data, options.filters, options.separate_gravity);
}

/// The first half of `conform`: the format's channels, under its names and in its units and signs.
inline Dataset in_channels_of(Dataset data, const SignalFormat& format, bool with_landmarks) {
  if (!data.format.rate && format.rate) data.notes.push_back(assumed_rate_note(*format.rate));
  std::vector<std::string> names;
  for (const Index channel : match_channels(data.format.channels, format.channels, data.notes))
    names.push_back(data.format.channels[channel]);
  require_unprepared(data);
  data = select_channels(std::move(data), names);
  if (with_landmarks) add_landmarks(data);
  data.format.units = renamed_units(data.format.units, names, format.channels);
  for (std::string& name : data.inferred_units) {
    const std::size_t place = std::ranges::find(names, name) - names.begin();
    if (place < format.channels.size()) name = format.channels[place];
  }
  data.format.channels = format.channels;
  convert_signs(data, names, format);
  if (!format.units.empty()) {
    unify_units(data);
    convert_units(data, format);
  }
  return data;
}

/// Warns of copies and glitches, while the values are still those that were read.
inline void note_faults(Dataset& data) {
  if (std::string copies = copies_warning(data); !copies.empty())
    data.notes.push_back(std::move(copies));
  note_glitches(data);
}

}  // namespace detail

/// Selects channels, infers an accelerometer's unit from gravity, fills gaps, resamples and
/// filters, which makes the data ready for `Windows`. None of it is fitted to the data, so none of
/// it can leak between splits. The notes warn of copied recordings and of glitches.
inline Dataset prepare(Dataset data, const PrepareOptions& options = {}) {
  detail::require_unprepared(data);
  if (!options.channels.empty()) data = select_channels(std::move(data), options.channels);
  detail::add_landmarks(data);
  detail::unify_units(data);
  detail::note_faults(data);
  detail::resample_and_filter(data, options);
  return data;
}

/// Prepares data for a classifier of that format: its channels by name, in its units and signs, at
/// its rate, through its filters.
inline Dataset conform(Dataset data, const SignalFormat& format,
                       double max_gap = PrepareOptions{}.max_gap) {
  data = detail::in_channels_of(std::move(data), format, true);
  detail::note_faults(data);
  detail::resample_and_filter(data,
                              {.rate = format.rate, .max_gap = max_gap, .filters = format.filters});
  return data;
}

}  // namespace harnn
