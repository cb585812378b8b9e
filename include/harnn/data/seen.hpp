#pragma once

// What a model sees in its training windows, and whether other windows hold the same samples.

#include <harnn/data/fingerprints.hpp>
#include <harnn/data/windows.hpp>

namespace harnn::detail {

/// For each recording, the landmarks that lie in these windows, and how many samples those cover.
struct CoveredLandmarks {
  std::vector<std::vector<Landmark>> lists;
  std::vector<Index> samples;

  /// Of the values `as_read`, or of those that the windows have now, which is all that Python gets.
  CoveredLandmarks(const Windows& windows, bool as_read)
      : lists(windows.dataset().recordings.size()), samples(lists.size()) {
    Index current = -1;
    std::vector<Landmark> all;
    auto next = all.begin();
    for (const Windows::Run& run : windows.runs()) {
      if (std::exchange(current, run.recording) != run.recording) {
        const Recording& recording = windows.dataset().recordings[current];
        all = as_read && has_landmarks(recording) ? recording.origin.landmarks
                                                  : find_landmarks(recording);
        next = all.begin();
      }
      const Index end = run.start + ((run.count - 1) * windows.step()) + windows.length();
      samples[current] += end - run.start;
      for (; next != all.end() && next->sample < end; ++next) {
        if (next->sample >= run.start &&
            (next->sample - run.start) % windows.step() < windows.length())
          lists[current].push_back(*next);
      }
    }
  }
};

/// In natural order, with those of `others`.
inline std::vector<std::string> subjects_of(std::initializer_list<Windows> sets,
                                            std::vector<std::string> others = {}) {
  for (const Windows& windows : sets) {
    for (const std::string& subject : windows.subjects()) insert_name(others, subject);
  }
  return others;
}

/// Of the classes that a data set has, those without a window. Null may be left out on purpose.
inline std::vector<std::string> absent_classes(const Windows& windows) {
  const Dataset& data = windows.dataset();
  std::vector<std::string> absent;
  for (int k = 0; const Index count : windows.class_counts()) {
    if (count == 0 && k != data.null_class) absent.push_back(data.classes[k]);
    ++k;
  }
  return absent;
}

/// Empty if every class has a training window.
inline std::string untrained_classes_warning(const Windows& train) {
  const std::vector<std::string> absent = absent_classes(train);
  return absent.empty() ? ""
                        : text("No training window has the class ", join(absent),
                               ", so the model cannot learn it.");
}

/// Adds one for each recording that has some of these windows, and a second if its values have
/// changed.
inline void add_fingerprints(std::vector<Fingerprint>& fingerprints, const Windows& windows) {
  for (const bool as_read : {true, false}) {
    const CoveredLandmarks covered(windows, as_read);
    for (std::size_t r = 0; r < covered.lists.size(); ++r) {
      if (!covered.lists[r].empty())
        fingerprints.push_back(fingerprint_of(covered.lists[r], covered.samples[r]));
    }
  }
  std::ranges::sort(fingerprints);
  fingerprints.erase(std::ranges::unique(fingerprints).begin(), fingerprints.end());
}

/// The names of the recordings in which these windows have samples that the fingerprints know.
inline std::vector<std::string> seen_recordings(std::span<const Fingerprint> fingerprints,
                                                const Windows& windows) {
  std::vector<std::string> names;
  if (fingerprints.empty()) return names;
  const Dataset& data = windows.dataset();
  std::vector<std::vector<Landmark>> lists = CoveredLandmarks(windows, true).lists;
  for (std::size_t r = 0; const std::vector<Landmark>& now : CoveredLandmarks(windows, false).lists)
    std::ranges::copy(now, std::back_inserter(lists[r++]));
  const auto found = find_fingerprints(fingerprints, lists, std::ssize(data.format.channels), true);
  for (std::size_t r = 0; r < found.size(); ++r) {
    if (!found[r].empty()) names.push_back(data.recordings[r].name);
  }
  return names;
}

/// Empty if there are no such `recordings`.
inline std::string leak_warning(std::vector<std::string> recordings) {
  if (recordings.empty()) return "";
  std::erase_if(recordings,
                [](const std::string& name) { return is_one_of(name, {"", "subject "}); });
  return text(
      "The test data leaks: the model, or one that it was fine-tuned from, was trained on samples "
      "that are scored here",
      recordings.empty() ? "" : text(" (in ", some_of(recordings), ')'),
      ", so the scores are too good.");
}

}  // namespace harnn::detail
