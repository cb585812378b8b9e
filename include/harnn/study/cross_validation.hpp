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
  /// Settings and the values to try. Each fold takes the combination that validates best within its
  /// own training windows, so the pooled score is not chosen on what it tests.
  std::map<std::string, std::vector<std::string>> grid{};
};

struct CrossValidationResult {
  /// Of all folds and seeds. Empty if a callback stopped the work.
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
        pooled_(fresh()),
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
  }

  /// Fold after fold, each point of the grid with each seed.
  std::vector<FoldJob> jobs() const {
    std::vector<FoldJob> all;
    for (std::size_t fold = 0; fold < splits_.size(); ++fold) {
      for (std::size_t point = 0; point < points_.size(); ++point) {
        for (Index seed = 0; seed < options_.seeds; ++seed) {
          const Plan plan = plan_for(points_[point], seed);
          all.push_back(
              {.plan = plan,
               .split = &splits_[fold],
               .file = folder_ / "folds" / text(fold + 1, '-', point + 1, '-', plan.seed, ".json"),
               .title = text("fold ", fold + 1, " of ", splits_.size(), ", seed ", plan.seed,
                             points_[point].empty() ? "" : ", ", describe_settings(points_[point])),
               .needs_validation = points_.size() > 1});
        }
      }
    }
    return all;
  }

  /// Scores each fold by the point that validated best. `runs` are in the order of `jobs`.
  void choose(std::span<const FoldRun> runs) {
    const auto seeds = static_cast<std::size_t>(options_.seeds);
    for (const Split& split : splits_) {
      std::vector<double> merits(points_.size());
      for (std::size_t i = 0; i < merits.size() * seeds; ++i)
        merits[i / seeds] += ratio(runs[i].validation_f1(), options_.seeds);
      const std::size_t chosen = std::ranges::max_element(merits) - merits.begin();
      record(split, runs.subspan(chosen * seeds, seeds), chosen, merits);
      runs = runs.subspan(merits.size() * seeds);
    }
  }

  CrossValidationResult finish(double seconds) {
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
        .set("pooled", to_json(pooled_))
        .set("accuracy_over_seeds", spread_json(accuracies))
        .set("folds", std::move(folds_));

    report_.title = text(plan_.model, " on ", data.name, ", cross-validated");
    report_.facts.insert(report_.facts.begin(),
                         {{"Data", describe_data(windows_)},
                          {"Windows", describe_windows(windows_)},
                          {"Folds", text(splits_.size(), " by ", format_value(options_.by),
                                         ", pooled over ", options_.seeds, " seed(s)")}});
    report_.warnings =
        warnings_for(data, pooled_, false, std::ranges::all_of(splits_, tests_new_subjects));
    report_.warnings.insert(report_.warnings.end(), gaps_.begin(), gaps_.end());
    report_.notes = data.notes;
    report_.assessment = pooled_;
    if (plan_.team.leads()) write_results(folder_, metrics, report_);
    return {.pooled = pooled_, .warnings = report_.warnings, .json = metrics.dump(true)};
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

  void record(const Split& split, std::span<const FoldRun> runs, std::size_t point,
              const std::vector<double>& merits) {
    Assessment own = fresh();
    for (std::size_t seed = 0; seed < runs.size(); ++seed) {
      for (Assessment* assessment : {&own, &pooled_, &by_seed_[seed]})
        assessment->add(split.test, runs[seed].predictions);
      report_.runs.push_back(runs[seed].history);
    }
    const Scores scores = own.scores();
    const std::string name = text("Fold ", report_.facts.size() + 1);
    folds_.push(to_json(scores))
        .set("test", split.description)
        .set("chosen", Json::from(points_[point]))
        .set("validation_f1", Json::array(merits));
    report_.facts.emplace_back(
        name,
        text("accuracy ", html::percent(scores.accuracy), " on ", split.description.substr(0, 120),
             points_[point].empty() ? "" : " with ", describe_settings(points_[point])));
    for (int k = 0; const Index count : split.train.class_counts()) {
      if (count == 0 && scores.confusion.support(k) > 0) {
        gaps_.push_back(text(name, " has no training window of the class ",
                             scores.confusion.classes()[k], ", so it gets all of them wrong."));
      }
      ++k;
    }
  }

  const Plan& plan_;
  const Windows& windows_;
  const CrossValidationOptions& options_;
  Path folder_;
  std::vector<Split> splits_;
  std::vector<Settings> points_;
  Assessment pooled_;
  std::vector<Assessment> by_seed_;
  Json folds_ = Json::of(Json::Kind::array);
  std::vector<std::string> gaps_;
  Report report_;
};

}  // namespace detail

/// Tests every subject or recording once, with a model that was trained and validated without it.
/// Writes metrics.json and report.html. Each finished fold is kept in folds/, so that a second run
/// with `IfPresent::resume` does only the rest. The members of `plan.team` deal the
/// runs among them, and get the results of one process with the same threads.
inline CrossValidationResult cross_validate(const Plan& plan, const Windows& windows,
                                            const CrossValidationOptions& options,
                                            const Path& folder,
                                            IfPresent if_present = IfPresent::refuse) {
  const detail::Stopwatch clock;
  detail::require_positive("the number of seeds", options.seeds);
  detail::require(!windows.empty(), "the data has no labelled windows");
  detail::CrossValidation work(plan, windows, options, folder);
  if (plan.team.leads()) {
    detail::claim_folder(folder, if_present);
    if (if_present == IfPresent::overwrite) detail::remove_fold_files(folder / "folds");
  }
  const std::vector<detail::FoldRun> runs = detail::run_folds(work.jobs(), plan.team);
  if (runs.empty()) return {};
  work.choose(runs);
  return work.finish(clock.seconds());
}

}  // namespace harnn
