#pragma once

#include <harnn/data/windows.hpp>
#include <harnn/infer/predictor.hpp>
#include <harnn/metrics/scores.hpp>

namespace harnn {

/// What a classifier made of one window.
struct Verdict {
  int label = 0;
  float confidence = 0;
};

/// One verdict per window. The windows must have the classifier's channels, rate and filters;
/// `conform` brings a data set to them.
inline std::vector<Verdict> classify(const Classifier& classifier, const Windows& windows) {
  using namespace detail;
  if (windows.empty()) return {};
  const SignalFormat& wanted = classifier.info().format;
  const SignalFormat& given = windows.dataset().format;
  require(given.channels == wanted.channels, "the classifier takes the channels ", join(wanted.channels),
          ", but the data has ", join(given.channels), "; see harnn::conform");
  require(given.filters == wanted.filters && (!given.rate || !wanted.rate || given.rate == wanted.rate),
          "the data has another rate or other filters than the classifier; see harnn::conform");

  constexpr Index batch = 100;
  std::vector<Verdict> verdicts(windows.size());
  Predictor(classifier, std::min(batch, windows.size()))
      .predict_each(
          windows.size(), [&](Index i) { return windows[i].samples; },
          [&](Index i, const Prediction& prediction) { verdicts[i] = {prediction.label, prediction.confidence}; });
  return verdicts;
}

namespace detail {

/// Matches a data set's classes to a classifier's by name. Those that the classifier does not know
/// come after its own, and count as errors.
struct ClassMap {
  std::vector<std::string> classes;
  std::optional<int> null_class;
  std::vector<int> of_label;

  ClassMap(const ClassifierInfo& info, const Dataset& data) : classes(info.classes), null_class(info.null_class) {
    for (const std::string& name : data.classes) of_label.push_back(intern(classes, name));
    require(classes.size() < info.classes.size() + data.classes.size(), "the data's classes (", join(data.classes),
            ") have no name in common with the classifier's (", join(info.classes), ')');
    if (!null_class && data.null_class) null_class = of_label[*data.null_class];
  }
};

}  // namespace detail

/// Scores a classifier on the labelled windows.
inline Scores evaluate(const Classifier& classifier, const Windows& windows) {
  detail::require(!windows.empty() && !windows.dataset().classes.empty(), "evaluate: there are no labelled windows");
  const detail::ClassMap map(classifier.info(), windows.dataset());
  Confusion confusion(map.classes, map.null_class);
  for (Index i = 0; const Verdict& verdict : classify(classifier, windows)) {
    if (const int label = windows[i++].label; label != unlabelled) confusion.add(map.of_label[label], verdict.label);
  }
  return score(confusion);
}

}  // namespace harnn
