#pragma once

// Stage 5 of reading: parsed files become the recordings of a data set.

#include <harnn/data/assemble/false_labels.hpp>
#include <harnn/data/assemble/rates.hpp>
#include <harnn/data/assemble/shared_channels.hpp>
#include <harnn/data/assemble/signal_files.hpp>
#include <harnn/data/labels/attach.hpp>
#include <harnn/data/signs.hpp>
#include <harnn/signal/resample.hpp>

namespace harnn::detail {

class Assembler {
 public:
  /// The files must have their path facts.
  Assembler(std::vector<SignalFile> files, const std::vector<LabelFile>& label_files,
            const TextOptions& options, Notes& notes)
      : files_(std::move(files)),
        options_(options),
        notes_(notes),
        classes_(case_rule(files_, label_files)) {
    for (std::size_t file = 0; file < files_.size(); ++file) add_tracks(file);
    name_channels();
    data_.format.channels = shared_channels(groups_, notes_);
    for (TrackGroup& group : groups_) keep_tracks_with(group, data_.format.channels);
    if (!label_files.empty()) {
      LabelAttacher attacher(groups_, options_, classes_, notes_);
      for (const LabelFile& file : label_files) within(file.name, [&] { attacher.attach(file); });
    }
    if (!options_.ignore_labels) label_by_paths();
    find_rate();
    for (TrackGroup& group : groups_) add_recording(group);
    if (merged_ > 0)
      notes_.add(files_.size() > 1 && options_.ignore_labels
                     ? "the sensors are merged by time"
                     : text("the sensors of ", merged_, " recording(s) are merged by time"));
    const bool mends = !options_.as_in_version_2;
    if (mends) remove_placeholder_labels(data_, classes_.names(), notes_);
    finish_names();
    if (mends) unify_signs(data_, signs_);
    if (!options_.ignore_labels) leave_out_label_copies(data_, options_, notes_);
    unify_units(data_, std::move(units_));
    for (const std::string& note : std::exchange(data_.notes, {})) notes_.add(note);
  }

  /// Without its name and notes.
  Dataset take() { return std::move(data_); }

 private:
  static CaseMatters case_rule(const std::vector<SignalFile>& files,
                               const std::vector<LabelFile>& label_files) {
    const bool declared =
        std::ranges::any_of(
            files, [](const SignalFile& file) { return file.table.facts.declares_classes; }) ||
        std::ranges::any_of(label_files, &LabelFile::declares_classes);
    return declared ? CaseMatters::always : CaseMatters::of_letters;
  }

  int class_of(const std::string& name) {
    const int label = name.empty() ? unlabelled : classes_.add(name);
    limits::classes.check(std::ssize(classes_.names()));
    return label;
  }

  void add_tracks(std::size_t number) {
    SignalFile& file = files_[number];
    const PathFacts& facts = file.facts;
    data_.rows_read += file.table.rows + file.table.fillers;
    data_.trials = (number == 0 || data_.trials) && file.table.facts.trials;
    std::vector<int> classes;
    for (const std::string& name : file.table.labels.names)
      classes.push_back(class_of(facts.label.empty() ? name : facts.label));
    const int given = class_of(facts.label);
    TimeRepairs repairs;
    RowDealer dealer(options_.blank_rows);
    for (Track& track : dealer.deal(file.table)) {
      Recording& recording = track.recording;
      std::erase(recording.breaks, 0);
      for (int& label : recording.labels)
        label = given != unlabelled || label == unlabelled ? given : classes[label];
      if (recording.subject.empty() || (!facts.subject.empty() && !options_.layout.empty()))
        recording.subject = facts.subject;
      recording.name = joined(file.source.name, track.part);
      recording.fold = facts.fold;
      track.file = file.source.name;
      if (!track.sensor.empty()) leave_out_empty_channels(track);
      if (track.channels.empty()) continue;
      track.sensor = joined(facts.sensor, track.sensor);
      if (!recording.times.empty()) mend_times(track, repairs);
      const std::string key = text(file.recording_key(), '\n', track.part, '\n', track.other_parts);
      const std::size_t group = group_of_.try_emplace(key, groups_.size()).first->second;
      if (group == groups_.size()) groups_.push_back({.file = number});
      groups_[group].tracks.push_back(std::move(track));
    }
    if (dealer.repetitions() > 0 && !file.table.facts.trials)
      file.notes.push_back(text("blank rows or dividers part ", dealer.repetitions(),
                                " repetitions (--blank-rows)"));
    for (const auto& notes : {file.notes, repairs.notes()}) {
      for (const std::string& note : notes) notes_.add(file.source.name, note);
    }
  }

