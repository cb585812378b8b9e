#pragma once

// The files of samples in a data set, once they are parsed and their paths are read.

#include <harnn/data/assemble/path_layout.hpp>
#include <harnn/data/kinds/sort_files.hpp>

namespace harnn::detail {

struct SignalFile {
  Source source;
  Table table{};
  std::vector<std::string> notes{};
  PathFacts facts{};
  bool has_times = false;

  /// The same for the files of one recording.
  const std::string& recording_key() const { return facts.lone ? source.name : facts.recording; }
};

inline SignalFile parse_file(const Source& source, const TextOptions& options) {
  return within(source.path, [&] {
    TableReader reader(open_table(source, options));
    SignalFile file{.source = source, .table = reader.read_all(source.size)};
    file.notes = reader.notes();
    file.has_times = !file.table.times.empty();
    return file;
  });
}

/// Leaves out small tables that have nothing in common with the signals, such as a list of the
/// subjects' ages.
inline void leave_out_strays(std::vector<SignalFile>& files, Notes& notes) {
  std::map<std::vector<std::string>, Index> bytes_with;
  for (const SignalFile& file : files) bytes_with[file.table.channels] += file.source.size;
  const auto& usual =
      *std::ranges::max_element(bytes_with, {}, [](const auto& entry) { return entry.second; });
  std::erase_if(files, [&](const SignalFile& file) {
    const std::vector<std::string>& own = file.table.channels;
    const bool unnamed = own.size() == usual.first.size() &&
                         (own[0].starts_with("column ") || usual.first[0].starts_with("column "));
    const bool stray =
        !file.has_times && !file.source.named && !unnamed && find_triads(own).empty() &&
        4 * bytes_with[own] < usual.second &&
        std::ranges::none_of(
            own, [&](const std::string& name) { return find_name(usual.first, name).has_value(); });
    if (stray)
      notes.leave_out(file.source.name,
                      "a table with no times, and none of the recordings' channels");
    return stray;
  });
}

inline PathReader read_paths(const std::vector<SignalFile>& files) {
  std::vector<PathEntry> entries;
  for (const SignalFile& file : files) {
    entries.push_back({.path = file.source.name, .channels = {}});
    for (const std::string& name : file.table.channels) {
      if (file.has_times) entries.back().channels.insert(lower(name));
    }
  }
  return PathReader(std::move(entries));
}

/// Gives each file its sensor, its subject and its recording, and its label if --layout does.
inline void add_path_facts(std::vector<SignalFile>& files, const std::string& layout) {
  const PathReader paths = read_paths(files);
  for (std::size_t i = 0; i < files.size(); ++i)
    files[i].facts = layout.empty()
                         ? paths.facts()[i]
                         : facts_by_pattern(files[i].source.name, layout, paths.facts()[i]);
}

}  // namespace harnn::detail
