#pragma once

// Stage 4 of reading: each label file finds its recordings, and labels their samples.

#include <harnn/data/assemble/paths.hpp>
#include <harnn/data/assemble/tracks.hpp>
#include <harnn/data/kinds/side_files.hpp>
#include <harnn/data/labels/intervals.hpp>
#include <harnn/data/notes.hpp>
#include <harnn/data/text/encoding.hpp>

namespace harnn::detail {

/// The words of a path that tell one recording from another: "labels/S1_events.txt" gives s and 1.
inline std::vector<std::string> telling_words(const std::string& path) {
  std::vector<std::string> found;
  for (const std::string& token : path_tokens(path)) {
    const std::vector<std::string> parts =
        std::ranges::all_of(token, is_ascii) ? words(token) : std::vector{normalised(token, true)};
    for (const std::string& word : parts) {
      const bool generic =
          is_label_word(word) || is_sensor_word(word) || is_file_ending(word) ||
          is_one_of(word, {"data", "signal", "signals", "raw", "imu", "sensor", "sensors",
                           "recordings", "x", "y", "track", "info", "ground"});
      if (!generic)
        found.push_back(word.substr(
            is_digit(word[0]) ? std::min(word.find_first_not_of('0'), word.size() - 1) : 0));
    }
  }
  return found;
}

inline bool holds_words(const std::vector<std::string>& whole,
                        const std::vector<std::string>& part) {
  return !std::ranges::search(whole, part).empty();
}

class LabelAttacher {
 public:
  LabelAttacher(std::vector<TrackGroup>& groups, const TextOptions& options, NameList& classes,
                Notes& notes)
      : groups_(groups), options_(options), classes_(classes), notes_(notes) {
    for (std::size_t group = 0; group < groups.size(); ++group) {
      for (const Track& track : groups[group].tracks) {
        const std::string name = lower(track.file.substr(track.file.rfind('/') + 1));
        const std::string folder = text(to_path(track.file).parent_path().filename());
        for (const std::string& key :
             {name, text(to_path(name).stem()), lower(folder), lower(track.part)})
          named_[key].insert(group);
        with_words_[telling_words(track.file)].insert(group);
      }
    }
    named_.erase("");
  }

  void attach(const LabelFile& file) {
    std::map<std::pair<std::string, std::string>, std::vector<std::size_t>> by_owner;
    for (const std::size_t i : entries_of_tier(file))
      by_owner[{file.entries[i].recording, file.entries[i].subject}].push_back(i);
    std::vector<std::string> strays;
    for (const auto& [owner, entries] : by_owner) {
      const Groups found = recordings_of(file, owner.first, owner.second, by_owner.size() == 1);
      if (found.empty()) strays.push_back(joined(owner.first, owner.second));
      if (!found.empty()) label(file, entries, found);
      for (const std::size_t group : owner.second.empty() ? Groups() : found)
        groups_[group].tracks[0].recording.subject = owner.second;
    }
    for (const auto& [path, fold] : file.folds) {
      for (const std::size_t group : named_by_entry(file, path))
        groups_[group].tracks[0].recording.fold = fold;
    }
    if (strays.size() == by_owner.size()) {
      const std::string reason =
          by_owner.empty()
              ? "it has no labels"
              : "its labels are for no recording that was found; name it like its recording";
      require(!file.given, reason);
      notes_.leave_out(file.name, (by_owner.empty() ? "" : warning_prefix) + reason);
    } else if (!strays.empty()) {
      notes_.warn(text(file.name, " has labels for ", some_of(strays), ", which were not found"));
    }
  }

 private:
  using Groups = std::set<std::size_t>;

