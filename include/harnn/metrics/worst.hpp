#pragma once

#include <map>

#include <harnn/data/windows.hpp>

namespace harnn::detail {

/// A recording or a subject on which a classifier did badly.
struct WorstCase {
  /// "recording" or "subject".
  std::string kind;
  std::string name;
  /// Whether it is from the test set. Errors are rarer on what was trained on, and so mean more.
  bool tested = false;
  Index windows = 0;
  Index errors = 0;
  /// The most common error.
  std::string truth{};
  std::string prediction{};

  double error_rate() const { return static_cast<double>(errors) / static_cast<double>(windows); }
};

/// Up to five subjects and ten recordings with the highest share of errors, among those where it is
/// at least a tenth.
inline std::vector<WorstCase> worst_cases(const Windows& windows, std::span<const int> predictions,
                                          const std::vector<std::string>& classes, bool tested) {
  std::vector<WorstCase> worst;
  for (const bool by_subject : {true, false}) {
    std::map<std::string, WorstCase> cases;
    std::map<std::string, std::map<std::pair<int, int>, Index>> mistakes;
    for (Index i = 0; i < windows.size(); ++i) {
      const Window window = windows[i];
      const std::string& name =
          by_subject ? windows.recording(window).subject : windows.recording(window).name;
      if (name.empty() || window.label == unlabelled) continue;
      WorstCase& own =
          cases.try_emplace(name, WorstCase{by_subject ? "subject" : "recording", name, tested})
              .first->second;
      ++own.windows;
      if (windows.dataset().classes[window.label] == classes[predictions[i]]) continue;
      ++own.errors;
      ++mistakes[name][{window.label, predictions[i]}];
    }
    std::vector<WorstCase> found;
    for (const auto& [name, counts] : mistakes) {
      WorstCase& own = cases.at(name);
      const auto [truth, prediction] = std::ranges::max_element(counts, {}, [](const auto& entry) {
                                         return entry.second;
                                       })->first;
      own.truth = windows.dataset().classes[truth];
      own.prediction = classes[prediction];
      if (own.error_rate() >= 0.1) found.push_back(own);
    }
    std::ranges::sort(found, std::greater{}, [](const WorstCase& own) {
      return std::tuple(own.error_rate(), own.errors, own.name);
    });
    worst.insert(worst.end(), found.begin(),
                 found.begin() + std::min<Index>(std::ssize(found), by_subject ? 5 : 10));
  }
  return worst;
}

}  // namespace harnn::detail
