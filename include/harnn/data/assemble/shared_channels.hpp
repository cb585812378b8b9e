#pragma once

// Where recordings have different sensors or columns, keeps those that all of them have.

#include <harnn/data/assemble/merge.hpp>
#include <harnn/data/notes.hpp>

namespace harnn::detail {

inline std::vector<std::string> channels_of(const TrackGroup& group) {
  std::vector<std::string> channels;
  for (const Track& track : group.tracks)
    channels.insert(channels.end(), track.channels.begin(), track.channels.end());
  return channels;
}

/// The channels that every recording has, in the order of the first. It is an error unless they
/// hold a three-axis sensor, or are all that some recording has.
inline std::vector<std::string> shared_channels(const std::vector<TrackGroup>& groups,
                                                Notes& notes) {
  const std::vector<std::string> first = channels_of(groups[0]);
  std::vector<std::string> shared = first;
  std::vector<std::string> all = first;
  std::size_t fewest = first.size();
  for (const TrackGroup& group : groups) {
    const std::vector<std::string> own = channels_of(group);
    if (own == first) continue;
    fewest = std::min(fewest, own.size());
    std::erase_if(shared, [&](const std::string& name) { return !find_name(own, name); });
    require(!shared.empty() && (shared.size() >= fewest || !find_triads(shared).empty()), "'",
            group.tracks[0].recording.name, "' has the channels ", join(own), ", but '",
            groups[0].tracks[0].recording.name, "' has ", join(first),
            "; choose those that all files have with --channel-columns, or name the columns with "
            "--columns");
    for (const std::string& name : own) {
      if (!find_name(all, name)) all.push_back(name);
    }
  }
  std::erase_if(all, [&](const std::string& name) { return find_name(shared, name).has_value(); });
  std::vector<std::string> lacking;
  for (const TrackGroup& group : groups) {
    if (!all.empty() && !find_name(channels_of(group), all[0]))
      lacking.push_back(group.tracks[0].recording.name);
  }
  if (!all.empty())
    notes.add(text("left out ", join(all),
                   ": only the channels that all recordings share are used, and ", lacking.size(),
                   " of ", groups.size(), " lack '", all[0], "' (", some_of(lacking), ')'));
  return shared;
}

/// Leaves out the tracks that have none of these channels.
inline void keep_tracks_with(TrackGroup& group, const std::vector<std::string>& channels) {
  const std::vector<std::string> own = channels_of(group);
  if (own == channels) return;
  std::set<std::string> used;
  for (const std::string& name : channels) used.insert(own.at(find_name(own, name).value_or(0)));
  std::erase_if(group.tracks, [&](const Track& track) {
    return std::ranges::none_of(track.channels,
                                [&](const std::string& name) { return used.contains(name); });
  });
}

/// Puts a track's channels in this order, and leaves out any others.
inline void arrange_channels(Track& track, const std::vector<std::string>& channels) {
  if (track.channels == channels) return;
  std::vector<Index> sources;
  for (const std::string& name : channels)
    sources.push_back(find_name(track.channels, name).value_or(0));
  keep_columns(track.recording.samples, track.channels, sources);
}

}  // namespace harnn::detail
