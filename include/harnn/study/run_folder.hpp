#pragma once

// What the folders of a training run and of a cross-validation share.

#include <harnn/io/report.hpp>
#include <harnn/io/scores_json.hpp>
#include <harnn/study/plan.hpp>

namespace harnn {

/// What to do if the output folder holds an earlier run.
enum class IfPresent : std::uint8_t { refuse, overwrite, resume };

namespace detail {

enum class RunKind : std::uint8_t { training, cross_validation };

/// Removes the files in a folder whose names `ours` accepts, and leaves whatever else is there.
inline void remove_files(const Path& folder, bool (*ours)(const std::string& name)) {
  std::error_code absent;
  std::vector<Path> found;
  for (const auto& entry : std::filesystem::directory_iterator(folder, absent)) {
    if (ours(text(entry.path().filename()))) found.push_back(entry.path());
  }
  for (const Path& file : found) std::filesystem::remove(file);
}

inline void remove_results(const Path& folder) {
  for (const char* name : {"metrics.json", "report.html", "predictions.csv"})
    std::filesystem::remove(folder / name);
}

/// Those of a refit and of an ensemble's members too, such as checkpoint.2.refit.safetensors.
inline void remove_checkpoints(const Path& folder) {
  remove_files(folder, [](const std::string& name) {
    const auto parts = split(name, '.');
    return parts.size() > 1 && parts.front() == "checkpoint" && parts.back() == "safetensors" &&
           std::all_of(parts.begin() + 1, parts.end() - 1,
                       [](std::string_view part) { return part == "refit" || parse<int>(part); });
  });
}

inline void remove_folds(const Path& folder) {
  for (const Path& own : {folder / "folds" / "grid", folder / "folds"}) {
    remove_files(own, [](const std::string& name) {
      return name.ends_with(".json") && name.find_first_not_of("0123456789-") == name.size() - 5;
    });
    std::error_code not_empty;
    std::filesystem::remove(own, not_empty);
  }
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
  require(!foreign, folder, " holds ", training ? "a cross-validation" : "a training run",
          ", which this command cannot resume; use --overwrite to replace it, or another --out");
}

/// Makes sure, before any training, that the results can be written and will replace nothing
/// unasked.
inline void claim_folder(const Path& folder, RunKind kind, IfPresent if_present) {
  std::error_code error;
  std::filesystem::create_directories(folder, error);
  require(!error, "cannot use the output folder ", folder, ": ", error.message());
  for (const char* name :
       {"model.safetensors", "checkpoint.safetensors", "metrics.json", "report.html", "folds"}) {
    require(if_present != IfPresent::refuse || !std::filesystem::exists(folder / name, error),
            folder,
            " holds an earlier run; use --resume to continue it, --overwrite to replace it, or "
            "another --out");
  }
  if (if_present == IfPresent::resume) require_same_kind(folder, kind);
  const Path probe = folder / text(".probe-", platform::process_id());
  within("cannot use the output folder", [&] { write_atomically(probe, "harnn"); });
  std::filesystem::remove(probe, error);
  // The earlier results stay until there are new ones, but nothing of that run may be resumed.
  if (if_present == IfPresent::overwrite) remove_folds(folder);
  if (kind == RunKind::cross_validation) {
    remove_checkpoints(folder);
    std::filesystem::create_directories(folder / "folds");
  }
}

inline std::string divergence_warning(std::string_view whose_loss) {
  return text(whose_loss, " turned NaN, so training stopped early and kept its best epoch.");
}

inline std::string describe_data(const Windows& windows) {
  const Dataset& data = windows.dataset();
  const std::size_t people = subjects(data).size();
  return text(data.name, ": ", data.recordings.size(), " recording(s), ",
              people > 0 ? text(people, " subject(s), ") : "", data.format.channels.size(),
              " channel(s)", data.format.rate ? text(" at ", *data.format.rate, " Hz") : "");
}

inline std::string describe_windows(const Windows& windows) {
  if (windows.trials())
    return text(windows.length(),
                " samples, each a whole trial that is stretched to fit (--trials)");
  return text(windows.length(), " samples, ", windows.step(), " apart, labelled by ",
              windows.labelling() == Labelling::last ? "the last sample" : "majority");
}

inline std::string describe_settings(const Settings& settings) {
  std::vector<std::string> parts;
  for (const auto& [name, value] : settings) parts.push_back(text(name, '=', value));
  return join(parts);
}

/// Empty if the scores cover every class.
inline std::string untested_classes_warning(const Confusion& confusion) {
  std::vector<std::string> untested;
  for (int k = 0; k < confusion.size(); ++k) {
    if (confusion.support(k) == 0 && k != confusion.null_class())
      untested.push_back(confusion.classes()[k]);
  }
  return untested.empty()
             ? ""
             : text("No test window has the class ", join(untested), ". The scores cover only ",
                    confusion.size() - std::ssize(untested), " of ", confusion.size(), " classes.");
}

/// What a reader of the scores must know.
inline std::vector<std::string> warnings_for(const Dataset& data, const Assessment& assessment,
                                             bool leaks, bool new_subjects) {
  std::vector<std::string> warnings;
  if (data.name == "simulated")
    warnings.emplace_back("The data is simulated. These scores say nothing about real recordings.");
  if (leaks) {
    warnings.emplace_back(
        "This random split leaks: test windows overlap training windows or share their recordings, "
        "so the scores are too good.");
  } else if (!new_subjects) {
    warnings.emplace_back(
        "The test windows are not known to be from new subjects, so expect lower scores on other "
        "people.");
  }
  const Confusion confusion = assessment.scores().confusion;
  if (const std::string untested = untested_classes_warning(confusion); !untested.empty())
    warnings.push_back(untested);
  for (const std::string& note : data.notes) {
    if (note.starts_with(warning_prefix))
      warnings.push_back(note.substr(std::strlen(warning_prefix)));
  }
  if (confusion.total() < 50)
    warnings.push_back(
        text("There are only ", confusion.total(), " test windows, so the scores are rough."));
  return warnings;
}

inline bool tests_new_subjects(const Split& split) {
  const std::vector<std::string> trained = split.train.subjects();
  const std::vector<std::string> tested = split.test.subjects();
  return !tested.empty() && std::ranges::find_first_of(tested, trained) == tested.end();
}

inline void write_results(const Path& folder, Json& metrics, const Report& report) {
  metrics.set("warnings", Json::array(report.warnings)).set("notes", Json::array(report.notes));
  write_report(folder / "report.html", report);
  write_atomically(folder / "metrics.json", metrics.dump(true) + '\n');
}

}  // namespace detail
}  // namespace harnn
