#pragma once

#include <string>
#include <vector>

#include <harnn/data/holdout.hpp>

namespace harnn {

struct Split {
  Windows train{};
  /// Empty unless the publishers set it; the trainer then holds some of `train` out.
  Windows validation{};
  Windows test{};
  /// Which windows are the test set, in words.
  std::string description{};
  /// Whether test windows share samples or recordings with training windows.
  bool leaks = false;
};

struct SplitOptions {
  /// `automatic` takes the publishers' split where there is one.
  SplitBy by = SplitBy::automatic;
  /// 0 trains on everything, even a published test set.
  double test_fraction = 0.2;
  /// If given, these subjects are the test set.
  std::vector<std::string> test_subjects{};
  /// Of a random split.
  std::uint64_t seed = 0;

  void fields(auto&& visit) {
    visit("split", by);
    visit("test_fraction", test_fraction);
    visit("test_subjects", test_subjects);
    visit("split_seed", seed);
  }
};

inline bool has_published_split(const Dataset& data) {
  return std::ranges::count(data.recordings, Fold::test, &Recording::fold) > 0;
}

inline Split published_split(const Windows& windows) {
  const auto fold = [&](Fold wanted) {
    return windows.where(
        [&](const Window& window) { return windows.recording(window).fold == wanted; });
  };
  return {.train = fold(Fold::train),
          .validation = fold(Fold::validation),
          .test = fold(Fold::test),
          .description = "the published test set"};
}

namespace detail {

inline Split split_at(const Windows& windows, const Marks& marks, std::string description) {
  return {.train = windows.select(marks, kept),
          .test = windows.select(marks, held),
          .description = std::move(description)};
}

inline Split split_by_rule(const Windows& windows, const SplitOptions& options, GroupRule rule) {
  require(!windows.empty(), "the data has no labelled windows");
  if (!options.test_subjects.empty()) {
    const auto known = windows.subjects();
    for (const auto& subject : options.test_subjects) {
      require(std::ranges::count(known, subject) > 0, "there is no subject '", subject,
              "'; the subjects are: ", join(known));
    }
    Marks marks;
    for (Index i = 0; i < windows.size(); ++i) {
      const bool tested =
          std::ranges::count(options.test_subjects, windows.recording(windows[i]).subject) > 0;
      marks.push_back(tested ? held : kept);
    }
    return split_at(windows, marks, "subjects " + join(options.test_subjects));
  }
  if (options.test_fraction == 0)
    return split_at(windows, Marks(windows.size(), kept), "none: all windows are trained on");
  if (options.by == SplitBy::automatic && has_published_split(windows.dataset()))
    return published_split(windows);
  Holdout parts = hold_out(windows, options.test_fraction, options.by, options.seed, rule);
  return {.train = std::move(parts.kept),
          .test = std::move(parts.held),
          .description = std::move(parts.description),
          .leaks = parts.by == SplitBy::random};
}

}  // namespace detail

/// Separates training from test windows.
inline Split split(const Windows& windows, const SplitOptions& options = {}) {
  return detail::split_by_rule(windows, options, detail::GroupRule::every_class);
}

/// Grouped k-fold: every subject or recording is tested in exactly one of `folds` splits.
/// With `folds` at 0 each has a split of its own, which by subject is leave-one-subject-out.
inline std::vector<Split> grouped_folds(const Windows& windows, SplitBy by, Index folds = 0) {
  using namespace detail;
  require(by == SplitBy::subject || by == SplitBy::recording,
          "folds are by subject or by recording, not by ", format_value(by));
  const Groups groups(windows, by);
  const std::string what = format_value(by) + 's';
  require(groups.size() >= 2, "cross-validation needs at least 2 ", what, ", and the data has ",
          groups.size());
  if (folds == 0) folds = groups.size();
  require(folds >= 2 && folds <= groups.size(), "the folds must be from 2 to ", groups.size(),
          ", the number of ", what, ", got ", folds);

  // Dealing the groups out class by class spreads each class over the folds.
  const bool by_class = groups.each_of_one_class();
  std::vector<Index> fold_of(groups.size());
  Index dealt = 0;
  for (Index label = 0; dealt < groups.size(); ++label) {
    for (Index group = 0; group < groups.size(); ++group) {
      if (!by_class || groups.main_class(group) == label) fold_of[group] = dealt++ % folds;
    }
  }
  std::vector<Split> splits;
  for (Index fold = 0; fold < folds; ++fold) {
    Marks marks;
    for (const Index group : groups.of_window)
      marks.push_back(fold_of[group] == fold ? held : kept);
    std::vector<std::string> tested;
    for (Index group = 0; group < groups.size(); ++group) {
      if (fold_of[group] == fold) tested.push_back(groups.names[group]);
    }
    splits.push_back(split_at(windows, marks, what + ' ' + join(tested)));
  }
  return splits;
}

}  // namespace harnn
