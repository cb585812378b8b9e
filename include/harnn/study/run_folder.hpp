#pragma once

// The folder of a training run or of a cross-validation: who may write to it, and what is replaced.

#include <harnn/io/output.hpp>

namespace harnn {

/// What to do if the output folder holds an earlier run.
enum class IfPresent : std::uint8_t { refuse, overwrite, resume };

namespace detail {

enum class RunKind : std::uint8_t { training, cross_validation };

/// Those of a refit and of an ensemble's members too, such as checkpoint.2.refit.safetensors.
inline bool names_checkpoint(std::string_view name) {
  const auto parts = split(name, '.');
  return parts.size() > 1 && parts.front() == "checkpoint" && parts.back() == "safetensors" &&
         std::all_of(parts.begin() + 1, parts.end() - 1,
                     [](std::string_view part) { return part == "refit" || parse<int>(part); });
}

/// FOLD-POINT-SEED.json.
inline bool names_fold(std::string_view name) {
  return name.ends_with(".json") && name.find_first_not_of("0123456789-") == name.size() - 5 &&
         std::ranges::count(name, '-') == 2;
}

/// What a run writes or removes under that name, if anything.
inline std::optional<OwnFile> run_file_named(std::string_view name) {
  if (name == "model.safetensors") return OwnFile::model;
  if (name == "metrics.json") return OwnFile::metrics;
  if (name == "report.html") return OwnFile::training_report;
  if (name == "predictions.csv") return OwnFile::predictions;
  return names_checkpoint(name) ? std::optional(OwnFile::checkpoint) : std::nullopt;
}

inline std::array<Path, 2> fold_folders(const Path& folder) {
  return {folder / "folds" / "grid", folder / "folds"};
}

inline std::vector<Path> fold_files(const Path& folder) {
  std::vector<Path> files;
  std::error_code absent;
  for (const Path& own : fold_folders(folder)) {
    for (const auto& entry : std::filesystem::directory_iterator(own, absent)) {
      if (names_fold(text(entry.path().filename()))) files.push_back(entry.path());
    }
  }
  return files;
}

/// A log that the shell has just opened there is still empty.
inline bool holds_anything(const Path& folder) {
  std::error_code error;
  return std::ranges::any_of(std::filesystem::recursive_directory_iterator(folder, error),
                             [&](const auto& entry) {
                               return entry.is_regular_file(error) && entry.file_size(error) > 0 &&
                                      !text(entry.path().filename()).starts_with('.');
                             });
}

/// Throws if a run in this folder could harm a file of the user's, or hide their recordings.
/// `inputs` are the files and folders that it reads.
inline void guard_run_folder(const Path& folder, std::span<const Path> inputs = {}) {
  std::error_code error;
  const Path whole = std::filesystem::weakly_canonical(folder, error);
  Index files_here = 0;
  for (const Path& input : inputs) {
    const Path own = std::filesystem::weakly_canonical(input, error);
    const bool is_folder = std::filesystem::is_directory(own, error);
    files_here +=
        !is_folder && own.extension() != ".safetensors" && is_same_file(own.parent_path(), folder)
            ? 1
            : 0;
    const bool among_data = is_folder && std::filesystem::is_directory(folder, error) &&
                            std::ranges::mismatch(own, whole).in1 == own.end() &&
                            !is_run_folder(folder) && holds_anything(folder);
    require(!is_same_file(own, folder) && !among_data && files_here < 2, "the output folder ",
            folder, " holds the data; give the results a folder of their own, such as ",
            folder / "run");
  }
  for (const auto& entry : std::filesystem::directory_iterator(folder, error)) {
    if (const auto kind = run_file_named(text(entry.path().filename())))
      guard_output(entry.path(), *kind, inputs);
  }
  for (const Path& file : fold_files(folder)) guard_output(file, OwnFile::fold, inputs);
}

inline void remove_results(const Path& folder) {
  for (const char* name : {"metrics.json", "report.html", "predictions.csv"})
    std::filesystem::remove(folder / name);
}

inline void remove_checkpoints(const Path& folder) { remove_files(folder, names_checkpoint); }

inline void remove_folds(const Path& folder) {
  for (const Path& own : fold_folders(folder)) {
    remove_files(own, names_fold);
    std::error_code not_empty;
    if (std::filesystem::is_directory(own, not_empty)) std::filesystem::remove(own, not_empty);
  }
}

inline void remove_partial_files(const Path& folder) {
  remove_files(folder, [](const std::string& name) {
    return run_file_named(target_of_partial(name)).has_value();
  });
  for (const Path& own : fold_folders(folder))
    remove_files(own, [](const std::string& name) { return names_fold(target_of_partial(name)); });
}

inline void require_resumable(bool resumable, const Path& folder, const char* holds) {
  require(resumable, folder, " holds ", holds,
          ", which this command cannot resume; use --overwrite to replace it, or another --out");
}

/// A run may be resumed only by the command that began it.
inline void require_same_kind(const Path& folder, RunKind kind) {
  const auto has = [&](const char* name) { return std::filesystem::exists(folder / name); };
  const bool folds = has("folds");
  const bool checkpoint = has("checkpoint.safetensors");
  const bool training = kind == RunKind::training;
  const bool foreign =
      training ? !checkpoint && (folds || (has("metrics.json") && !has("model.safetensors")))
               : !folds && (checkpoint || has("model.safetensors"));
  require_resumable(!foreign, folder, training ? "a cross-validation" : "a training run");
}

/// Makes sure, before any training, that the results can be written and will replace nothing
/// unasked. The run must keep the lock until it has written them.
[[nodiscard]] inline std::unique_ptr<FolderLock> claim_folder(const Path& folder, RunKind kind,
                                                              IfPresent if_present) {
  std::error_code error;
  std::filesystem::create_directories(folder, error);
  require(!error, "cannot use the output folder ", folder, ": ", error.message());
  auto lock = std::make_unique<FolderLock>(folder);
  guard_run_folder(folder);
  for (const char* name : {"model.safetensors", "checkpoint.safetensors", "metrics.json",
                           "report.html", "predictions.csv", "folds"}) {
    require(if_present != IfPresent::refuse || !std::filesystem::exists(folder / name, error),
            folder,
            " holds an earlier run; use --resume to continue it, --overwrite to replace it, or "
            "another --out");
  }
  if (if_present == IfPresent::resume) require_same_kind(folder, kind);
  // A full disk shows now. If the run is killed here, the file is cleared as a partial one.
  const Path probe = folder / text("metrics.json", partial_mark, 0);
  within("cannot use the output folder", [&] { File::for_writing(probe, folder).write("harnn"); });
  remove_partial_files(folder);
  // The earlier results stay until there are new ones, but nothing of that run may be resumed.
  if (if_present == IfPresent::overwrite) remove_folds(folder);
  if (kind == RunKind::cross_validation) {
    if (if_present == IfPresent::overwrite) remove_checkpoints(folder);
    std::filesystem::create_directories(folder / "folds");
  }
  return lock;
}

}  // namespace detail

}  // namespace harnn
