#pragma once

// Brings the signs of iOS and Android together. `SignalFormat::signs` says whose a channel has.

#include <harnn/data/units.hpp>

namespace harnn::detail {

/// Gives all recordings the signs that most samples have. `signs` are each recording's own.
inline void unify_signs(Dataset& data, const std::vector<Settings>& signs) {
  ChannelNotes notes;
  for (Index c = 0; c < std::ssize(data.format.channels); ++c) {
    const std::string& channel = data.format.channels[c];
    const auto [common, others, some_unknown] = tally(data, signs, channel);
    if (common.empty()) continue;
    data.format.signs[channel] = common;
    for (const std::string& other : others)
      notes.add("changed the sign of ", channel,
                text(" from ", other, "'s to ", common, "'s in the recordings that differ"));
    if (some_unknown && !others.empty())
      notes.add(text(warning_prefix, "some recordings do not say whose sign "), channel,
                text(" has, and are taken to have ", common, "'s"));
    for (std::size_t r = 0; r < signs.size(); ++r) {
      if (std::ranges::count(others, unit_of(signs[r], channel)) == 0) continue;
      multiply_channel(data.recordings[r].samples, data.format.width(), c, -1);
      data.recordings[r].origin.negated.push_back(channel);
    }
  }
  notes.append_to(data.notes);
}

/// Puts -1 in the factor of each of a model's channels whose sign is another in the data. `given`
/// are the data's signs under the model's names.
inline void add_sign_factors(std::span<double> factors, const SignalFormat& model,
                             const Settings& given, std::vector<std::string>& all_notes) {
  ChannelNotes notes;
  for (std::size_t c = 0; c < factors.size(); ++c) {
    const std::string& channel = model.channels[c];
    const std::string from = unit_of(given, channel);
    const std::string to = unit_of(model.signs, channel);
    if (from.empty() || from == to) continue;
    if (to.empty()) {
      notes.add(
          "the sign of ", channel,
          text(" is ", from, "'s, and the model does not say whether it was trained on that"));
    } else {
      factors[c] = -factors[c];
      notes.add("changed the sign of ", channel,
                text(" from ", from, "'s to ", to, "'s, which the model was trained on"));
    }
  }
  notes.append_to(all_notes);
}

/// Converts data that has the model's channels, which its source called `names`, to the model's
/// signs. Where the model has none, each recording gets back those of its own files.
inline void convert_signs(Dataset& data, std::span<const std::string> names,
                          const SignalFormat& model) {
  std::vector<double> factors(model.channels.size(), 1);
  add_sign_factors(factors, model, renamed_units(data.format.signs, names, model.channels),
                   data.notes);
  for (Recording& recording : data.recordings) {
    const std::vector<std::string> negated = std::exchange(recording.origin.negated, {});
    for (Index c = 0; c < std::ssize(factors); ++c) {
      const bool back =
          !model.signs.contains(model.channels[c]) && std::ranges::count(negated, names[c]) > 0;
      multiply_channel(recording.samples, data.format.width(), c, back ? -1 : factors[c]);
    }
  }
  data.format.signs = model.signs;
}

}  // namespace harnn::detail
