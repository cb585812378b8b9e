#pragma once

#include <harnn/core/optional_libraries.hpp>
#include <harnn/data/simulated.hpp>
#include <harnn/study/plan.hpp>

namespace harnn::test {

/// Four subjects' simulated windows of 32 samples.
inline Windows small_windows(double seconds = 2) {
  return Windows(simulate({.subjects = 4, .seconds = seconds}), {.length = 32, .step = 32});
}

/// The catalogue's models, less any whose library this build lacks.
inline std::vector<std::string> trainable_models() {
  std::vector<std::string> names = model_names();
#ifndef HARNN_HAS_SVM
  std::erase(names, "activity-image-plus");
#endif
  return names;
}

/// A model of the catalogue, cut down to train in a moment.
inline Plan small_plan(const std::string& model) {
  Plan plan{.model = model, .settings = {{"epochs", "2"}, {"batch", "20"}}, .log = nullptr};
  const Settings own = model_options(model);
  for (const auto& [name, value] : Settings{{"filters", "16"},
                                            {"cells", "6"},
                                            {"convolutions", "2"},
                                            {"widths", "8,8"},
                                            {"modules", "3"}}) {
    if (own.contains(name)) plan.settings[name] = value;
  }
  // Its four convolutions would be longer than the window.
  if (model == "tinyhar") plan.settings["kernel"] = "3";
  return plan;
}

inline Classifier small_classifier(const std::string& model,
                                   const Windows& windows = small_windows()) {
  Split parts{.train = windows};
  return train_plan(small_plan(model), parts).classifier;
}

}  // namespace harnn::test
