#pragma once

#include <ostream>
#include <vector>

#include <harnn/metrics/confusion.hpp>

namespace harnn {

/// A ratio with nothing to divide by is 0.
struct ClassScores {
  double precision = 0;
  double recall = 0;
  double f1 = 0;
  Index support = 0;
};

/// The definitions are scikit-learn's.
struct Scores {
  double accuracy = 0;
  /// Each class's F1, weighted by its support.
  double weighted_f1 = 0;
  /// The mean F1 of the classes that are true or predicted at least once.
  double macro_f1 = 0;
  /// The mean recall of the classes that are true at least once; also called balanced accuracy.
  double macro_accuracy = 0;
  std::vector<ClassScores> per_class;
  Confusion confusion;
  /// Whether the model was trained on some of the samples that are scored.
  bool leaks = false;
};

namespace detail {

inline double ratio(double part, Index whole) {
  return whole == 0 ? 0 : part / static_cast<double>(whole);
}

/// `left_out` has no part in the means over classes.
inline Scores score(Confusion confusion, std::optional<int> left_out) {
  Scores scores;
  Index occurring = 0;
  Index supported = 0;
  for (int k = 0; k < confusion.size(); ++k) {
    const auto hits = static_cast<double>(confusion(k, k));
    const Index support = confusion.support(k);
    const Index predicted = confusion.predicted(k);
    const ClassScores own{.precision = ratio(hits, predicted),
                          .recall = ratio(hits, support),
                          .f1 = ratio(2 * hits, support + predicted),
                          .support = support};
    scores.per_class.push_back(own);
    if (k == left_out) continue;
    scores.accuracy += hits;
    scores.weighted_f1 += own.f1 * static_cast<double>(support);
    scores.macro_f1 += own.f1;
    scores.macro_accuracy += own.recall;
    occurring += support + predicted > 0 ? 1 : 0;
    supported += support > 0 ? 1 : 0;
  }
  scores.accuracy = ratio(scores.accuracy, confusion.total());
  scores.weighted_f1 = ratio(scores.weighted_f1, confusion.total());
  scores.macro_f1 = ratio(scores.macro_f1, occurring);
  scores.macro_accuracy = ratio(scores.macro_accuracy, supported);
  scores.confusion = std::move(confusion);
  return scores;
}

}  // namespace detail

inline Scores score(const Confusion& confusion) { return detail::score(confusion, std::nullopt); }

/// Of the windows whose truth is not Null. Predicting Null for one of them is still an error.
inline Scores score_without_null(Confusion confusion) {
  const std::optional<int> null = confusion.null_class();
  for (int k = 0; null && k < confusion.size(); ++k) confusion.add(*null, k, -confusion(*null, k));
  return detail::score(std::move(confusion), null);
}

namespace detail {

[[gnu::cold]] inline std::string headline(const Scores& scores) {
  return text("accuracy ", fixed(scores.accuracy, 4), "   weighted F1 ",
              fixed(scores.weighted_f1, 4), "   macro F1 ", fixed(scores.macro_f1, 4),
              "   macro accuracy ", fixed(scores.macro_accuracy, 4));
}

/// Empty if the scores cover every class.
inline std::string untested_classes_warning(const Confusion& confusion) {
  std::vector<std::string> untested;
  for (int k = 0; k < confusion.size(); ++k) {
    if (confusion.support(k) == 0 && k != confusion.null_class())
      untested.push_back(confusion.classes()[k]);
  }
  return untested.empty()
             ? ""
             : text("No test window has the class ", join(untested), ". The scores cover only ",
                    confusion.size() - std::ssize(untested), " of ", confusion.size(), " classes.");
}

}  // namespace detail

/// The headline scores, then a row per class: its scores and what its windows were taken for.
[[gnu::cold]] inline std::string to_string(const Scores& scores) {
  using namespace detail;
  const Confusion& confusion = scores.confusion;
  std::size_t name_width = 5;
  for (const auto& name : confusion.classes())
    name_width = std::max(name_width, count_characters(printable(name)));
  const std::size_t count_width = std::max<std::size_t>(text(confusion.total()).size(), 2) + 1;

  std::string out = headline(scores) + '\n';
  if (confusion.null_class())
    out += text(headline(score_without_null(confusion)), "   without Null\n");
  if (scores.leaks)
    out +=
        "the test data leaks: the model was trained on some of it, so these scores are too good\n";
  out += text("\n    ", pad_right("truth", name_width), "  precision  recall     F1  support |");
  for (int k = 0; k < confusion.size(); ++k) out += pad_left(text(k + 1), count_width);
  for (int k = 0; k < confusion.size(); ++k) {
    const ClassScores& own = scores.per_class[k];
    out += text('\n', pad_left(text(k + 1), 3), ' ',
                pad_right(printable(confusion.classes()[k]), name_width),
                pad_left(fixed(own.precision, 3), 11), pad_left(fixed(own.recall, 3), 8),
                pad_left(fixed(own.f1, 3), 7), pad_left(text(own.support), 9), " |");
    for (int j = 0; j < confusion.size(); ++j) out += pad_left(text(confusion(k, j)), count_width);
  }
  return out + '\n';
}

inline std::ostream& operator<<(std::ostream& out, const Scores& scores) {
  return out << to_string(scores);
}

}  // namespace harnn
