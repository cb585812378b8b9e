#pragma once

// The reader of users' own delimited text: one file, several, or folders of them. docs/your-data.md
// gives its rules. Link harnn::zlib.

#include <harnn/data/text/paths.hpp>
#include <harnn/data/text/tracks.hpp>

namespace harnn {
namespace detail {

struct TextFile {
  Path path;
  /// Relative to the folder that all the files share.
  std::string name{};
  Table table{};
};

inline bool is_text_file(const Path& path) {
  std::string name = lower(path.filename().native());
  if (name.ends_with(".gz")) name.resize(name.size() - 3);
  return is_one_of(Path(name).extension().native(), {".csv", ".tsv", ".txt", ".dat", ".log"}) &&
         !starts_with_any(name, {"readme", "license", "licence", "notes", "metadata"});
}

inline void find_text_files(const Path& folder, std::vector<TextFile>& files,
                            std::vector<std::string>& passed_over) {
  std::error_code error;
  std::vector<Path> entries;
  for (std::filesystem::directory_iterator entry(folder, error), end; !error && entry != end;
       entry.increment(error)) {
    entries.push_back(entry->path());
  }
  require(!error, "cannot read ", folder, ": ", error.message());
  std::ranges::sort(
      entries, [](const Path& a, const Path& b) { return natural_less(a.native(), b.native()); });
  for (const Path& entry : entries) {
    const std::string name = entry.filename();
    if (name.starts_with('.') || name == "__MACOSX") continue;
    if (std::filesystem::is_directory(entry, error) && name != "meta") {
      find_text_files(entry, files, passed_over);
    } else if (is_text_file(entry)) {
      files.push_back({entry});
    } else {
      passed_over.push_back(name);
    }
  }
}

/// The first few of a list, for a message.
inline std::string some_of(std::span<const std::string> names) {
  constexpr std::size_t most = 4;
  return names.size() <= most
             ? join(names)
             : text(join(names.first(most - 1)), " and ", names.size() + 1 - most, " more");
}

class TextReader {
 public:
  TextReader(const std::vector<Path>& paths, const TextOptions& options) : options_(options) {
    require(!paths.empty(), "no files were given");
    require(options.rate.value_or(1) > 0, "the rate must be above 0");
    std::vector<std::string> passed_over;
    Path root;
    for (const Path& path : paths) {
      std::error_code error;
      const bool folder = std::filesystem::is_directory(path, error);
      if (folder) find_text_files(path, files_, passed_over);
      if (!folder) files_.push_back({path});
      const Path base = folder ? whole(path / "") : whole(path).parent_path();
      if (root.empty()) root = base;
      while (base.lexically_relative(root).native().starts_with("..")) root = root.parent_path();
    }
    require(!files_.empty(), paths[0],
            " holds no .csv, .tsv, .txt, .dat or .log file, and is no known data set");
    if (!passed_over.empty())
      data_.notes.push_back("left out what is not a table of samples: " + some_of(passed_over));
    data_.name = whole(paths.size() == 1 ? paths[0] / "" : root / "").parent_path().filename();
    for (TextFile& file : files_) file.name = whole(file.path).lexically_relative(root);
  }

  Dataset read() {
    for (TextFile& file : files_) {
      std::string bytes = read_file(file.path);
      file.table =
          within(file.path.native(), [&] { return read_table(std::move(bytes), options_); });
      data_.rows_read += file.table.rows;
    }
    const std::vector<PathFacts> facts = path_facts();
    find_classes(facts);
    for (std::size_t i = 0; i < files_.size(); ++i) add_tracks(files_[i], facts[i]);
    find_rate();
    for (std::vector<Track>& group : groups_) {
      if (group.size() > 1) ++merged_;
      add_recording(merge_tracks(std::move(group)));
    }
    gather_notes(facts);
    return std::move(data_);
  }

 private:
  static Path whole(const Path& path) { return std::filesystem::absolute(path).lexically_normal(); }

