#pragma once

#include <harnn/data/windows.hpp>
#include <harnn/metrics/events.hpp>
#include <harnn/metrics/scores.hpp>

namespace harnn {

/// The results for one subject.
struct SubjectResult {
  /// Empty if unknown.
  std::string subject;
  Confusion confusion;
  /// Window after window, through all of the subject's recordings.
  std::vector<int> truth{};
  std::vector<int> prediction{};
  /// What those windows' steps add up to; 0 if the rate is unknown.
  double seconds = 0;
};

/// Predictions beside the truth: in all, by subject, and in time.
class Assessment {
 public:
  Assessment() = default;

  /// For a classifier with these classes. The data's are matched to them by name; any that it does
  /// not know are added after its own, and count as errors.
  explicit Assessment(const std::vector<std::string>& known, std::optional<int> null_class,
                      const Dataset& data) {
    std::vector<std::string> classes = known;
    for (const std::string& name : data.classes) class_of_.push_back(detail::intern(classes, name));
    detail::require(!data.classes.empty(), "the data has no labels to score against");
    detail::require(classes.size() < known.size() + data.classes.size(), "the data's classes (",
                    detail::join(data.classes), ") have no name in common with the classifier's (",
                    detail::join(known), ')');
    if (!null_class && data.null_class) null_class = class_of_[*data.null_class];
    confusion_ = Confusion(classes, null_class);
    continuous_ =
        !data.precut && std::ranges::any_of(data.recordings, [](const Recording& recording) {
          return std::ranges::adjacent_find(recording.labels, std::not_equal_to{}) !=
                 recording.labels.end();
        });
  }

  /// `predictions` has one label for each window. Those without a true label are passed over.
  void add(const Windows& windows, std::span<const int> predictions) {
    detail::require(std::ssize(predictions) == windows.size() &&
                        windows.dataset().classes.size() == class_of_.size(),
                    "assessment: expected a prediction for each of ", windows.size(),
                    " windows of the same data");
    const Dataset& data = windows.dataset();
    continuous_ = continuous_ && !windows.trials();
    for (const Windows::Run& run : windows.runs()) {
      SubjectResult& own = subject(data.recordings[run.recording].subject);
      const std::size_t first = own.truth.size();
      for (Index i = run.before; i < run.before + run.count; ++i) {
        const int label = windows[i].label;
        if (label == unlabelled) continue;
        confusion_.add(class_of_[label], predictions[i]);
        own.confusion.add(class_of_[label], predictions[i]);
        own.truth.push_back(class_of_[label]);
        own.prediction.push_back(predictions[i]);
        own.seconds +=
            data.format.rate ? static_cast<double>(windows.step()) / *data.format.rate : 0;
      }
      events_.add(std::span(own.truth).subspan(first), std::span(own.prediction).subspan(first),
                  confusion_.null_class());
    }
  }

  /// Not public API: the mean of several runs on the same windows, in which each window counts
  /// once. The predictions in time and the events are the first run's.
  static Assessment mean_of(std::span<const Assessment> runs) {
    Assessment mean = runs.front();
    mean.runs_ = std::ssize(runs);
    for (const Assessment& run : runs.subspan(1))
      detail::add_counts(mean.confusion_, run.confusion_);
    for (std::size_t i = 0; i < mean.subjects_.size(); ++i) {
      Confusion& own = mean.subjects_[i].confusion;
      for (const Assessment& run : runs.subspan(1))
        detail::add_counts(own, run.subjects_[i].confusion);
      own = detail::rounded_mean(own, mean.runs_);
    }
    return mean;
  }

  /// Has the scores say that the model was trained on some of these windows' samples.
  void mark_as_leaking() { leaks_ = true; }

  Scores scores() const {
    Scores scores = score(confusion_);
    scores.leaks = leaks_;
    if (runs_ == 1) return scores;
    scores.confusion = detail::rounded_mean(confusion_, runs_);
    for (ClassScores& own : scores.per_class) own.support /= runs_;
    return scores;
  }
  /// In natural order.
  const std::vector<SubjectResult>& subjects() const { return subjects_; }
  /// Only where the activity changes within recordings.
  std::optional<EventScores> events() const {
    return continuous_ ? std::optional(events_) : std::nullopt;
  }

 private:
  SubjectResult& subject(const std::string& name) {
    const auto found = std::ranges::find(subjects_, name, &SubjectResult::subject);
    if (found != subjects_.end()) return *found;
    return *subjects_.insert(
        std::ranges::upper_bound(subjects_, name, detail::natural_less, &SubjectResult::subject),
        {.subject = name, .confusion = Confusion(confusion_.classes(), confusion_.null_class())});
  }

  std::vector<int> class_of_;
  /// The sum over `runs_` runs.
  Confusion confusion_;
  Index runs_ = 1;
  std::vector<SubjectResult> subjects_;
  bool continuous_ = false;
  bool leaks_ = false;
  EventScores events_;
};

inline std::string to_string(const Assessment& assessment) {
  const auto events = assessment.events();
  return to_string(assessment.scores()) + (events ? '\n' + to_string(*events) + '\n' : "");
}

}  // namespace harnn
