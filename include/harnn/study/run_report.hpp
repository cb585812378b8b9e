#pragma once

// What the reports of a training run and of a cross-validation share.

#include <harnn/data/seen.hpp>
#include <harnn/io/report.hpp>
#include <harnn/io/scores_json.hpp>
#include <harnn/study/plan.hpp>

namespace harnn::detail {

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

inline constexpr const char* random_split_warning =
    "This random split leaks: test windows overlap training windows or share their recordings, "
    "so the scores are too good.";

/// The recordings in which test windows have samples that the model of a plan will have been
/// trained on.
inline std::vector<std::string> leaking_recordings(const Plan& plan, const Split& split) {
  std::vector<Fingerprint> seen =
      plan.from ? plan.from->contents().fingerprints : std::vector<Fingerprint>();
  for (const Windows& windows : {split.train, split.validation}) add_fingerprints(seen, windows);
  return seen_recordings(seen, split.test);
}

inline std::vector<std::string> warnings_among(const std::vector<std::string>& notes) {
  std::vector<std::string> warnings;
  for (const std::string& note : notes) {
    if (note.starts_with(warning_prefix))
      warnings.push_back(note.substr(std::strlen(warning_prefix)));
  }
  return warnings;
}

/// What a reader of the scores must know. `leak` is empty, or says how the test data leaks.
inline std::vector<std::string> warnings_for(const Dataset& data, const Assessment& assessment,
                                             const std::string& leak, bool new_subjects) {
  std::vector<std::string> warnings;
  if (data.name == "simulated")
    warnings.emplace_back("The data is simulated. These scores say nothing about real recordings.");
  if (!leak.empty()) {
    warnings.push_back(leak);
  } else if (!new_subjects) {
    warnings.emplace_back(
        "The test windows are not known to be from new subjects, so expect lower scores on other "
        "people.");
  }
  const Confusion confusion = assessment.scores().confusion;
  if (const std::string untested = untested_classes_warning(confusion); !untested.empty())
    warnings.push_back(untested);
  std::ranges::copy(warnings_among(data.notes), std::back_inserter(warnings));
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

}  // namespace harnn::detail
