#pragma once

// What the folders of a training run and of a cross-validation share.

#include <harnn/io/report.hpp>
#include <harnn/io/scores_json.hpp>
#include <harnn/study/plan.hpp>

namespace harnn {

/// What to do if the output folder holds an earlier run.
enum class IfPresent : std::uint8_t { refuse, overwrite, resume };

namespace detail {

/// Makes sure, before any training, that the results can be written and will replace nothing
/// unasked.
inline void claim_folder(const Path& folder, IfPresent if_present) {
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
  const Path probe = folder / text(".probe-", ::getpid());
  within("cannot use the output folder", [&] { write_atomically(probe, "harnn"); });
  std::filesystem::remove(probe, error);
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
