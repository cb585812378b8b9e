#pragma once

// Records a run's test set in its model, and finds it again.

#include <harnn/data/prepare.hpp>
#include <harnn/data/seen.hpp>
#include <harnn/data/spelling.hpp>
#include <harnn/infer/provenance.hpp>
#include <harnn/study/plan.hpp>

namespace harnn {

/// Which windows of some data to score a classifier on.
struct TestSet {
  Windows windows;
  std::string description;
  /// The windows that are not scored. It is empty if all are.
  Windows rest{};
  /// Empty unless the classifier was trained on some of the windows' samples, or may have been on
  /// the same people.
  std::string warning{};
  /// Whether it was trained on some of their samples.
  bool leaks = false;
};

namespace detail {

/// Where each recording starts, and the last ends, if they are laid end to end.
inline std::vector<Index> recording_starts(const Dataset& data) {
  std::vector<Index> starts(1);
  for (const Recording& recording : data.recordings)
    starts.push_back(starts.back() + recording.length());
  return starts;
}

/// The samples at which a test window may start, as pairs of a first and one past the last. At
/// another step, such windows still share no sample with the others.
inline std::vector<Index> test_ranges(const Windows& all, const Windows& test) {
  const std::vector<Index> starts = recording_starts(all.dataset());
  std::vector<Index> ranges;
  bool open = false;
  for (Index i = 0, next = 0; i < all.size() && next < test.size(); ++i) {
    const Window window = all[i];
    const bool tested =
        window.recording == test[next].recording && window.start == test[next].start;
    const bool goes_on = std::exchange(open, tested);
    if (!tested) continue;
    ++next;
    const Index at = starts[window.recording] + window.start;
    const bool first = i == 0 || all[i - 1].recording != window.recording;
    const bool last = i + 1 == all.size() || all[i + 1].recording != window.recording;
    if (!goes_on) ranges.insert(ranges.end(), {first ? starts[window.recording] : at, 0});
    ranges.back() = last ? starts[window.recording + 1] : at + 1;
  }
  return ranges;
}

/// How `all` were cut and split. A random split has too many ranges to store, and follows from its
/// seed.
inline Settings provenance_of(const Windows& all, const Split& split, const SplitOptions& options) {
  const Dataset& data = split.train.dataset();
  const bool has_null = data.null_class && all.class_counts()[*data.null_class] > 0;
  Settings provenance = to_settings(options);
  provenance.merge(Settings{{"data", data.name},
                            {"fingerprint", data_checksum(data)},
                            {"labelling", format_value(all.labelling())},
                            {"keep_null", text(has_null || !data.null_class)}});
  provenance.merge(Settings(data.preparation));
  if (!split.leaks)
    provenance.merge(Settings{{"test_set", split.description},
                              {"test_ranges", format_value(test_ranges(all, split.test))}});
  return provenance;
}

/// The split of a classifier's own training data.
inline Split split_as_in_training(const Windows& windows, const Settings& past) {
  // Files of versions 1 and 2 store only the flags.
  if (!past.contains("test_ranges"))
    return split_by_rule(windows, from_settings<SplitOptions>(known_to<SplitOptions>(past)),
                         GroupRule::last);
  const std::vector<Index> starts = recording_starts(windows.dataset());
  const auto ranges = parse_list<Index>(past.at("test_ranges"), ',');
  require(std::ranges::is_sorted(ranges), "the model's record of its test set is damaged");
  Marks marks;
  for (Index i = 0; i < windows.size(); ++i) {
    const Index passed =
        std::ranges::upper_bound(ranges, starts[windows[i].recording] + windows[i].start) -
        ranges.begin();
    marks.push_back(passed % 2 == 1 ? held : kept);
  }
  return split_at(windows, marks, Settings(past)["test_set"]);
}

/// Cut as the classifier's training data was.
inline Windows windows_as_in_training(const Classifier& classifier, Dataset data, Index step,
                                      Trials trials) {
  Settings past = classifier.info().provenance;
  past.merge(Settings{{"labelling", "last"}, {"keep_null", "true"}});
  return Windows(std::move(data), {.length = classifier.window(),
                                   .step = step > 0 ? step : classifier.info().step,
                                   .labelling = parse_value<Labelling>(past["labelling"]),
                                   .keep_null = parse_value<bool>(past["keep_null"]),
                                   .trials = trials});
}

/// Adds the fingerprints of `unfingerprinted_past`, if `data` is its training data.
inline Classifier with_fingerprints(const Classifier& classifier, const Dataset& data) {
  const Settings past = unfingerprinted_past(classifier);
  if (!was_trained_on(past, data)) return classifier;
  const Split split =
      split_as_in_training(windows_as_in_training(classifier, data, 0, Trials::off), past);
  Trained trained = classifier.contents();
  for (const Windows& seen : {split.train, split.validation})
    add_fingerprints(trained.fingerprints, seen);
  return Classifier(std::move(trained));
}

/// Whether conformed data is exactly the classifier's training data, or that of
/// `unfingerprinted_past`.
inline bool knows_whole(const Classifier& classifier, const Dataset& data) {
  std::optional<Dataset> stretched;
  if (classifier.info().trials) fit_trials(stretched.emplace(data), classifier.window());
  const Dataset& own = stretched ? *stretched : data;
  return was_trained_on(classifier.info().provenance, own) ||
         was_trained_on(unfingerprinted_past(classifier), own);
}

/// The longest gap that was interpolated in the classifier's training data.
inline double training_max_gap(const Classifier& classifier) {
  return parse<double>(Settings(classifier.info().provenance)["max_gap"])
      .value_or(PrepareOptions{}.max_gap);
}

}  // namespace detail

/// If `data`, conformed to the classifier, is what `train_run` trained it on, the windows that were
/// held out then. Otherwise the published test set, or else everything. `all` always takes
/// everything. With `Trials::automatic`, a classifier of trials is scored on trials, unless the
/// data is far longer than they were.
inline TestSet held_out(const Classifier& classifier, Dataset data, bool all = false,
                        Index step = 0, Trials trials = Trials::automatic) {
  using namespace detail;
  adopt_spellings(data.classes, classifier.classes());
  if (trials == Trials::automatic) {
    const std::optional<TrialFit>& fit = classifier.info().trials;
    const bool alike =
        fit && step == 0 &&
        TrialLengths(data).quantile(0.5) / 2 <= std::max(fit->longest, classifier.window());
    trials = alike ? Trials::on : Trials::off;
  }
  const Windows windows = windows_as_in_training(classifier, std::move(data), step, trials);
  const bool same = was_trained_on(classifier.info().provenance, windows.dataset());
  Split parts;
  if (!all && same) parts = split_as_in_training(windows, classifier.info().provenance);
  if (!all && !same && has_published_split(windows.dataset())) parts = published_split(windows);
  if (parts.test.empty())
    parts = {.test = windows,
             .description = same ? "all windows, including those that the model was trained on"
                                 : "all windows"};
  const std::vector<std::string> seen = seen_recordings(
      with_fingerprints(classifier, windows.dataset()).contents().fingerprints, parts.test);
  return {.windows = parts.test,
          .description = parts.description + (parts.leaks ? ", which leaks" : ""),
          .rest = parts.train,
          .warning = seen.empty() && !same ? shared_subjects_warning(classifier, parts.test)
                                           : leak_warning(seen),
          .leaks = parts.leaks || !seen.empty() || (same && parts.train.empty())};
}

}  // namespace harnn