  void mend_times(Track& track, TimeRepairs& repairs) const {
    const Recording& recording = track.recording;
    Cadence cadence = options_.as_in_version_2 ? Cadence(recording.times)
                                               : Cadence(recording.times, recording.samples);
    order_times(track, cadence, std::nullopt, repairs);
  }

  /// Sensors that share a file may each fill only some of its columns.
  static void leave_out_empty_channels(Track& track) {
    const Index width = std::ssize(track.channels);
    std::vector<Index> kept;
    for (Index channel = 0; channel < width; ++channel) {
      Index row = 0;
      while (row < track.recording.length() &&
             std::isnan(track.recording.samples[(row * width) + channel]))
        ++row;
      if (row < track.recording.length()) kept.push_back(channel);
    }
    if (std::ssize(kept) < width) keep_columns(track.recording.samples, track.channels, kept);
  }

  void name_channels() {
    bool by_sensor = false;
    std::map<std::string, std::string> lone_sensors;
    for (TrackGroup& group : groups_) {
      sort_by_sensor(group.tracks);
      by_sensor = by_sensor || needs_sensor_names(group.tracks, options_.keep_channels);
      const Track& first = group.tracks[0];
      if (group.tracks.size() == 1 && starts_with_any(lower(first.sensor), {"acc", "gyr", "mag"}))
        lone_sensors[lower(first.sensor.substr(0, 3))] = first.file;
    }
    for (TrackGroup& group : groups_) {
      if (by_sensor) add_sensor_names(group.tracks);
    }
    if (lone_sensors.size() > 1 && !by_sensor) {
      notes_.warn(
          text("'", lone_sensors.begin()->second, "' and '", lone_sensors.rbegin()->second,
               "' seem to be from different sensors, but are read as recordings of their own; to "
               "merge sensors, their names may differ only in the sensor (--layout)"));
    }
  }

  /// What has no label yet takes its format's, or else its path's.
  void label_by_paths() {
    const bool columns = std::ranges::any_of(
        files_, [](const SignalFile& file) { return !file.table.labels.names.empty(); });
    std::vector<TrackGroup*> bare;
    for (TrackGroup& group : groups_) {
      if (group.has_label_file || columns || !files_[group.file].facts.label.empty()) continue;
      const std::string& own = files_[group.file].table.facts.label;
      if (own.empty()) bare.push_back(&group);
      if (!own.empty()) std::ranges::fill(group.tracks[0].recording.labels, class_of(own));
    }
    if (!bare.empty() && options_.layout.empty()) label_bare(bare);
    const PathFacts& facts = files_[bare.empty() ? 0 : bare[0]->file].facts;
    const std::string gives =
        joined(facts.label.empty() ? "" : "the label '" + facts.label + "'",
               facts.subject.empty() ? "" : "for the subject '" + facts.subject + "'");
    if (!gives.empty())
      notes_.add(text("paths are read so that '",
                      files_[bare.empty() ? 0 : bare[0]->file].source.name, "' stands ",
                      facts.label.empty() ? "" : "for ", gives, " (--layout)"));
  }

  void label_bare(const std::vector<TrackGroup*>& bare) {
    const bool all = bare.size() == groups_.size();
    std::vector<PathFacts> facts(files_.size());
    try {
      facts = read_paths(files_).labelled_facts();
    } catch (const Error&) {
      // Where other recordings have label files, the paths need not mean anything.
      if (all) throw;
    }
    std::vector<std::string> labels;
    std::vector<std::string> left;
    for (TrackGroup* const group : bare) {
      const PathFacts& own = facts[group->file];
      Recording& recording = group->tracks[0].recording;
      labels.push_back(own.label);
      if (!all && !find_name(classes_.names(), own.label) &&
          (!has_activity_word(own.label) || path_tokens(own.label).size() > 2)) {
        left.push_back(recording.name);
        continue;
      }
      if (recording.subject.empty() && all)
        recording.subject = files_[group->file].facts.subject = own.subject;
      files_[group->file].facts.label = own.label;
    }
    if (all) require_shared_classes(labels, files_[bare[0]->file].source.name);
    for (TrackGroup* const group : bare)
      std::ranges::fill(group->tracks[0].recording.labels,
                        class_of(files_[group->file].facts.label));
    if (!left.empty()) notes_.warn(text("no labels were found for ", some_of(left), " (--labels)"));
  }

