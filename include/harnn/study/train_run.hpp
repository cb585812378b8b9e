#pragma once

// One command's worth of training: split, train, score, and write the model, its scores and a
// report.

#include <harnn/core/checksum.hpp>
#include <harnn/core/json_parser.hpp>
#include <harnn/core/stopwatch.hpp>
#include <harnn/data/prepare.hpp>
#include <harnn/data/spelling.hpp>
#include <harnn/infer/evaluate.hpp>
#include <harnn/io/csv.hpp>
#include <harnn/study/run_folder.hpp>

namespace harnn {

struct RunResult {
  Training training;
  /// Empty if a callback stopped the run, which leaves only a checkpoint; if there is no test set;
  /// and in every MPI process but rank 0.
  std::optional<Assessment> test{};
  std::vector<std::string> warnings{};
  /// The contents of metrics.json.
  std::string json{};
};

namespace detail {

/// The same for the same samples, however they are cut into windows.
inline std::string data_fingerprint(const Dataset& data) {
  Checksum checksum;
  for (const Recording& recording : data.recordings)
    checksum.add(bytes_of(std::span(recording.samples)));
  return text(data.samples(), '-', checksum.value());
}

/// Records how the windows were cut and split, so that `held_out` can find the test set again.
inline Classifier with_provenance(const Classifier& classifier, const Split& split,
                                  const SplitOptions& options) {
  const Dataset& data = split.train.dataset();
  const bool has_null = data.null_class && split.train.class_counts()[*data.null_class] > 0;
  Trained trained = classifier.contents();
  trained.info.provenance = to_settings(options);
  trained.info.provenance.merge(Settings{{"data", data.name},
                                         {"fingerprint", data_fingerprint(data)},
                                         {"labelling", format_value(split.train.labelling())},
                                         {"keep_null", text(has_null || !data.null_class)}});
  trained.info.provenance.merge(Settings(data.preparation));
  trained.info.provenance["trained_subjects"] = Json::array(split.train.subjects()).dump();
  return Classifier(std::move(trained));
}

/// The longest gap that was interpolated in the classifier's training data.
inline double training_max_gap(const Classifier& classifier) {
  return parse<double>(Settings(classifier.info().provenance)["max_gap"])
      .value_or(PrepareOptions{}.max_gap);
}

inline bool was_trained_on(const Classifier& classifier, const Dataset& data) {
  return Settings(classifier.info().provenance)["fingerprint"] == data_fingerprint(data);
}

/// For data that is not exactly the training data. Empty unless it has subjects of the same names.
inline std::string shared_subjects_warning(const Classifier& classifier, const Windows& windows) {
  const Settings& past = classifier.info().provenance;
  if (!past.contains("trained_subjects")) return {};
  const auto trained = parse_json(past.at("trained_subjects")).list<std::string>();
  std::vector<std::string> shared = windows.subjects();
  std::erase_if(shared, [&](const auto& name) { return std::ranges::count(trained, name) == 0; });
  if (shared.empty()) return {};
  return text("the model was trained on subjects named ", join(shared),
              "; if these are the same people, the scores are too good");
}

inline std::string predictions_csv(const Windows& windows, const WindowPredictions& predicted,
                                   const std::vector<std::string>& classes) {
  const Dataset& data = windows.dataset();
  std::string out = "recording,subject,time,truth,prediction,confidence\n";
  for (Index i = 0; i < windows.size(); ++i) {
    const Window window = windows[i];
    const Recording& recording = windows.recording(window);
    out += text(csv_field(recording.name), ',', csv_field(recording.subject), ',',
                fixed(data.time(recording, window.start + windows.length() - 1), 3), ',',
                csv_field(data.classes[window.label]), ',', csv_field(classes[predicted.labels[i]]),
                ',', fixed(predicted.confidences[i], 4), '\n');
  }
  return out;
}

inline Report run_report(const Plan& plan, const Split& split, const Training& training,
                         const std::optional<Assessment>& test, double seconds) {
  const Dataset& data = split.train.dataset();
  const History& history = training.history;
  Report report{
      .title = text(plan.model, plan.from ? " fine-tuned on " : " on ", data.name),
      .facts = {{"Data", describe_data(split.train)},
                {"Channels", join(data.format.filtered_channels())},
                {"Windows", describe_windows(split.train)},
                {"Test", test ? text(split.test.size(), " windows: ", split.description)
                              : split.description},
                {"Validation", history.validation.empty() ? "none" : history.validation},
                {"Model", text(grouped(training.classifier.network().parameter_count()),
                               " parameters, seed ", plan.seed, plan.settings.empty() ? "" : ", ",
                               describe_settings(plan.settings))},
                {"Training",
                 text("epoch ", history.best_epoch, " of ", history.epochs.size(), " kept",
                      history.refit.empty()
                          ? ""
                          : text(", then ", history.refit.size(), " on all training windows"),
                      "; ", duration(seconds), " on ", plan.device.name())}},
      .warnings =
          test ? warnings_for(data, *test, split.leaks, tests_new_subjects(split))
               : std::vector<
                     std::string>{"There is no score, because all of the data was trained on."},
      .notes = data.notes,
      .runs = {history},
      .assessment = test.value_or(Assessment())};
  if (history.ending == Ending::diverged) report.warnings.push_back(divergence_warning("The loss"));
  return report;
}

/// The plan as it is carried out. Without a test set everything must be trained on, so validation
/// subjects are held out only where a refit learns from them afterwards.
inline Plan settled(Plan plan, const Split& split) {
  if (plan.from) {
    plan.model = plan.from->network().name();
  } else if (split.test.empty() && (make_recipe(plan, split.train.size()).refit == 0 ||
                                    split.train.subjects().size() < 3)) {
    plan.settings.try_emplace("validation", "0");
  }
  return plan;
}

inline Json to_json(std::span<const WorstCase> worst) {
  Json list = Json::of(Json::Kind::array);
  for (const WorstCase& own : worst) {
    list.push(Json::object())
        .set(own.kind, own.name)
        .set("set", own.tested ? "test" : "training")
        .set("windows", own.windows)
        .set("errors", own.errors)
        .set("truth", own.truth)
        .set("prediction", own.prediction);
  }
  return list;
}

}  // namespace detail

/// Writes model.safetensors, metrics.json, report.html, predictions.csv and checkpoint.safetensors.
inline RunResult train_run(const Plan& wanted, const Windows& windows,
                           const SplitOptions& split_options, const Path& folder,
                           IfPresent if_present = IfPresent::refuse) {
  using namespace detail;
  const Stopwatch clock;
  windows.require_every_class();
  Split parts = split(windows, split_options);
  require(!parts.test.empty() || split_options.test_fraction == 0,
          "the test set has no labelled windows");
  const Plan plan = settled(wanted, parts);
  if (plan.team.leads()) claim_folder(folder, RunKind::training, if_present);
  const Path checkpoint = folder / "checkpoint.safetensors";
  const bool resume =
      plan.team.any(if_present == IfPresent::resume && std::filesystem::exists(checkpoint));
  if (if_present == IfPresent::resume && !resume && plan.log != nullptr && plan.team.leads())
    *plan.log << "there is no checkpoint yet, so training starts afresh\n";
  RunResult result{.training = train_plan(plan, parts, checkpoint, resume)};
  if (result.training.history.ending == Ending::stopped || !plan.team.leads()) return result;

  Classifier& classifier = result.training.classifier;
  classifier = with_provenance(classifier, parts, split_options);
  classifier.save(folder / "model.safetensors");
  // If the rest cannot be written, no earlier scores may stand beside the new model.
  remove_results(folder);
  if (plan.from) remove_checkpoints(folder);
  const WindowPredictions predicted = classify(classifier, parts.test);
  if (!parts.test.empty())
    result.test.emplace(classifier.classes(), classifier.info().null_class, parts.test.dataset())
        .add(parts.test, predicted.labels);
  write_atomically(folder / "predictions.csv",
                   predictions_csv(parts.test, predicted, classifier.classes()));
  std::vector<WorstCase> worst =
      worst_cases(parts.test, predicted.labels, classifier.classes(), true);
  std::ranges::copy(worst_cases(parts.train, classify(classifier, parts.train).labels,
                                classifier.classes(), false),
                    std::back_inserter(worst));

  Json metrics = Json::object();
  metrics.set("model", plan.model)
      .set("data", windows.dataset().name)
      .set("parameters", classifier.network().parameter_count())
      .set("seconds", clock.seconds())
      .set("split", parts.description)
      .set("leaks", parts.leaks)
      .set("test", result.test ? to_json(*result.test) : Json())
      .set("worst", to_json(std::span<const WorstCase>(worst)))
      .set("settings", Json::from(plan.settings))
      .set("recipe", plan.from ? Json("fine-tuning")
                               : Json::from(to_settings(make_recipe(plan, parts.train.size()))))
      .set("history", to_json(result.training.history));
  Report report = run_report(plan, parts, result.training, result.test, clock.seconds());
  report.worst = std::move(worst);
  if (!predicted.warning.empty())
    report.warnings.push_back("In the test set, " + predicted.warning);
  write_results(folder, metrics, report);
  result.warnings = report.warnings;
  result.json = metrics.dump(true);
  return result;
}

/// Which windows of some data to score a classifier on.
struct TestSet {
  Windows windows;
  std::string description;
  /// The windows that are not scored. It is empty if all are.
  Windows rest{};
  /// Empty unless the windows may be from people whom the classifier was trained on.
  std::string warning{};
};

/// If `data`, conformed to the classifier, is what `train_run` trained it on, the windows that were
/// held out then. Otherwise the published test set, or else everything. `all` always takes
/// everything. With `Trials::automatic`, a classifier of trials is scored on trials, unless the
/// data is far longer than they were.
inline TestSet held_out(const Classifier& classifier, Dataset data, bool all = false,
                        Index step = 0, Trials trials = Trials::automatic) {
  using namespace detail;
  Settings past = classifier.info().provenance;
  past.merge(Settings{{"labelling", "last"}, {"keep_null", "true"}});
  adopt_spellings(data.classes, classifier.classes());
  if (trials == Trials::automatic) {
    const std::optional<TrialFit>& fit = classifier.info().trials;
    const bool alike =
        fit && step == 0 &&
        TrialLengths(data).quantile(0.5) / 2 <= std::max(fit->longest, classifier.window());
    trials = alike ? Trials::on : Trials::off;
  }
  const Windows windows(std::move(data), {.length = classifier.window(),
                                          .step = step > 0 ? step : classifier.info().step,
                                          .labelling = parse_value<Labelling>(past["labelling"]),
                                          .keep_null = parse_value<bool>(past["keep_null"]),
                                          .trials = trials});
  const bool same = was_trained_on(classifier, windows.dataset());
  const bool trained_on_all =
      same && past["test_subjects"].empty() && parse<double>(past["test_fraction"]) == 0.0;
  if (all || trained_on_all || (!same && !has_published_split(windows.dataset()))) {
    return {.windows = windows,
            .description =
                same ? "all windows, including those that the model was trained on" : "all windows",
            .warning = same ? "" : shared_subjects_warning(classifier, windows)};
  }
  Split parts = same ? split(windows, from_settings<SplitOptions>(known_to<SplitOptions>(past)))
                     : published_split(windows);
  return {.windows = parts.test,
          .description = parts.description + (parts.leaks ? ", which leaks" : ""),
          .rest = std::move(parts.train),
          .warning = same ? "" : shared_subjects_warning(classifier, parts.test)};
}

}  // namespace harnn
