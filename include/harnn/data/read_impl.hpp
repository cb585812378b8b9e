#pragma once

#include <harnn/data/hapt.hpp>
#include <harnn/data/opportunity.hpp>
#include <harnn/data/read.hpp>
#include <harnn/data/sho.hpp>
#include <harnn/data/simulated.hpp>
#include <harnn/data/skoda.hpp>
#include <harnn/data/text.hpp>
#include <harnn/data/uci_har.hpp>
#include <harnn/data/uea.hpp>
#include <harnn/data/unimib_shar.hpp>
#include <harnn/data/usc_had.hpp>

namespace harnn {
namespace detail {

/// The entries of a folder whose names match a pattern, sorted. None if it is not a folder.
inline std::vector<Path> entries_like(const Path& folder, std::string_view pattern) {
  std::vector<Path> found;
  std::error_code error;
  for (std::filesystem::directory_iterator entry(folder, error), end; !error && entry != end;
       entry.increment(error)) {
    const std::string name = entry->path().filename();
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
    return read_skoda(files.back());
  if (const auto files = entries_like(root, "Participant_*.csv");
      !files.empty() && has_sho_header(files[0]))
    return read_sho(root);
  if (has("*.ts")) return read_ts(entries_like(root, "*.ts"));
  return std::nullopt;
}

inline Dataset read_any(const std::vector<Path>& paths, const ReadOptions& options) {
  require(!paths.empty(), "no data was given");
  if (std::ranges::all_of(paths, [](const Path& path) { return path.extension() == ".ts"; }))
    return read_ts(paths);
  if (paths.size() == 1) {
    const Path& path = paths[0];
    if (std::error_code error; path == "simulated" && !std::filesystem::exists(path, error))
      return simulate();
    if (path.native().ends_with("_classall_clean.mat")) return read_skoda(path);
    // The archives unpack into these folders.
    for (const char* inner :
         {"", "UCI HAR Dataset", "dataset", "OpportunityUCIDataset/dataset", "data", "DataSet"}) {
      if (auto data = read_published(*inner == '\0' ? path : path / inner, options.task))
        return std::move(*data);
    }
  }
  return read_text(paths, options.text);
}

}  // namespace detail

HARNN_INLINE Dataset read_dataset(const std::vector<Path>& paths, const ReadOptions& options) {
  Dataset data = detail::read_any(paths, options);
  detail::require(options.task.empty() || data.name.ends_with(' ' + options.task),
                  "--task is for OPPORTUNITY and UniMiB-SHAR, not ", data.name);
  if (data.rows_read == 0) data.rows_read = data.samples();
  if (!data.format.rate) data.format.rate = options.text.rate;
  if (!options.null_class.empty()) {
    const auto found = detail::find_name(data.classes, options.null_class);
    detail::require(found.has_value(), "--null-class: there is no class '", options.null_class,
                    "'; the classes are: ", detail::join(data.classes));
    data.null_class = static_cast<int>(found.value_or(0));
  }
  return data;
}

}  // namespace harnn
