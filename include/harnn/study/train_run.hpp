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
#include <harnn/study/finish.hpp>
#include <harnn/study/run_folder.hpp>
#include <harnn/study/run_report.hpp>
#include <harnn/study/test_set.hpp>
#include <harnn/train/earlier_runs.hpp>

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

/// The same for runs that give the same model.
inline std::string identify_plan(const Plan& plan, const Split& split) {
  Checksum parent;
  if (plan.from) parent.add(bytes_of(Tensor<float>(plan.from->network().state()).values()));
  return text(Checksum()
                  .add(text(plan.model, ' ', plan.seed, ' ', plan.mrmr, ' ', parent.value(), ' ',
                            describe_settings(plan.settings), ' ', fingerprint(split.train)))
                  .value());
}

/// A checkpoint says for itself whether it is of this run. Without one, or for fine-tuning, which
/// has none, the folder may hold no model but that of an identical run.
inline void require_own_run(const Plan& plan, const std::string& identity, const Path& folder) {
  const bool checkpoint = std::filesystem::exists(folder / "checkpoint.safetensors");
  if (checkpoint && !plan.from) return;
  const Path model = folder / "model.safetensors";
  const auto stored = [](const Json& json, const Safetensors& /*tensors*/) {
    return json["provenance"].settings()["run"];
  };
  require_resumable(!checkpoint && (!std::filesystem::exists(model) ||
                                    read_archive(model, "model", stored) == identity),
                    folder, "another run");
}

/// What is known before training, and would make the scores mean less.
inline void warn_early(const Plan& plan, const Split& split, const std::string& leak) {
  if (plan.log == nullptr || !plan.team.leads()) return;
  if (!leak.empty()) *plan.log << warning_prefix << leak << '\n';
  if (const std::vector<std::string> absent = absent_classes(split.test);
      !absent.empty() && !split.test.empty())
    *plan.log << warning_prefix << "the test set (" << split.description << ") will not cover "
              << join(absent) << '\n';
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
                         const std::optional<Assessment>& test, const std::string& leak,
                         double seconds) {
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
          test ? warnings_for(data, *test, leak, tests_new_subjects(split))
               : std::vector<
                     std::string>{"There is no score, because all of the data was trained on."},
      .notes = data.notes,
      .runs = {history},
      .assessment = test.value_or(Assessment())};
  if (!test) std::ranges::copy(warnings_among(data.notes), std::back_inserter(report.warnings));
  if (plan.from && leak.empty())
    report.warnings.push_back(shared_subjects_warning(*plan.from, split.test));
  if (!plan.from) report.warnings.push_back(untrained_classes_warning(split.train));
  if (history.ending == Ending::diverged) report.warnings.push_back(divergence_warning("The loss"));
  std::erase(report.warnings, "");
  return report;
}

/// The plan as it is carried out. Without a test set everything must be trained on, so validation
/// subjects are held out only where a refit learns from them afterwards.
inline Plan settled(Plan plan, const Split& split) {
  if (plan.from) {
    plan.model = plan.from->network().name();
    plan.from = with_fingerprints(*plan.from, split.train.dataset());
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
  const auto split_by = [&](GroupRule rule) {
    Split own = split_by_rule(windows, split_options, rule);
    require(!own.test.empty() || split_options.test_fraction == 0,
            "the test set has no labelled windows");
    return own;
  };
  Split parts = split_by(GroupRule::every_class);
  const auto lock =
      wanted.team.leads() ? claim_folder(folder, RunKind::training, if_present) : nullptr;
  const Path checkpoint = folder / "checkpoint.safetensors";
  const bool resume =
      wanted.team.any(if_present == IfPresent::resume && std::filesystem::exists(checkpoint));
  if (resume && began_earlier(checkpoint)) parts = split_by(GroupRule::last);
  const Plan plan = settled(wanted, parts);
  const std::string identity = identify_plan(plan, parts);
  if (lock && if_present == IfPresent::resume) require_own_run(plan, identity, folder);
  if (lock && if_present == IfPresent::resume && !resume && plan.log != nullptr)
    *plan.log << "there is no checkpoint yet, so training starts afresh\n";
  const std::string leak =
      parts.leaks ? random_split_warning : leak_warning(leaking_recordings(plan, parts));
  warn_early(plan, parts, leak);

  RunResult result{.training = train_plan(plan, parts, checkpoint, resume)};
  if (result.training.history.ending == Ending::stopped || !plan.team.leads()) return result;
  Classifier& classifier = result.training.classifier;
  Settings provenance = provenance_of(windows, parts, split_options);
  provenance["run"] = identity;
  classifier = finished(classifier, plan, parts.train, std::move(provenance));
  classifier.save(folder / "model.safetensors");
  // If the rest cannot be written, no earlier scores may stand beside the new model.
  remove_results(folder);
  if (plan.from) remove_checkpoints(folder);
  const WindowPredictions predicted = classify(classifier, parts.test);
  if (!parts.test.empty())
    result.test.emplace(classifier.classes(), classifier.info().null_class, parts.test.dataset())
        .add(parts.test, predicted.labels);
  if (result.test && !leak.empty()) result.test->mark_as_leaking();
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
      .set("leaks", !leak.empty())
      .set("test", result.test ? to_json(*result.test) : Json())
      .set("worst", to_json(std::span<const WorstCase>(worst)))
      .set("settings", Json::from(plan.settings))
      .set("recipe", plan.from ? Json("fine-tuning")
                               : Json::from(to_settings(make_recipe(plan, parts.train.size()))))
      .set("history", to_json(result.training.history));
  Report report = run_report(plan, parts, result.training, result.test, leak, clock.seconds());
  report.worst = std::move(worst);
  if (!predicted.warning.empty())
    report.warnings.push_back("In the test set, " + predicted.warning);
  write_results(folder, metrics, report);
  result.warnings = report.warnings;
  result.json = metrics.dump(true);
  return result;
}

}  // namespace harnn
