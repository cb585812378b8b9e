#pragma once

#include <deque>
#include <functional>

#include <harnn/infer/predictor.hpp>
#include <harnn/metrics/scores.hpp>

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

/// How much evidence a bout needs. One window's length of certain windows has 3.9, and a bout pays
/// for two changes. So at a cost of 1 for each such length of the shortest bout, that bout needs
/// about half of the evidence that it can have.
struct BoutCosts {
  /// Of a change of class.
  double change = 2.5;
  /// For each class, what its lead over the classes of long bouts is multiplied by. A lower cost
  /// for all classes would let the long ones flicker.
  std::vector<double> gains;

  /// `shortest` is in samples, and holds for all classes. With 0, each has that of its training
  /// labels.
  BoutCosts(const Classifier& classifier, Index step, Index shortest)
      : gains(classifier.classes().size(), 1) {
    const auto cost_for = [&](Index samples) {
      return ratio(static_cast<double>(samples), std::max(classifier.window(), step));
    };
    if (shortest > 0) change = cost_for(shortest);
    const std::optional<BoutFacts>& bouts = classifier.contents().bouts;
    if (shortest > 0 || !bouts) return;
    std::vector<double> costs;
    for (const Index own : bouts->shortest)
      costs.push_back(own > 0 ? std::min(cost_for(own), change) : change);
    change = std::ranges::max(costs);
    for (std::size_t k = 0; k < gains.size(); ++k) gains[k] = change / costs[k];
  }
};

/// Joins windows to bouts by the Viterbi algorithm: the path through the classes that is most
/// probable if each change of class has a fixed cost. Labels are settled some windows late, so
/// memory does not grow.
class Segmenter {
 public:
  using Use = std::function<void(const Bout&)>;

  Segmenter(const Classifier& classifier, Index step, Use use, Index shortest = 0)
      : use_(std::move(use)),
        // Overlapping windows share their evidence.
        weight_(
            ratio(static_cast<double>(std::min(step, classifier.window())), classifier.window())),
        bout_costs_(classifier, step, shortest),
        lag_(std::llround(std::max(3.0, 1.2 * bout_costs_.change) / weight_)),
        by_last_sample_(classifier.contents().bouts.value_or(BoutFacts()).by_last_sample),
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
    if (prediction.label >= 0)
      std::swap(step.confidences[prediction.label],
                step.confidences[most_likely(prediction.probabilities)]);
    const double after_change = costs_[step.best_before] + bout_costs_.change;
    const std::vector<double> evidence = evidence_of(step, rejected);
    for (std::size_t state = 0; state < costs_.size(); ++state) {
      step.stays.push_back(costs_[state] <= after_change);
      costs_[state] = std::min(costs_[state], after_change) - (weight_ * evidence[state]);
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
  /// One window's evidence is capped, however confident the network is.
  static constexpr double least_probability = 0.02;

  struct Step {
    double start;
    double end;
    /// The probability of each state. The last state is "rejected".
    std::vector<float> confidences;
    /// For each state: whether its best path was in it a step earlier. If not, it was in
    /// `best_before`.
    std::vector<bool> stays;
    Index best_before;
  };

  /// For each state.
  std::vector<double> evidence_of(const Step& step, bool rejected) const {
    const std::vector<double>& gains = bout_costs_.gains;
    std::vector<double> evidence(costs_.size(), std::log(least_probability));
    if (rejected) evidence.back() = std::log(1 + least_probability);
    double of_long = evidence[0];
    for (std::size_t k = 0; !rejected && k < gains.size(); ++k) {
      evidence[k] = std::log(step.confidences[k] + least_probability);
      if (gains[k] == 1) of_long = std::max(of_long, evidence[k]);
    }
    for (std::size_t k = 0; k < gains.size(); ++k)
      evidence[k] += (gains[k] - 1) * std::max(evidence[k] - of_long, 0.0);
    return evidence;
  }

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

  /// Two bouts meet halfway between the moments that their windows answer for.
  void extend(const Step& step, Index state) {
    const int label = state + 1 < std::ssize(costs_) ? static_cast<int>(state) : -1;
    const double moment = by_last_sample_ ? step.end : (step.start + step.end) / 2;
    double start = step.start;
    if (windows_ > 0 && label != bout_.label) {
      start = bout_.end = (last_moment_ + moment) / 2;
      close();
    }
    if (windows_++ == 0) bout_ = {.recording = recording_, .start = start, .label = label};
    bout_.end = step.end;
    bout_.confidence += step.confidences[state];
    last_moment_ = moment;
  }

  void close() {
    if (windows_ == 0) return;
    bout_.confidence /= static_cast<double>(std::exchange(windows_, 0));
    use_(bout_);
  }

  Use use_;
  double weight_;
  BoutCosts bout_costs_;
  Index lag_;
  bool by_last_sample_;
  /// The score of the best path to each state.
  std::vector<double> costs_;
  std::deque<Step> steps_;
  std::string recording_;
  Bout bout_;
  Index windows_ = 0;
  double last_moment_ = 0;
};

}  // namespace harnn::detail
