#pragma once

#include <harnn/core/stopwatch.hpp>
#include <harnn/infer/evaluate.hpp>
#include <harnn/io/json_parser.hpp>
#include <harnn/study/run_folder.hpp>
#include <harnn/train/checkpoint.hpp>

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

struct FoldRun {
  History history;
  std::vector<int> predictions;

  double validation_f1() const {
    return history.best_epoch > 0 ? history.epochs[history.best_epoch - 1].validation_f1 : 0;
  }
};

/// Trains one fold, unless `file` holds the result of that very training. Empty if it was stopped.
inline std::optional<FoldRun> run_fold(const Plan& plan, Split split, const Path& file,
                                       bool reuse) {
  const std::string identity =
      text(plan.model, ' ', plan.mrmr, ' ', fingerprint(split.train), ' ', fingerprint(split.test),
           ' ', describe_settings(plan.settings), ' ',
           describe_settings(to_settings(make_recipe(plan, split.train.size()))));
  if (reuse && std::filesystem::exists(file)) {
    const std::string stored = read_file(file);
    const Json json = within(file.native(), [&] { return parse_json(stored); });
    require(json["identity"].string() == identity, file,
            " is of another model, recipe or data set; use --overwrite or another --out");
    return FoldRun{.history = history_from(json["history"]),
                   .predictions = json["predictions"].list<int>()};
  }
  Training training = carry_out(plan, split);
  if (training.history.ending == Ending::stopped) return std::nullopt;
  FoldRun run{.history = std::move(training.history),
              .predictions = classify(training.classifier, split.test).labels};
  Json json = Json::object();
  json.set("identity", identity)
      .set("history", to_json(run.history))
      .set("predictions", Json::array(run.predictions));
  write_atomically(file, json.dump());
  return run;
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
                  Path folder, bool reuse)
      : plan_(plan),
        windows_(windows),
        options_(options),
        folder_(std::move(folder)),
        reuse_(reuse),
        splits_(grouped_folds(windows, options.by, options.folds)),
        points_(grid_points(options)),
        pooled_(fresh()),
        by_seed_(options.seeds, fresh()) {
    // A point that cannot work is refused now, not hours in.
    const Dataset& data = windows.dataset();
    for (const Settings& point : points_) {
      make_model(
          plan_for(point, 0),
          {.format = data.format, .window = windows.length(), .classes = std::ssize(data.classes)});
      make_recipe(plan_for(point, 0), windows.size());
    }
  }

  /// False if it was stopped.
  bool run() {
    for (std::size_t fold = 0; fold < splits_.size(); ++fold) {
      std::vector<FoldRun> best;
      std::size_t chosen = 0;
      std::vector<double> merits;
      for (std::size_t point = 0; point < points_.size(); ++point) {
        std::vector<FoldRun> runs = run_seeds(fold, point);
        if (runs.empty()) return false;
        merits.push_back(0);
        for (const FoldRun& each : runs)
          merits.back() += ratio(each.validation_f1(), options_.seeds);
        if (point > 0 && merits[point] <= merits[chosen]) continue;
        best = std::move(runs);
        chosen = point;
      }
      record(splits_[fold], best, chosen, merits);
    }
    return true;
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
    write_results(folder_, metrics, report_);
    return {.pooled = pooled_, .warnings = report_.warnings, .json = metrics.dump(true)};
  }

 private:
  Assessment fresh() const {
    return Assessment(windows_.dataset().classes, windows_.dataset().null_class,
                      windows_.dataset());
  }

  Plan plan_for(const Settings& point, Index seed) const {
    Plan plan = plan_;
    plan.seed += seed;
    for (const auto& [name, value] : point) plan.settings[name] = value;
    return plan;
  }

  /// Empty if it was stopped.
  std::vector<FoldRun> run_seeds(std::size_t fold, std::size_t point) const {
    std::vector<FoldRun> runs;
    for (Index seed = 0; seed < options_.seeds; ++seed) {
      const Plan plan = plan_for(points_[point], seed);
      if (plan.log != nullptr) {
        *plan.log << text("fold ", fold + 1, " of ", splits_.size(), ", seed ", plan.seed, ' ',
                          describe_settings(points_[point]), '\n');
      }
      auto run = run_fold(
          plan, splits_[fold],
          folder_ / "folds" / text(fold + 1, '-', point + 1, '-', plan.seed, ".json"), reuse_);
      if (!run) return {};
      require(points_.size() == 1 || !run->history.validation.empty(),
              "a grid needs validation windows to choose by, and fold ", fold + 1, " has none");
      runs.push_back(std::move(*run));
    }
    return runs;
  }

  void record(const Split& split, const std::vector<FoldRun>& runs, std::size_t point,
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
  bool reuse_;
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
/// with `IfPresent::resume` does only the rest.
inline CrossValidationResult cross_validate(const Plan& plan, const Windows& windows,
                                            const CrossValidationOptions& options,
                                            const Path& folder,
                                            IfPresent if_present = IfPresent::refuse) {
  const detail::Stopwatch clock;
  detail::require_positive("the number of seeds", options.seeds);
  detail::require(!windows.empty(), "the data has no labelled windows");
  detail::CrossValidation work(plan, windows, options, folder, if_present == IfPresent::resume);
  detail::claim_folder(folder, if_present);
  std::filesystem::create_directory(folder / "folds");
  return work.run() ? work.finish(clock.seconds()) : CrossValidationResult{};
}

}  // namespace harnn