  std::vector<PathFacts> path_facts() const {
    std::vector<std::string> names;
    std::vector<std::vector<std::string>> channels;
    std::vector<PathFacts> facts;
    for (const TextFile& file : files_) {
      names.push_back(file.name);
      // Only files with times can be sensors of one recording.
      channels.emplace_back();
      for (const std::string& name : file.table.channels)
        channels.back().push_back(file.table.times.empty() ? "" : lower(name));
      const bool by_pattern = !options_.layout.empty() && options_.layout != "none";
      facts.push_back(
          by_pattern ? facts_by_pattern(file.name, options_.layout)
                     : PathFacts{.label = {}, .subject = {}, .sensor = {}, .recording = file.name});
    }
    if (!options_.layout.empty()) return facts;
    const bool labelled = std::ranges::any_of(
        files_, [](const TextFile& file) { return file.table.labels.present(); });
    return PathReader(names, channels).facts(!labelled);
  }

  /// Names that differ only in letter case are one class.
  int class_of(const std::string& name) const {
    const auto found = std::ranges::find(data_.classes, lower(name), lower);
    return found == data_.classes.end() ? unlabelled
                                        : static_cast<int>(found - data_.classes.begin());
  }

  void find_classes(const std::vector<PathFacts>& facts) {
    for (std::size_t i = 0; i < files_.size(); ++i) {
      for (const std::string& name :
           facts[i].label.empty() ? files_[i].table.labels.names : std::vector{facts[i].label}) {
        if (class_of(name) == unlabelled) insert_name(data_.classes, name);
        limits::classes.check(std::ssize(data_.classes));
      }
    }
    if (const int null = class_of("null"); null != unlabelled) data_.null_class = null;
  }

  void add_tracks(TextFile& file, const PathFacts& facts) {
    std::vector<int> classes;
    for (const std::string& name : file.table.labels.names) classes.push_back(class_of(name));
    const int given = class_of(facts.label);
    TimeRepairs repairs;
    for (Track& track : deal_rows(file.table, options_.blank_rows)) {
      Recording& recording = track.recording;
      for (int& label : recording.labels)
        label = given != unlabelled || label == unlabelled ? given : classes[label];
      if (recording.subject.empty() || (!facts.subject.empty() && !options_.layout.empty()))
        recording.subject = facts.subject;
      recording.name = joined(file.name, track.part);
      recording.fold = facts.fold;
      track.sensor = joined(facts.sensor, track.sensor);
      if (!recording.times.empty()) order_times(recording, std::ssize(track.channels), repairs);
      // Files that no sensor tells apart are different recordings, however alike their names.
      const std::string key =
          (track.sensor.empty() ? file.name : facts.recording) + '\n' + track.part;
      const std::size_t group = group_of_.try_emplace(key, groups_.size()).first->second;
      groups_.resize(std::max(groups_.size(), group + 1));
      groups_[group].push_back(std::move(track));
    }
    auto& notes = file.table.notes;
    if (repairs.reordered > 0)
      notes.push_back(text(repairs.reordered, " row(s) were out of order and are sorted by time"));
    if (repairs.restarts > 0)
      notes.push_back(text("the time goes back ", repairs.restarts,
                           " time(s); no window crosses those places"));
    if (repairs.repeats > 0)
      notes.push_back(
          text(repairs.repeats, " row(s) repeat a time and are spread evenly up to the next"));
  }

