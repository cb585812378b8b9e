// harnn train, crossval and evaluate.

#include <harnn/study/cross_validation.hpp>
#include <harnn/study/train_run.hpp>

#include "common.hpp"
#include "interrupt.hpp"
#include "team.hpp"

namespace harnn::cli {
namespace {

/// Ctrl-C ends training after the batch under way.
Plan interruptible(Plan plan) {
  catch_interrupts();
  plan.on_batch = [](const BatchReport& /*report*/) { return interrupted == 0; };
  return plan;
}

/// On the ranks that were launched, if any.
Plan team_plan(Arguments arguments) {
  detail::require(arguments.precision != "int8",
                  "--precision int8 is for predict, evaluate and bench; train without it");
  const ProcessGroup& team = launched_team();
  if (team.leads())
    detail::guard_run_folder(detail::to_path(arguments.out), input_paths(arguments));
  if (arguments.threads == 0) arguments.threads = threads_per_rank();
  Plan plan = plan_from(arguments);
  plan.team = team;
  if (!arguments.from.empty()) plan.from = load_model(arguments.from, plan.device);
  return plan;
}

int stopped() {
  if (launched_team().leads())
    std::cerr << "stopped; run the same command with --resume to continue\n";
  // The signal may have come to another rank.
  return 128 + (interrupted != 0 ? interrupted : SIGINT);
}

IfPresent if_present(const Arguments& arguments) {
  if (arguments.resume) return IfPresent::resume;
  return arguments.overwrite ? IfPresent::overwrite : IfPresent::refuse;
}

/// Whether the data is only a few examples of some class, from one person.
bool too_few_to_test(const Windows& windows) {
  return windows.subjects().size() < 2 &&
         std::ranges::any_of(
             windows.class_counts(), [](Index count) { return count > 0 && count < 20; });
}

Windows labelled_windows(const Arguments& arguments, const Plan& plan) {
  WindowOptions options = arguments.windows;
  Dataset data = plan.from ? data_for(*plan.from, arguments, options)
                           : prepare(read_data(arguments), prepare_options(arguments));
  const bool leads = launched_team().leads();
  if (leads) tell("note: ", data.notes);
  detail::require(!data.classes.empty(),
                  "the data has no labels; give it a label column (--label-column), a file of "
                  "intervals or marks (--labels), or files or "
                  "folders named by activity (--layout)");
  Windows windows(std::move(data), options);
  windows.require_every_class();
  if (!leads) return windows;
  std::cerr << detail::describe_data(windows) << '\n'
            << windows.size() << " windows of " << detail::describe_windows(windows) << '\n';
  if (windows.short_samples() > 0) {
    std::cerr << "note: " << windows.short_samples()
              << " samples lie in stretches shorter than a window, and are not used\n";
  }
  return windows;
}

/// A model without fingerprints knows its training data only if that is read as it was then.
Classifier knowing_its_data(const Classifier& parent, Arguments arguments) {
  if (!detail::unfingerprinted_past(parent).contains("fingerprint") || reads_a_pipe(arguments))
    return parent;
  Dataset data = read_to_score(parent, arguments);
  if (!detail::knows_whole(parent, data)) return parent;
  return detail::with_fingerprints(parent,
                                   held_out(parent, std::move(data), true).windows.dataset());
}

void show(const Arguments& arguments, const std::optional<Assessment>& assessment,
          const std::vector<std::string>& warnings, const std::string& json) {
  const std::string scores =
      assessment ? to_string(*assessment) : "no score: all of the data was trained on\n";
  std::cout << (arguments.json ? json + '\n' : scores) << std::flush;
  tell("warning: ", warnings);
  std::cerr << detail::text("wrote ", detail::to_path(arguments.out) / "report.html", '\n');
}

}  // namespace

int train(const Arguments& given) {
  Arguments arguments = given;
  Plan plan = team_plan(arguments);
  const Path checkpoint = detail::to_path(arguments.out) / "checkpoint.safetensors";
  arguments.read.text.as_in_version_2 =
      arguments.resume && std::filesystem::exists(checkpoint) && detail::began_earlier(checkpoint);
  if (plan.from) plan.from = knowing_its_data(*plan.from, arguments);
  const Windows windows = labelled_windows(arguments, plan);
  SplitOptions split = arguments.split;
  split.seed = arguments.seed;
  const bool asked = split.by != SplitBy::automatic || !split.test_subjects.empty();
  split.test_fraction = arguments.test_fraction.value_or(
      plan.from && !asked && too_few_to_test(windows) ? 0 : split.test_fraction);
  if (split.test_fraction == 0 && !split.test_subjects.empty())
    throw UsageError("--test-fraction 0 and --test-subjects contradict each other");
  const RunResult result = train_run(interruptible(plan), windows, split,
                                     detail::to_path(arguments.out), if_present(arguments));
  if (result.training.history.ending == Ending::stopped) return stopped();
  if (plan.team.leads()) show(arguments, result.test, result.warnings, result.json);
  return 0;
}

int crossval(const Arguments& arguments) {
  const Plan plan = team_plan(arguments);
  CrossValidationOptions options{.by = arguments.split.by, .seeds = arguments.seeds};
  for (const std::string& axis : arguments.grid) {
    const auto parts = detail::split(axis, '=');
    if (parts.size() != 2)
      throw UsageError("--grid takes name=value,value,..., got '" + axis + "'");
    std::string name(parts[0]);
    std::ranges::replace(name, '-', '_');
    options.grid[name] = detail::parse_list<std::string>(parts[1], ',');
  }
  Windows windows = labelled_windows(arguments, plan);
  if (arguments.without_test) windows = split(windows).train;
  if (options.by == SplitBy::automatic)
    options.by = windows.subjects().size() > 1 ? SplitBy::subject : SplitBy::recording;
  // Subjects are few enough to leave out one at a time, but recordings can be thousands.
  const Index usual =
      options.by == SplitBy::recording && windows.dataset().recordings.size() > 10 ? 5 : 0;
  options.folds = arguments.folds.value_or(usual);
  const CrossValidationResult result = cross_validate(
      interruptible(plan), windows, options, detail::to_path(arguments.out), if_present(arguments));
  if (!result.pooled) return stopped();
  if (plan.team.leads()) show(arguments, result.pooled, result.warnings, result.json);
  return 0;
}

int evaluate(const Arguments& given) {
  Arguments arguments = given;
  const Classifier classifier = load_model(arguments.model_file, device_from(arguments));
  Dataset data = read_to_score(classifier, arguments);
  tell("note: ", data.notes);
  const TestSet test = held_out(classifier, std::move(data), arguments.all, arguments.windows.step,
                                arguments.windows.trials);
  std::cerr << "scoring " << test.windows.size() << " windows: " << test.description << '\n';
  if (!test.warning.empty()) std::cerr << "warning: " << test.warning << '\n';
  const WindowPredictions predicted = classify(classifier, test.windows);
  Assessment assessment = detail::assess(classifier, test.windows, predicted);
  if (test.leaks) assessment.mark_as_leaking();
  if (!predicted.warning.empty()) std::cerr << "warning: " << predicted.warning << '\n';
  const std::vector<std::string> scored = assessment.scores().confusion.classes();
  for (const std::string& name : std::span(scored).subspan(classifier.classes().size())) {
    std::cerr << "warning: the model does not know the class '" << name
              << "', so its windows count as errors\n";
  }
  const std::string untested = detail::untested_classes_warning(assessment.scores().confusion);
  if (!untested.empty()) std::cerr << "warning: " << untested << '\n';
  std::cout << (arguments.json ? detail::to_json(assessment)
                                         .set("scored", test.description)
                                         .set("leaks", test.leaks)
                                         .set("unfamiliar",
                                              std::ranges::count_if(predicted.unfamiliarity,
                                                                    [](float x) { return x > 1; }))
                                         .dump(true) +
                                     '\n'
                               : to_string(assessment));
  return 0;
}

}  // namespace harnn::cli