  /// Tiers that overlap in time are different ways to label, of which one must be chosen.
  std::vector<std::size_t> entries_of_tier(const LabelFile& file) const {
    std::vector<std::string> tiers;
    std::vector<std::size_t> entries;
    for (std::size_t i = 0; i < file.entries.size(); ++i) {
      const std::string& tier = file.entries[i].tier;
      if (tiers.size() < 100) intern(tiers, tier);
      if (options_.label_tier.empty() || tier.empty() || lower(tier) == lower(options_.label_tier))
        entries.push_back(i);
    }
    require(!entries.empty() || file.entries.empty(), "--label-tier: there is no '",
            options_.label_tier, "'; the tiers are: ", join(tiers));
    if (tiers.size() < 2 || !options_.label_tier.empty() || file.times.empty()) return entries;
    const LabelTimes& times = file.times[0];
    std::vector<std::size_t> order = entries;
    std::ranges::sort(order, {}, [&](std::size_t i) {
      return std::tie(file.entries[i].recording, times.starts[i]);
    });
    for (std::size_t k = 1; k < order.size(); ++k) {
      const LabelEntry& before = file.entries[order[k - 1]];
      const LabelEntry& after = file.entries[order[k]];
      require(before.tier == after.tier || before.recording != after.recording ||
                  !(times.starts[order[k]] < times.ends[order[k - 1]]),
              "it labels the same time in several tiers or subjects (", join(tiers),
              "); choose one with --label-tier");
    }
    return entries;
  }

  Groups recordings_of(const LabelFile& file, const std::string& recording,
                       const std::string& subject, bool only_owner) const {
    Groups found = recording.empty() ? Groups() : named_by_entry(file, recording);
    // An observation may have a name of its own, but the name of a file must be found.
    const bool names_file = is_file_ending(lower(recording.substr(recording.rfind('.') + 1)));
    if (found.empty() && (recording.empty() || (only_owner && (!names_file || file.given))))
      found = named_like(file);
    if (subject.empty() || (only_owner && found.size() == 1)) return found;
    std::erase_if(found, [&](std::size_t group) {
      const Track& track = groups_[group].tracks[0];
      const std::string& own = track.recording.subject;
      if (own.empty())
        return recording.empty() && !holds_words(telling_words(track.file), telling_words(subject));
      const std::vector<std::string> parts = telling_words(own);
      return parts != telling_words(subject) &&
             (parts.empty() || std::vector{parts.back()} != telling_words(subject));
    });
    return found;
  }

  /// The recordings that an entry names: by path, by file name, by folder, or by a column's value.
  Groups named_by_entry(const LabelFile& file, std::string path) const {
    std::ranges::replace(path, '\\', '/');
    std::string name = lower(path.substr(path.rfind('/') + 1));
    // Label Studio puts eight hexadecimal digits in front of an upload's name.
    if (!named_.contains(name) && name.size() > 9 && name[8] == '-') name.erase(0, 9);
    const auto found = named_.find(named_.contains(name) ? name : text(to_path(name).stem()));
    if (found == named_.end()) return {};
    Groups exact = found->second;
    const std::string whole =
        text((to_path(file.name).parent_path() / to_path(path)).lexically_normal());
    std::erase_if(exact, [&](std::size_t group) {
      return std::ranges::count(groups_[group].tracks, whole, &Track::file) == 0;
    });
    return exact.empty() ? found->second : exact;
  }

  /// The recordings that a label file's own name and place point to.
  Groups named_like(const LabelFile& file) const {
    const std::vector<std::string> own = telling_words(file.name);
    if (const auto same = with_words_.find(own); same != with_words_.end()) return same->second;
    Path folder = to_path(file.name).parent_path();
    if (telling_words(text(folder.filename())).empty()) folder = folder.parent_path();
    const std::string prefix = folder.empty() || file.given ? "" : text(folder) + '/';
    Groups beside;
    Groups longer;
    Groups shorter;
    for (const auto& [theirs, groups] : with_words_) {
      if (!groups_[*groups.begin()].tracks[0].file.starts_with(prefix)) continue;
      beside.insert(groups.begin(), groups.end());
      if (holds_words(theirs, own)) longer.insert(groups.begin(), groups.end());
      if (holds_words(own, theirs)) shorter.insert(groups.begin(), groups.end());
    }
    if (!longer.empty() || !shorter.empty()) return longer.empty() ? shorter : longer;
    // "session2_labels.csv" is not for the session1.csv beside it, but dates place themselves.
    const bool numbered =
        std::ranges::any_of(telling_words(text(to_path(file.name).filename())),
                            [](const std::string& word) { return is_digit(word[0]); });
    const bool dated =
        !file.times.empty() && !file.times[0].starts.empty() && file.times[0].starts[0] > 1e8;
    return !numbered || dated || file.given ? beside : Groups();
  }

