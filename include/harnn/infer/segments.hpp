#pragma once

#include <deque>
#include <functional>

#include <harnn/infer/predictor.hpp>

namespace harnn::detail {

/// Where a window lies.
struct WindowPlace {
  std::string_view recording;
  /// The times of its first and its last sample.
  double start = 0;
  double end = 0;
  /// Whether it is the first of an unbroken stretch.
  bool fresh = false;
};

/// A stretch of time with one activity.
struct Bout {
  std::string recording;
  double start = 0;
  double end = 0;
  /// -1 where the windows were rejected.
  int label = -1;
  /// The mean probability of the label, or of the most likely class if there is none.
  double confidence = 0;
};

/// Joins windows to bouts by the Viterbi algorithm: the path through the classes that is most
/// probable if each change of class has a fixed cost. An activity must last about a window and a
/// half to pay for its two changes. Labels are settled some windows late, so memory does not grow.
class Segmenter {
 public:
  using Use = std::function<void(const Bout&)>;

  Segmenter(const Classifier& classifier, Index step, Use use)
      : use_(std::move(use)),
        // Overlapping windows share their evidence.
        weight_(
            std::min(1.0, static_cast<double>(step) / static_cast<double>(classifier.window()))),
        lag_(std::llround(3 / weight_)),
        costs_(classifier.classes().size() + 1) {}

  void add(const WindowPlace& place, const Prediction& prediction, bool rejected) {
    if (place.fresh) finish();
    recording_ = place.recording;
    Step step{.start = place.start,
              .end = place.end,
              .confidences = {prediction.probabilities.begin(), prediction.probabilities.end()},
              .stays = {},
              .best_before = best()};
    step.confidences.push_back(prediction.confidence);
    // A second stage may have chosen another class than the most probable.
    std::swap(step.confidences[prediction.label],
              step.confidences[most_likely(prediction.probabilities)]);
    const double after_change = costs_[step.best_before] + cost_of_change;
    for (std::size_t state = 0; state < costs_.size(); ++state) {
      const bool is_class = state + 1 < costs_.size();
      double probability = is_class && !rejected ? step.confidences[state] : 0;
      if (!is_class && rejected) probability = 1;
      step.stays.push_back(costs_[state] <= after_change);
      costs_[state] = std::min(costs_[state], after_change) -
                      (weight_ * std::log(probability + least_probability));
    }
    steps_.push_back(std::move(step));
    if (std::ssize(steps_) >= 2 * lag_) settle(lag_);
  }

  /// Ends the stretch.
  void finish() {
    settle(std::ssize(steps_));
    close();
    std::ranges::fill(costs_, 0);
  }

 private:
  static constexpr double cost_of_change = 2.5;
  /// One window's evidence is capped, however confident the network is.
  static constexpr double least_probability = 0.02;

  struct Step {
    double start;
    double end;
    /// The log probability of each state. The last state is "rejected".
    std::vector<float> confidences;
    /// For each state: whether its best path was in it a step earlier. If not, it was in
    /// `best_before`.
    std::vector<bool> stays;
    Index best_before;
  };

  Index best() const { return std::ranges::min_element(costs_) - costs_.begin(); }

  /// Fixes the states of the oldest steps by the best path so far.
  void settle(Index count) {
    std::vector<Index> path(steps_.size());
    for (Index i = std::ssize(steps_) - 1, state = best(); i >= 0; --i) {
      path[i] = state;
      if (!steps_[i].stays[state]) state = steps_[i].best_before;
    }
    for (Index i = 0; i < count; ++i, steps_.pop_front()) extend(steps_.front(), path[i]);
  }

  /// Two bouts meet halfway between the centres of their windows.
  void extend(const Step& step, Index state) {
    const int label = state + 1 < std::ssize(costs_) ? static_cast<int>(state) : -1;
    const double centre = (step.start + step.end) / 2;
    double start = step.start;
    if (windows_ > 0 && label != bout_.label) {
      start = bout_.end = (last_centre_ + centre) / 2;
      close();
    }
    if (windows_++ == 0) bout_ = {.recording = recording_, .start = start, .label = label};
    bout_.end = step.end;
    bout_.confidence += step.confidences[state];
    last_centre_ = centre;
  }

  void close() {
    if (windows_ == 0) return;
    bout_.confidence /= static_cast<double>(std::exchange(windows_, 0));
    use_(bout_);
  }

  Use use_;
  double weight_;
  Index lag_;
  /// The score of the best path to each state.
  std::vector<double> costs_;
  std::deque<Step> steps_;
  std::string recording_;
  Bout bout_;
  Index windows_ = 0;
  double last_centre_ = 0;
};

}  // namespace harnn::detail
