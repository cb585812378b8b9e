#pragma once

#include <harnn/core/stopwatch.hpp>
#include <harnn/study/fold_runs.hpp>

namespace harnn {

struct CrossValidationOptions {
  SplitBy by = SplitBy::subject;
  /// 0 leaves one subject or recording out at a time.
  Index folds = 0;
  /// Runs of each fold, with seeds counting up from the plan's.
  Index seeds = 1;
  /// Settings and the values to try. Each fold holds out a fifth of its own training windows, and
  /// takes the combination whose finished classifier scores best on them. So the pooled score is
  /// not chosen on what it tests.
  std::map<std::string, std::vector<std::string>> grid{};
};

struct CrossValidationResult {
  /// Of all folds, averaged over the seeds. Empty if a callback stopped the work.
  std::optional<Assessment> pooled{};
  std::vector<std::string> warnings{};
  /// The contents of metrics.json.
  std::string json{};
};

namespace detail {

inline std::vector<Settings> grid_points(const CrossValidationOptions& options) {
  std::vector<Settings> points(1);
  for (const auto& [name, values] : options.grid) {
    require(!values.empty() && points.size() * values.size() <= 10'000,
            "the grid needs a value for '", name, "', and at most 10,000 points");
    std::vector<Settings> more;
    for (const Settings& point : points) {
      for (const std::string& value : values) more.emplace_back(point)[name] = value;
    }
    points = std::move(more);
  }
  return points;
}

inline Json spread_json(const std::vector<double>& values) {
  double mean = 0;
  double squares = 0;
  for (const double value : values) mean += ratio(value, std::ssize(values));
  for (const double value : values) squares += (value - mean) * (value - mean);
  Json json = Json::object();
  json.set("mean", mean)
      .set("deviation", std::sqrt(ratio(squares, std::ssize(values) - 1)))
      .set("values", Json::array(values));
  return json;
}

inline double kept_epoch_f1(const History& history) {
  return history.best_epoch > 0 ? history.epochs[history.best_epoch - 1].validation_f1 : 0;
}

class CrossValidation {
 public:
  CrossValidation(const Plan& plan, const Windows& windows, const CrossValidationOptions& options,
                  Path folder)
      : plan_(plan),
        windows_(windows),
        options_(options),
        folder_(std::move(folder)),
        splits_(grouped_folds(windows, options.by, options.folds)),
        points_(grid_points(options)),
        chosen_(splits_.size()),
        merits_(splits_.size()),
        by_seed_(options.seeds, fresh()) {
    windows.require_every_class();
    // A point that cannot work is refused now, not hours in.
    const Dataset& data = windows.dataset();
    for (const Settings& point : points_) {
      make_model(
          plan_for(point, 0),
          {.format = data.format, .window = windows.length(), .classes = std::ssize(data.classes)});
      make_recipe(plan_for(point, 0), windows.size());
    }
    for (std::size_t fold = 0; points_.size() > 1 && fold < splits_.size(); ++fold) {
      Holdout parts = try_hold_out(splits_[fold].train, 0.2, SplitBy::automatic, 0);
      require(!parts.held.empty(), "a grid needs validation windows to choose by, and fold ",
              fold + 1, " has too few training windows to spare any");
      inner_splits_.push_back({.train = std::move(parts.kept), .test = std::move(parts.held)});
    }
  }

  /// Fold after fold, each point of the grid with each seed. There are none without a grid.
  std::vector<FoldJob> grid_jobs() const {
    std::vector<FoldJob> jobs;
    for (std::size_t fold = 0; fold < inner_splits_.size(); ++fold) {
      for (std::size_t point = 0; point < points_.size(); ++point)
        add_jobs(jobs, fold, point, inner_splits_[fold], folder_ / "folds" / "grid", ", trying ");
    }
    return jobs;
  }

  /// Takes the point with the best weighted F1 in each fold. `runs` are those of `grid_jobs`.
  void choose(std::span<const FoldRun> runs) {
    for (std::size_t fold = 0; fold < inner_splits_.size(); ++fold) {
      for (const Settings& point : points_) {
        const auto own = take_seeds(runs);
        merits_[fold].push_back(mean_over_seeds(inner_splits_[fold].test, own).weighted_f1);
        warn_of_divergence(own, text("In fold ", fold + 1, ", while trying ",
                                     describe_settings(point), ", the loss"));
      }
      chosen_[fold] = std::ranges::max_element(merits_[fold]) - merits_[fold].begin();
    }
  }

