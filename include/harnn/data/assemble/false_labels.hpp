#pragma once

// What only looks like a sensor or a class, and would make a score false.

#include <numeric>
#include <set>

#include <harnn/data/name_matching.hpp>
#include <harnn/data/notes.hpp>
#include <harnn/data/text/options.hpp>

namespace harnn::detail {

/// The share of the labelled samples in which a channel has the usual value of their class. It is 0
/// if all classes have the same one, as in a dead channel, or if there are too few samples to tell.
inline double agreement_with_labels(const Dataset& data, Index channel) {
  const auto each_labelled = [&](const auto& use) {
    each_value(data, channel, 1, [&](const Recording& recording, Index sample, float value) {
      if (recording.labels[sample] != unlabelled) use(recording.labels[sample], value);
    });
  };
  // Boyer and Moore's vote finds the value that most samples have, if there is one.
  std::vector<float> usual(data.classes.size());
  std::vector<Index> leads(usual.size());
  each_labelled([&](int label, float value) {
    if (leads[label] == 0) usual[label] = value;
    leads[label] += value == usual[label] ? 1 : -1;
  });
  std::vector<Index> agreeing(usual.size());
  std::vector<Index> counts(usual.size());
  each_labelled([&](int label, float value) {
    ++counts[label];
    agreeing[label] += value == usual[label] ? 1 : 0;
  });
  std::set<float> codes;
  for (std::size_t k = 0; k < usual.size(); ++k) {
    if (counts[k] >= 5 && 2 * agreeing[k] > counts[k]) codes.insert(usual[k]);
  }
  if (codes.size() < 2) return 0;
  return static_cast<double>(std::reduce(agreeing.begin(), agreeing.end())) /
         static_cast<double>(std::reduce(counts.begin(), counts.end()));
}

/// Leaves out each channel that has one value in each class. One that was asked for, or that only
/// nearly does, stays with a warning.
inline void leave_out_label_copies(Dataset& data, const TextOptions& options, Notes& notes) {
  const Index width = data.format.width();
  std::vector<double> agreements;
  for (Index c = 0; c < width; ++c) agreements.push_back(agreement_with_labels(data, c));
  const bool all_needed = options.as_in_version_2 || !options.channel_columns.empty() ||
                          std::ssize(options.keep_channels) == width ||
                          std::ranges::count(agreements, 1.0) == width;
  std::vector<Index> kept;
  for (Index c = 0; c < width; ++c) {
    const std::string& name = data.format.channels[c];
    const bool needed =
        all_needed || std::ranges::any_of(options.keep_channels, [&](const std::string& wanted) {
          return find_name(data.format.channels, wanted) == c;
        });
    if (agreements[c] == 1 && !needed) {
      notes.leave_out(
          "'" + name + "'",
          "one value in each class is a copy of the label, and no sensor (--channel-columns)");
      data.format.units.erase(name);
      data.format.signs.erase(name);
      continue;
    }
    kept.push_back(c);
    if (agreements[c] >= 0.98)
      notes.warn(text("'", name, "' has ", agreements[c] < 1 ? "nearly always " : "",
                      "one value in each class. If it is a copy of the label, the scores are too "
                      "good; train without it (--channels)"));
  }
  if (std::ssize(kept) == width) return;
  const std::vector<std::string> before = data.format.channels;
  for (Recording& recording : data.recordings) {
    data.format.channels = before;
    keep_columns(recording.samples, data.format.channels, kept);
  }
}

/// Edge Impulse labels a test sample "testing" or "unknown" until someone says what it is. Takes
/// such a label away, unless training samples have it too. `classes` are the names of the labels.
inline void remove_placeholder_labels(Dataset& data, const std::vector<std::string>& classes,
                                      Notes& notes) {
  const bool has_training = std::ranges::any_of(
      data.recordings, [](const Recording& own) { return own.fold != Fold::test; });
  for (int k = 0; k < std::ssize(classes); ++k) {
    const std::string name = lower(classes[k]);
    // With the test set alone at hand, "unknown" may be a class of the model's.
    if (name != "testing" && (name != "unknown" || !has_training)) continue;
    std::vector<Recording*> having;
    for (Recording& recording : data.recordings) {
      if (std::ranges::count(recording.labels, k) > 0) having.push_back(&recording);
    }
    if (having.empty() ||
        std::ranges::any_of(having, [](const Recording* own) { return own->fold != Fold::test; }))
      continue;
    for (Recording* const recording : having) {
      std::ranges::replace(recording->labels, k, unlabelled);
      // So that a test set without any labels does not stand in the way of a split.
      if (std::ranges::max(recording->labels) == unlabelled) recording->fold = Fold::train;
    }
    notes.warn(text("'", classes[k], "' only holds the place of a label, so the ", having.size(),
                    " test recording(s) that have it are not scored"));
  }
}

}  // namespace harnn::detail
