#pragma once

// What the training labels show of the bouts, for `predict --segments`.

#include <harnn/data/windows.hpp>
#include <harnn/infer/model.hpp>

namespace harnn::detail {

/// For each class, the lengths of its bouts in the recordings of these windows.
inline std::vector<std::vector<Index>> bout_lengths(const Windows& windows) {
  const Dataset& data = windows.dataset();
  std::vector<std::vector<Index>> lengths(data.classes.size());
  // Ready-made windows lie end to end, but overlapped in truth.
  const Index step = data.precut && !windows.trials() ? std::min(windows.step(), windows.length())
                                                      : windows.length();
  Index current = -1;
  for (const Windows::Run& run : windows.runs()) {
    if (std::exchange(current, run.recording) == run.recording) continue;
    const Recording& recording = data.recordings[current];
    for (const auto& [first, last] : trial_spans(recording, !windows.trials(), true)) {
      if (const int label = recording.labels[first]; label != unlabelled)
        lengths[label].push_back(divide_up((last - first) * step, windows.length()));
    }
  }
  return lengths;
}

/// As `BoutFacts::shortest`. The shortest tenth of a class's bouts are taken for slips of the
/// labelling.
inline std::vector<Index> shortest_bouts(const Windows& windows) {
  std::vector<Index> shortest;
  for (std::vector<Index>& lengths : bout_lengths(windows)) {
    std::ranges::sort(lengths);
    // The Null between two bouts is often a mere sliver.
    const bool null = std::ssize(shortest) == windows.dataset().null_class;
    shortest.push_back(lengths.empty() || null ? 0 : lengths[lengths.size() / 10]);
  }
  return shortest;
}

/// A network learns to answer for the last sample only from windows that hold a change of activity.
inline bool teaches_last_sample(const Windows& windows) {
  Index changes = 0;
  for (Index i = 0; windows.labelling() == Labelling::last && i < windows.size(); ++i) {
    const Window window = windows[i];
    const int middle = windows.recording(window).labels[window.start + (windows.length() / 2)];
    changes += middle != window.label && middle != unlabelled ? 1 : 0;
  }
  return changes >= 10;
}

}  // namespace harnn::detail