  /// That of the fastest channel. Recordings without times keep their own by getting times.
  void find_rate() {
    std::map<std::string, std::vector<double>> steps;
    std::set<double> stated;
    for (const auto& group : groups_) {
      for (const Track& track : group) {
        if (track.recording.times.empty() && track.rate) stated.insert(*track.rate);
        for (const Index channel : distinct_patterns(track)) {
          add_steps(track.recording, std::ssize(track.channels), channel,
                    steps[track.sensor + track.channels[channel]]);
        }
      }
    }
    for (auto& [name, own] : steps)
      data_.format.rate = std::max(data_.format.rate, estimate_rate(std::move(own)));
    if (!stated.empty())
      data_.format.rate = std::max(data_.format.rate.value_or(0), *stated.rbegin());
    for (auto& group : groups_) {
      Recording& recording = group[0].recording;
      if (!recording.times.empty() || group[0].rate == data_.format.rate || group.size() > 1)
        continue;
      require(group[0].rate.has_value(), "'", recording.name,
              "' has no time column or rate, unlike other files; give its rate with --rate");
      for (Index i = 0; i < recording.length(); ++i)
        recording.times.push_back(static_cast<double>(i) / group[0].rate.value_or(1));
    }
  }

  /// Channels without gaps all have the rate of the first.
  static std::vector<Index> distinct_patterns(const Track& track) {
    const bool gaps =
        std::ranges::any_of(track.recording.samples, [](float x) { return std::isnan(x); });
    std::vector<Index> channels(gaps ? track.channels.size() : 1);
    std::iota(channels.begin(), channels.end(), 0);
    return channels;
  }

  /// Its channels are put in the order of the first recording's.
  void add_recording(Track track) {
    std::vector<std::string>& channels = data_.format.channels;
    if (channels.empty()) channels = track.channels;
    if (track.channels != channels) {
      std::vector<Index> sources;
      for (const std::string& name : channels)
        sources.push_back(find_name(track.channels, name).value_or(-1));
      require(track.channels.size() == channels.size() && std::ranges::min(sources) >= 0, "'",
              track.recording.name, "' has the channels ", join(track.channels), ", but '",
              data_.recordings[0].name, "' has ", join(channels),
              "; choose those that all files have with --channel-columns");
      track.recording.samples =
          take_columns(track.recording.samples, std::ssize(channels), sources);
    }
    data_.recordings.push_back(std::move(track.recording));
  }

  /// What holds for several files is said once.
  void gather_notes(const std::vector<PathFacts>& facts) {
    std::vector<std::string> said;
    std::vector<std::vector<std::string>> where;
    for (const TextFile& file : files_) {
      for (const std::string& note : file.table.notes) {
        const int index = intern(said, note);
        where.resize(said.size());
        where[index].push_back(file.name);
      }
    }
    for (std::size_t i = 0; i < said.size(); ++i) {
      data_.notes.push_back(where[i].size() == files_.size() ? said[i]
                                                             : some_of(where[i]) + ": " + said[i]);
    }
    const std::string gives =
        joined(facts[0].label.empty() ? "" : "the label '" + facts[0].label + "'",
               facts[0].subject.empty() ? "" : "for the subject '" + facts[0].subject + "'");
    if (!gives.empty())
      data_.notes.push_back(text("paths are read so that '", files_[0].name, "' stands ",
                                 facts[0].label.empty() ? "" : "for ", gives, " (--layout)"));
    for (const auto& names : {data_.classes, subjects(data_)}) {
      std::map<std::string, std::string> spellings;
      for (const std::string& name : names) {
        const auto [first, fresh] = spellings.try_emplace(squash(name), name);
        if (!fresh)
          data_.notes.push_back(
              text("'", first->second, "' and '", name, "' look alike, but are kept apart"));
      }
    }
    if (merged_ > 0)
      data_.notes.push_back(text("the sensors of ", merged_, " recording(s) are merged by time"));
  }

  const TextOptions& options_;
  std::vector<TextFile> files_;
  std::map<std::string, std::size_t> group_of_;
  /// The tracks of each recording.
  std::vector<std::vector<Track>> groups_;
  Index merged_ = 0;
  Dataset data_;
};

}  // namespace detail

/// The samples as they are in the files, with their own times and gaps; `prepare` evens them out.
/// The data set's notes say what was guessed and what was left out.
inline Dataset read_text(const std::vector<Path>& paths, const TextOptions& options = {}) {
  return detail::TextReader(paths, options).read();
}

}  // namespace harnn