  int class_of(const LabelEntry& entry) {
    const int label = normalised(entry.label).empty() ? unlabelled : classes_.add(entry.label);
    limits::classes.check(std::ssize(classes_.names()));
    return label;
  }

  void label(const LabelFile& file, const std::vector<std::size_t>& entries, const Groups& found) {
    if (file.times.empty()) {
      label_in_order(file, entries, found);
      return;
    }
    Timeline timeline = timeline_of(found, file.times[0].kind == LabelTimes::Kind::dates ||
                                               file.times[0].starts[entries[0]] > 1e8);
    const Placement placement = LabelPlacer(file, entries, timeline, options_).choose();
    Index instants = 0;
    std::vector<Interval> intervals =
        place_intervals(placement, entries, timeline.samples, instants);
    if (timeline.shared && !intervals.empty() && intervals.back().from_mark)
      intervals.back().end = end_of_recording(found, intervals.back().start);
    Index disputed = 0;
    std::set<std::size_t> used;
    for (const std::size_t group : found) {
      Track& track = groups_[group].tracks[0];
      std::vector<double> times =
          placement.in_samples ? std::vector<double>() : track.recording.times;
      const double start =
          placement.in_samples ? 0 : track.facts.start.value_or(timeline.epoch) - timeline.epoch;
      for (Index i = std::ssize(times); i < track.recording.length(); ++i)
        times.push_back(start + (static_cast<double>(i) /
                                 (placement.in_samples ? 1 : track.facts.rate.value_or(1))));
      const std::vector<int> before = claim(group, file);
      disputed += label_samples(track.recording, times, intervals, [&](std::size_t entry) {
        used.insert(entry);
        return class_of(file.entries[entry]);
      });
      disputed += keep_earlier(track.recording.labels, before);
    }
    if (!file.declares_classes || entries.size() > 1)
      notes_.add_about(file.name, text("its labels are placed by ", placement.description,
                                       " (--labels, --label-time)"));
    const auto unused = std::ranges::count_if(intervals, [&](const Interval& interval) {
      return !used.contains(interval.entry) && !file.entries[interval.entry].label.empty();
    });
    if (unused > 0)
      notes_.add_about(file.name, text(warning_prefix, unused,
                                       " label(s) cover no sample (--label-time, --label-offset)"));
    if (instants > 0)
      notes_.add_about(file.name,
                       text("left out ", instants, " point event(s), which have no duration"));
    if (disputed > 0)
      notes_.add_about(file.name,
                       text(warning_prefix, disputed,
                            " sample(s) have two different labels, and are left unlabelled"));
  }

  /// Takes a recording's labels over for a label file. Returns those that other label files gave.
  std::vector<int> claim(std::size_t index, const LabelFile& file) {
    TrackGroup& group = groups_[index];
    if (std::exchange(group.has_label_file, true)) return group.tracks[0].recording.labels;
    for (Track& track : group.tracks) {
      if (std::ranges::max(track.recording.labels) != unlabelled)
        notes_.add_about(file.name, "its labels replace those of a label column (--labels none)");
      std::ranges::fill(track.recording.labels, unlabelled);
    }
    return {};
  }

  /// Returns how many samples got another label than before.
  static Index keep_earlier(std::vector<int>& labels, const std::vector<int>& before) {
    Index disputed = 0;
    for (std::size_t i = 0; i < before.size(); ++i) {
      const bool differ =
          before[i] != unlabelled && labels[i] != unlabelled && before[i] != labels[i];
      labels[i] = differ ? unlabelled : std::max(labels[i], before[i]);
      disputed += differ ? 1 : 0;
    }
    return disputed;
  }