  /// Fold after fold, its chosen point with each seed, on all of the fold's training windows.
  std::vector<FoldJob> test_jobs() const {
    std::vector<FoldJob> jobs;
    for (std::size_t fold = 0; fold < splits_.size(); ++fold)
      add_jobs(jobs, fold, chosen_[fold], splits_[fold], folder_ / "folds", ", ");
    return jobs;
  }

  /// Throws if the folder has the results of another run. Each stored fold that has the name of one
  /// of this run's is checked when it is read.
  void require_own_folder() const {
    const std::vector<Path> stored = fold_files(folder_);
    std::vector<FoldJob> first = grid_jobs();
    if (first.empty()) first = test_jobs();
    const bool begun = !stored.empty() || std::filesystem::exists(folder_ / "metrics.json");
    require_resumable(
        !begun || std::ranges::any_of(
                      first,
                      [&](const FoldJob& job) { return std::ranges::count(stored, job.file) > 0; }),
        folder_, "another run");
  }

  /// `runs` are those of `test_jobs`.
  CrossValidationResult finish(std::span<const FoldRun> runs, double seconds) {
    for (std::size_t fold = 0; fold < splits_.size(); ++fold) record(fold, take_seeds(runs));
    Assessment pooled = Assessment::mean_of(by_seed_);
    if (!leaking_.empty()) pooled.mark_as_leaking();
    const Dataset& data = windows_.dataset();
    std::vector<double> accuracies;
    for (const Assessment& seed : by_seed_) accuracies.push_back(seed.scores().accuracy);
    Json grid = Json::of(Json::Kind::array);
    for (const Settings& point : points_) grid.push(Json::from(point));
    Json metrics = Json::object();
    metrics.set("model", plan_.model)
        .set("data", data.name)
        .set("by", format_value(options_.by))
        .set("seconds", seconds)
        .set("settings", Json::from(plan_.settings))
        .set("grid", std::move(grid))
        .set("leaks", !leaking_.empty())
        .set("pooled", to_json(pooled))
        .set("accuracy_over_seeds", spread_json(accuracies))
        .set("folds", std::move(folds_));

    report_.title = text(plan_.model, " on ", data.name, ", cross-validated");
    report_.facts.insert(
        report_.facts.begin(),
        {{"Data", describe_data(windows_)},
         {"Windows", describe_windows(windows_)},
         {"Folds",
          text(splits_.size(), " by ", format_value(options_.by),
               options_.seeds > 1 ? text(", averaged over ", options_.seeds,
                                         " seeds. The timeline and the events are the first seed's")
                                  : "")}});
    report_.warnings = warnings_for(data, pooled, leak_warning(leaking_),
                                    std::ranges::all_of(splits_, tests_new_subjects));
    report_.warnings.insert(report_.warnings.end(), fold_warnings_.begin(), fold_warnings_.end());
    report_.notes = data.notes;
    report_.assessment = pooled;
    if (plan_.team.leads()) {
      // These would be left from a training run that this one replaces.
      std::filesystem::remove(folder_ / "model.safetensors");
      remove_results(folder_);
      write_results(folder_, metrics, report_);
    }
    return {.pooled = pooled, .warnings = report_.warnings, .json = metrics.dump(true)};
  }

 private:
  Assessment fresh() const {
    return Assessment(windows_.dataset().classes, windows_.dataset().null_class,
                      windows_.dataset());
  }

  Plan plan_for(const Settings& point, Index seed) const {
    Plan plan = plan_;
    plan.team = {};
    plan.seed += seed;
    for (const auto& [name, value] : point) plan.settings[name] = value;
    return plan;
  }

  void add_jobs(std::vector<FoldJob>& jobs, std::size_t fold, std::size_t point, const Split& split,
                const Path& folder, const char* before_point) const {
    for (Index seed = 0; seed < options_.seeds; ++seed) {
      const Plan plan = plan_for(points_[point], seed);
      jobs.push_back({.plan = plan,
                      .split = &split,
                      .file = folder / text(fold + 1, '-', point + 1, '-', plan.seed, ".json"),
                      .title = text("fold ", fold + 1, " of ", splits_.size(), ", seed ", plan.seed,
                                    points_[point].empty() ? "" : before_point,
                                    describe_settings(points_[point]))});
    }
  }

  /// Takes the runs of one fold and point off the front of `runs`.
  std::span<const FoldRun> take_seeds(std::span<const FoldRun>& runs) const {
    return std::exchange(runs, runs.subspan(options_.seeds)).first(options_.seeds);
  }