  /// Recordings without times keep their own rate by getting times.
  void find_rate() {
    data_.format.rate = fastest_rate(groups_, notes_);
    for (TrackGroup& group : groups_) {
      Recording& recording = group.tracks[0].recording;
      const std::optional<double> rate = group.tracks[0].facts.rate;
      if (!recording.times.empty() || rate == data_.format.rate || group.tracks.size() > 1)
        continue;
      require(rate.has_value(), "'", recording.name,
              "' has no time column or rate, unlike other files; give its rate with --rate");
      for (Index i = 0; i < recording.length(); ++i)
        recording.times.push_back(static_cast<double>(i) / rate.value_or(1));
    }
  }

  void add_recording(TrackGroup& group) {
    merged_ += group.tracks.size() > 1 ? 1 : 0;
    const Settings signs = signs_of(group.tracks);
    Track track = merge_tracks(std::move(group.tracks));
    arrange_channels(track, data_.format.channels);
    signs_.push_back(renamed_units(signs, track.channels, data_.format.channels));
    // A model's names may be used too, where its channels are found under others.
    std::vector<std::string> aliases(track.channels.size());
    for (std::size_t c = 0; !options_.units.empty() && c < options_.keep_channels.size(); ++c) {
      const std::string& name = options_.keep_channels[c];
      if (const auto place = find_name(track.channels, name)) aliases[*place] = name;
      if (track.channels.size() == options_.keep_channels.size() &&
          track.channels[c].starts_with("column "))
        aliases[c] = name;
    }
    units_.push_back(declared_units(options_.units, data_.format.channels, aliases));
    units_.back().merge(renamed_units(track.facts.units, track.channels, data_.format.channels));
    data_.recordings.push_back(std::move(track.recording));
  }

  /// Sorts the classes that have samples, and gives each subject one spelling.
  void finish_names() {
    const std::vector<std::string>& names = classes_.names();
    std::vector<char> used(names.size());
    NameList people(CaseMatters::never);
    for (Recording& recording : data_.recordings) {
      for (const int label : recording.labels) {
        if (label != unlabelled) used[label] = 1;
      }
      const int person = recording.subject.empty() ? -1 : people.add(recording.subject);
      if (person >= 0) recording.subject = people.names()[person];
    }
    for (std::size_t k = 0; k < names.size(); ++k) {
      if (used[k] != 0) insert_name(data_.classes, names[k]);
    }
    std::vector<int> sorted;
    for (const std::string& name : names)
      sorted.push_back(
          static_cast<int>(std::ranges::find(data_.classes, name) - data_.classes.begin()));
    for (Recording& recording : data_.recordings) {
      for (int& label : recording.labels) label = label == unlabelled ? label : sorted[label];
    }
    if (const auto null = std::ranges::find(data_.classes, "null", lower);
        null != data_.classes.end())
      data_.null_class = static_cast<int>(null - data_.classes.begin());
    if (options_.ignore_labels) return;
    for (const auto& notes :
         {classes_.notes(), people.notes(),
          typing_slips(data_.classes, "if they are one class, mend the spelling"),
          typing_slips(people.names(),
                       "if they are one person, that person leaks into the test set")}) {
      for (const std::string& note : notes) notes_.add(note);
    }
  }

  std::vector<SignalFile> files_;
  const TextOptions& options_;
  Notes& notes_;
  NameList classes_;
  std::map<std::string, std::size_t> group_of_;
  std::vector<TrackGroup> groups_;
  Index merged_ = 0;
  /// Of each recording.
  std::vector<Settings> units_;
  std::vector<Settings> signs_;
  Dataset data_;
};

}  // namespace harnn::detail