  /// Without times, there is a label for each recording or for each sample.
  void label_in_order(const LabelFile& file, const std::vector<std::size_t>& entries,
                      const Groups& found) {
    Index samples = 0;
    for (const std::size_t group : found) samples += groups_[group].tracks[0].recording.length();
    const bool for_all = entries.size() == 1 && !file.entries[entries[0]].recording.empty();
    const bool per_sample = std::ssize(entries) == samples;
    if (!for_all && !per_sample && entries.size() != found.size()) {
      const std::string reason =
          text("it has ", entries.size(), " labels without times, for ", found.size(),
               " recording(s) of ", samples, " samples in all");
      // It may be a list of the classes.
      require(!file.given && entries.size() < 100, reason);
      notes_.leave_out(file.name, reason);
      return;
    }
    const auto files_differ = [&](std::size_t group) {
      return groups_[group].tracks[0].file != groups_[*found.begin()].tracks[0].file;
    };
    if (!for_all && !file.given && std::ranges::any_of(found, files_differ)) {
      notes_.leave_out(file.name, "its labels name no files; give it a column 'file'");
      return;
    }
    std::size_t next = 0;
    for (const std::size_t group : found) {
      claim(group, file);
      std::vector<int>& labels = groups_[group].tracks[0].recording.labels;
      if (!per_sample)
        std::ranges::fill(labels, class_of(file.entries[entries[for_all ? 0 : next++]]));
      for (std::size_t i = 0; per_sample && i < labels.size(); ++i)
        labels[i] = class_of(file.entries[entries[next++]]);
    }
    notes_.add_about(file.name, text("it gives a label for each ",
                                     per_sample ? "sample" : "recording", " (--labels)"));
  }

  static std::pair<double, double> time_range(const Track& track) {
    const Recording& recording = track.recording;
    if (recording.times.empty())
      return {0, static_cast<double>(recording.length() - 1) / track.facts.rate.value_or(1)};
    const auto [low, high] = std::ranges::minmax(recording.times);
    return {low, high};
  }

  /// Recordings share a timeline only if their clocks do not start anew.
  Timeline timeline_of(const Groups& found, bool dated) const {
    const Track& first = groups_[*found.begin()].tracks[0];
    const bool timed = !first.recording.times.empty();
    Timeline timeline{.has_rate = timed || first.facts.rate,
                      .unit = timed ? std::optional(first.time_unit) : std::nullopt,
                      .epoch = timed ? 0 : first.facts.start.value_or(0),
                      .shared = found.size() > 1};
    std::vector<std::pair<double, double>> ranges;
    for (const std::size_t group : found) {
      const Track& track = groups_[group].tracks[0];
      const double start = track.recording.times.empty()
                               ? track.facts.start.value_or(timeline.epoch) - timeline.epoch
                               : 0;
      const auto [from, to] = time_range(track);
      ranges.emplace_back(start + from, start + to);
      timeline.samples += track.recording.length();
    }
    std::ranges::sort(ranges);
    std::tie(timeline.first, timeline.last) = ranges[0];
    for (const auto& [from, to] : std::span(ranges).subspan(1)) {
      require(dated || from > timeline.last, "it could be for any of ", found.size(),
              " recordings, such as '", first.recording.name,
              "'; name it like its recording, give it a column 'file', or use --labels none");
      timeline.last = std::max(timeline.last, to);
    }
    return timeline;
  }

  /// The last mark holds only to the end of the first recording that it reaches.
  double end_of_recording(const Groups& found, double time) const {
    double end = std::numeric_limits<double>::infinity();
    for (const std::size_t group : found) {
      const double last = time_range(groups_[group].tracks[0]).second;
      if (last >= time) end = std::min(end, last + 1e-3);
    }
    return end;
  }

  std::vector<TrackGroup>& groups_;
  const TextOptions& options_;
  NameList& classes_;
  Notes& notes_;
  std::map<std::string, Groups> named_;
  std::map<std::vector<std::string>, Groups> with_words_;
};

}  // namespace harnn::detail