  Scores mean_over_seeds(const Windows& test, std::span<const FoldRun> runs) const {
    std::vector<Assessment> by_seed(runs.size(), fresh());
    for (std::size_t seed = 0; seed < runs.size(); ++seed)
      by_seed[seed].add(test, runs[seed].predictions);
    return Assessment::mean_of(by_seed).scores();
  }

  void warn_of_divergence(std::span<const FoldRun> runs, const std::string& whose_loss) {
    if (std::ranges::any_of(runs, [](auto& run) { return run.history.ending == Ending::diverged; }))
      fold_warnings_.push_back(divergence_warning(whose_loss));
  }

  void record(std::size_t fold, std::span<const FoldRun> runs) {
    const Split& split = splits_[fold];
    const Settings& point = points_[chosen_[fold]];
    for (std::size_t seed = 0; seed < runs.size(); ++seed) {
      by_seed_[seed].add(split.test, runs[seed].predictions);
      report_.runs.push_back(runs[seed].history);
    }
    // Without a grid, this key has the trainer's own score of the epoch that it kept.
    if (merits_[fold].empty()) {
      double& merit = merits_[fold].emplace_back();
      for (const FoldRun& run : runs) merit += ratio(kept_epoch_f1(run.history), options_.seeds);
    }
    const Scores scores = mean_over_seeds(split.test, runs);
    const std::string name = text("Fold ", fold + 1);
    const std::vector<std::string> leaking = leaking_recordings(plan_, split);
    leaking_.insert(leaking_.end(), leaking.begin(), leaking.end());
    folds_.push(to_json(scores))
        .set("test", split.description)
        .set("leaks", !leaking.empty())
        .set("chosen", Json::from(point))
        .set("validation_f1", Json::array(merits_[fold]));
    report_.facts.emplace_back(
        name, text("accuracy ", html::percent(scores.accuracy), " on ",
                   utf8_prefix(split.description, 120), split.description.size() > 120 ? "..." : "",
                   point.empty() ? "" : " with ", describe_settings(point)));
    warn_of_divergence(runs, text("In fold ", fold + 1, ", the loss"));
    for (int k = 0; const Index count : split.train.class_counts()) {
      if (count == 0 && scores.confusion.support(k) > 0) {
        fold_warnings_.push_back(text(name, " has no training window of the class ",
                                      scores.confusion.classes()[k],
                                      ", so it gets all of them wrong."));
      }
      ++k;
    }
  }

  const Plan& plan_;
  const Windows& windows_;
  const CrossValidationOptions& options_;
  Path folder_;
  std::vector<Split> splits_;
  /// With a grid, each fold's training windows split again, to score the points on.
  std::vector<Split> inner_splits_;
  std::vector<Settings> points_;
  /// For each fold, the point that it takes, and the score of each point.
  std::vector<std::size_t> chosen_;
  std::vector<std::vector<double>> merits_;
  std::vector<Assessment> by_seed_;
  Json folds_ = Json::of(Json::Kind::array);
  std::vector<std::string> fold_warnings_;
  /// The recordings that some fold both trains and tests on.
  std::vector<std::string> leaking_;
  Report report_;
};

}  // namespace detail

/// Tests every subject or recording once, with a model that was trained and validated without it.
/// Writes metrics.json and report.html. Each finished fold is kept in folds/, so that a second run
/// with `IfPresent::resume` does only the rest. The processes of `plan.team` divide the
/// runs among them, and get the results of one process with the same threads.
inline CrossValidationResult cross_validate(const Plan& plan, const Windows& windows,
                                            const CrossValidationOptions& options,
                                            const Path& folder,
                                            IfPresent if_present = IfPresent::refuse) {
  const detail::Stopwatch clock;
  detail::require_positive("the number of seeds", options.seeds);
  detail::require(!windows.empty(), "the data has no labelled windows");
  detail::CrossValidation work(plan, windows, options, folder);
  const auto lock = plan.team.leads() ? detail::claim_folder(
                                            folder, detail::RunKind::cross_validation, if_present)
                                      : nullptr;
  if (lock && if_present == IfPresent::resume) work.require_own_folder();
  if (const auto jobs = work.grid_jobs(); !jobs.empty()) {
    const std::vector<detail::FoldRun> tried = detail::run_folds(jobs, plan.team);
    if (tried.empty()) return {};
    work.choose(tried);
  }
  const std::vector<detail::FoldRun> runs = detail::run_folds(work.test_jobs(), plan.team);
  if (runs.empty()) return {};
  return work.finish(runs, clock.seconds());
}

}  // namespace harnn
