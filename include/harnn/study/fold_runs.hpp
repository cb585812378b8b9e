#pragma once

// The trainings of a cross-validation. Each is kept in a file once it ends, and MPI processes
// divide the remaining ones among them.

#include <harnn/core/json_parser.hpp>
#include <harnn/infer/evaluate.hpp>
#include <harnn/study/run_folder.hpp>
#include <harnn/study/run_report.hpp>
#include <harnn/train/checkpoint.hpp>

namespace harnn::detail {

struct FoldJob {
  Plan plan;
  const Split* split;
  Path file;
  /// For the log.
  std::string title;
};

struct FoldRun {
  History history;
  /// Of the test windows.
  std::vector<int> predictions;
};

/// What must be the same for a stored result to stand for a job.
inline std::string identify(const FoldJob& job) {
  const Plan& plan = job.plan;
  return text(plan.model, ' ', plan.mrmr, ' ', fingerprint(job.split->train), ' ',
              fingerprint(job.split->test), ' ', describe_settings(plan.settings), ' ',
              describe_settings(to_settings(make_recipe(plan, job.split->train.size()))));
}

inline FoldRun parse_fold(const FoldJob& job, const std::string& stored) {
  return within(text(job.file), [&] {
    const Json json = parse_json(stored);
    FoldRun run{.history = history_from(json["history"]),
                .predictions = json["predictions"].list<int>()};
    const Index classes = std::ssize(job.split->test.dataset().classes);
    require(json["identity"].string() == identify(job),
            "it is of another model, recipe or data set; use --overwrite or another --out");
    require(std::ssize(run.predictions) == job.split->test.size() &&
                std::ranges::all_of(run.predictions, [&](int k) { return k >= 0 && k < classes; }),
            "its predictions do not fit the fold; delete the file to train that fold again");
    return run;
  });
}

/// Trains, and returns what it has stored. That is nothing if it was stopped.
inline std::string train_fold(const FoldJob& job, bool quietly) {
  Plan plan = job.plan;
  if (plan.log != nullptr) *plan.log << job.title + '\n' << std::flush;
  if (quietly) plan.log = nullptr;
  Split split = *job.split;
  const Training training = train_plan(plan, split);
  if (training.history.ending == Ending::stopped) return {};
  Json json = Json::object();
  json.set("identity", identify(job))
      .set("history", to_json(training.history))
      .set("predictions", Json::array(classify(training.classifier, split.test).labels));
  std::string stored = json.dump();
  std::filesystem::create_directories(job.file.parent_path());
  write_atomically(job.file, stored);
  return stored;
}

/// Every process gets every job's result, or none if any process was stopped.
inline std::vector<FoldRun> run_folds(const std::vector<FoldJob>& jobs, const ProcessGroup& team) {
  std::vector<FoldRun> runs(jobs.size());
  std::vector<std::size_t> left;
  for (std::size_t i = 0; i < jobs.size(); ++i) {
    const bool done = team.leads() && std::filesystem::exists(jobs[i].file);
    const std::string stored = team.broadcast(done ? read_file(jobs[i].file) : "", 0);
    if (stored.empty()) left.push_back(i);
    if (!stored.empty()) runs[i] = parse_fold(jobs[i], stored);
  }

  std::vector<std::string> fresh(left.size());
  bool stopped = false;
  for (std::size_t k = team.rank(); k < left.size() && !stopped; k += team.size()) {
    // The epochs of several processes would be mixed up on one screen.
    fresh[k] = train_fold(jobs[left[k]], team.size() > 1);
    stopped = fresh[k].empty();
  }
  if (team.any(stopped)) return {};
  for (std::size_t k = 0; k < left.size(); ++k) {
    const auto owner = static_cast<int>(k % team.size());
    runs[left[k]] = parse_fold(jobs[left[k]], team.broadcast(std::move(fresh[k]), owner));
  }
  return runs;
}

}  // namespace harnn::detail
