#pragma once

#include <harnn/core/json.hpp>
#include <harnn/export/c.hpp>
#include <harnn/study/plan.hpp>

namespace harnn::detail {

/// The classifier that a plan has trained on these windows, as the tool and Python hand it out. It
/// gains the ranges that an int8 export needs, the plan's changes to the recipe, and `provenance`.
inline Classifier finished(const Classifier& classifier, const Plan& plan, const Windows& windows,
                           Settings provenance) {
  Trained trained = classifier.contents();
  const auto has = [&, counts = windows.class_counts()](const std::string& name) {
    const auto own = std::ranges::find(windows.dataset().classes, name);
    return own != windows.dataset().classes.end() &&
           counts[own - windows.dataset().classes.begin()] > 0;
  };
  // The examples of some classes cannot stand in for ranges that the parent never had.
  if (!plan.from || !trained.int8_ranges.empty() || std::ranges::all_of(classifier.classes(), has))
    trained.int8_ranges = measure_int8_ranges(classifier, windows);
  if (!plan.from) {
    Settings changes = known_to<TrainOptions>(plan.settings);
    // The network that is stored is the whole ensemble.
    changes.erase("ensemble");
    if (plan.settings.contains("recipe")) changes["recipe"] = plan.settings.at("recipe");
    provenance["recipe"] = Json::from(changes).dump();
  }
  trained.info.provenance.merge(provenance);
  return Classifier(std::move(trained));
}

}  // namespace harnn::detail
