#pragma once

#include <algorithm>
#include <optional>
#include <span>

#include <harnn/core/config.hpp>
#include <harnn/core/error.hpp>

namespace harnn {

/// Errors in whole events, after Ward, Lukowicz and Gellersen (2011). An event is an unbroken run
/// of one class other than Null, and two events match if they have the same class and overlap.
struct EventScores {
  Index events = 0;  ///< in the truth
  Index predicted_events = 0;
  Index correct = 0;         ///< true events matched one to one
  Index deletions = 0;       ///< true events with no match
  Index fragmentations = 0;  ///< true events with several matches
  Index merges = 0;          ///< true events whose match also covers another
  Index insertions = 0;      ///< predicted events with no match

  /// Adds the events of one unbroken stretch of labels.
  void add(std::span<const int> truth, std::span<const int> prediction,
           std::optional<int> null_class = {}) {
    detail::require(truth.size() == prediction.size(), "event scores: ", truth.size(),
                    " true labels but ", prediction.size(), " predictions");
    for (Run run = run_at(truth, 0); run.first < truth.size(); run = run_at(truth, run.last)) {
      if (truth[run.first] == null_class) continue;
      const Index matches = count_matches(run, truth[run.first], prediction);
      // Only a prediction that sticks out of an end can reach another true event.
      const auto shared = [&](std::size_t end) {
        return prediction[end] == truth[end] &&
               count_matches(run_at(prediction, end), truth[end], truth) > 1;
      };
      const bool merged = shared(run.first) || shared(run.last - 1);
      ++events;
      deletions += matches == 0 ? 1 : 0;
      fragmentations += matches > 1 ? 1 : 0;
      merges += merged ? 1 : 0;
      correct += matches == 1 && !merged ? 1 : 0;
    }
    for (Run run = run_at(prediction, 0); run.first < truth.size();
         run = run_at(prediction, run.last)) {
      if (prediction[run.first] == null_class) continue;
      ++predicted_events;
      insertions += count_matches(run, prediction[run.first], truth) == 0 ? 1 : 0;
    }
  }

 private:
  struct Run {
    std::size_t first;
    std::size_t last;
  };

  /// The run of equal labels around `at`.
  static Run run_at(std::span<const int> labels, std::size_t at) {
    Run run{.first = at, .last = at};
    if (at >= labels.size()) return run;
    while (run.first > 0 && labels[run.first - 1] == labels[at]) --run.first;
    while (run.last < labels.size() && labels[run.last] == labels[at]) ++run.last;
    return run;
  }

  /// The runs of `label` in `labels` that overlap `run`.
  static Index count_matches(Run run, int label, std::span<const int> labels) {
    Index count = 0;
    for (std::size_t i = run.first; i < run.last; ++i) {
      count += labels[i] == label && (i == run.first || labels[i - 1] != label) ? 1 : 0;
    }
    return count;
  }
};

inline std::string to_string(const EventScores& scores) {
  return detail::text(scores.events, " events: ", scores.correct, " correct, ", scores.deletions,
                      " deleted, ", scores.fragmentations, " fragmented, ", scores.merges,
                      " merged; ", scores.insertions, " of ", scores.predicted_events,
                      " predicted events are insertions");
}

}  // namespace harnn
