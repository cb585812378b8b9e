#pragma once

// Knows a published data set by the layout of its files.

#include <harnn/data/name_matching.hpp>
#include <harnn/data/published/hapt.hpp>
#include <harnn/data/published/opportunity.hpp>
#include <harnn/data/published/sho.hpp>
#include <harnn/data/published/skoda.hpp>
#include <harnn/data/published/uci_har.hpp>
#include <harnn/data/published/uea.hpp>
#include <harnn/data/published/unimib_shar.hpp>
#include <harnn/data/published/usc_had.hpp>
#include <harnn/data/simulated.hpp>

namespace harnn::detail {

/// The entries of a folder whose names match a pattern, sorted. None if it is not a folder.
inline std::vector<Path> entries_like(const Path& folder, std::string_view pattern) {
  std::vector<Path> found;
  std::error_code error;
  for (std::filesystem::directory_iterator entry(folder, error), end; !error && entry != end;
       entry.increment(error)) {
    const std::string name = text(entry->path().filename());
    if (Settings unused; !name.starts_with('.') && match_pattern(pattern, name, unused))
      found.push_back(entry->path());
  }
  std::ranges::sort(found);
  return found;
}

inline bool has_sho_header(const Path& file) {
  std::string start(32, ' ');
  File::for_reading(file).read(start.data(), start.size());
  return lower(start).find("left_pocket") != std::string::npos;
}

/// Skoda has a file for each arm. Papers use one, and nothing in the files aligns the two.
inline Dataset read_skoda_arm(const std::vector<Path>& files) {
  require(files.size() == 1,
          "Skoda's two arms cannot be read together, so give the file of one of them: ",
          join(files, " or "));
  return read_skoda(files[0]);
}

inline std::optional<Dataset> read_published(const Path& root, const std::string& task) {
  const auto has = [&](std::string_view pattern, const char* folder = "") {
    return !entries_like(root / folder, pattern).empty();
  };
  if (has("S*-ADL*.dat") || has("S*-Drill.dat")) {
    return read_opportunity(root, within("--task", [&] {
                              return parse_value<OpportunityTask>(task.empty() ? "gestures" : task);
                            }));
  }
  if (has("*_labels.mat")) return read_unimib_shar(root, task);
  if (has("Inertial Signals", "train") || has("Inertial Signals", "test") ||
      has("subject_train.txt", "train"))
    return read_uci_har(root);
  if (has("acc_exp*_user*.txt", "RawData")) return read_hapt(root);
  if (const auto subjects = entries_like(root, "Subject*");
      !subjects.empty() && !entries_like(subjects[0], "a*t*.mat").empty()) {
    return read_usc_had(root);
  }
  if (const auto files = entries_like(root, "*_classall_clean.mat"); !files.empty())
    return read_skoda_arm(files);
  if (const auto files = entries_like(root, "Participant_*.csv");
      !files.empty() && has_sho_header(files[0]))
    return read_sho(root);
  if (has("*.ts")) return read_ts(entries_like(root, "*.ts"));
  return std::nullopt;
}

/// Empty unless the paths are those of a published or simulated data set.
inline std::optional<Dataset> read_known_set(const std::vector<Path>& paths,
                                             const std::string& task) {
  require(!paths.empty(), "no data was given");
  if (std::ranges::all_of(paths, [](const Path& path) { return path.extension() == ".ts"; }))
    return read_ts(paths);
  if (std::ranges::all_of(
          paths, [](const Path& path) { return text(path).ends_with("_classall_clean.mat"); }))
    return read_skoda_arm(paths);
  if (paths.size() > 1) return std::nullopt;
  const Path& path = paths[0];
  if (std::error_code error; path == "simulated" && !std::filesystem::exists(path, error))
    return simulate();
  // The archives unpack into these folders.
  for (const char* inner :
       {"", "UCI HAR Dataset", "dataset", "OpportunityUCIDataset/dataset", "data", "DataSet"}) {
    if (auto data = read_published(*inner == '\0' ? path : path / inner, task)) return data;
  }
  return std::nullopt;
}

/// Of the published sets, only .ts files are read from inside an archive. The
/// others would be misread as a user's own files, so they are an error.
inline std::optional<Dataset> read_known_set(const std::vector<Source>& sources) {
  std::vector<Source> ts;
  for (const Source& source : sources) {
    const bool uci = contains(source.name, "Inertial Signals/");
    require(
        !uci && !(contains(source.name, "RawData/acc_exp") || source.name.ends_with("-Drill.dat")),
        source.path,
        " is part of a published data set; unpack it if it is in an archive, and give that set's "
        "own folder");
    if (source.extension() == ".ts") ts.push_back(source);
  }
  const bool archive = !ts.empty() && std::ranges::all_of(sources, [](const Source& source) {
    return source.crc.has_value();
  });
  return archive ? std::optional(read_ts_sources(ts)) : std::nullopt;
}

}  // namespace harnn::detail
