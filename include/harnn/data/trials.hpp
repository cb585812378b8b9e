#pragma once

// Finds the trials in a data set, and fits each to one window.

#include <array>

#include <harnn/data/dataset.hpp>
#include <harnn/data/fingerprints.hpp>
#include <harnn/signal/trial.hpp>

namespace harnn {

/// Whether each recording or repetition is one example, whatever its length. `automatic` says so if
/// the format does, or if they are short, many, and each of one class.
enum class Trials : std::uint8_t { automatic, on, off };
constexpr auto names(Trials /*unused*/) { return std::array{"auto", "on", "off"}; }

namespace detail {

/// The first sample of each trial, and the one after its last. A recording is one trial, even
/// across a gap, unless its label changes or gaps cut it into three or more repetitions. If it is
/// `declared` to be one trial, gaps never cut it; if it is `precut`, they always do.
inline std::vector<std::pair<Index, Index>> trial_spans(const Recording& recording, bool declared,
                                                        bool precut) {
  const bool at_breaks = !declared && (precut || recording.breaks.size() >= 2);
  std::vector<std::pair<Index, Index>> spans;
  for (Index i = 0; i < recording.length(); ++i) {
    if (i == 0 || recording.labels[i] != recording.labels[i - 1] ||
        (at_breaks && std::ranges::binary_search(recording.breaks, i)))
      spans.emplace_back(i, i);
    ++spans.back().second;
  }
  return spans;
}

/// The lengths of a data set's trials.
struct TrialLengths {
  /// Of the labelled ones, or of all if none is, in rising order.
  std::vector<Index> sorted;
  /// The longest of each class, or 0.
  std::vector<Index> longest_of_class;
  /// Whether a label changes without a gap, as in a continuous recording.
  bool continuous = false;

  explicit TrialLengths(const Dataset& data) : longest_of_class(data.classes.size()) {
    std::vector<Index> unlabelled_lengths;
    for (const Recording& recording : data.recordings) {
      for (const auto& [first, last] : trial_spans(recording, data.trials, data.precut)) {
        continuous =
            continuous || (first > 0 && !std::ranges::binary_search(recording.breaks, first));
        const int label = recording.labels[first];
        (label == unlabelled ? unlabelled_lengths : sorted).push_back(last - first);
        if (label != unlabelled)
          longest_of_class[label] = std::max(longest_of_class[label], last - first);
      }
    }
    if (sorted.empty()) sorted = std::move(unlabelled_lengths);
    std::ranges::sort(sorted);
  }

  Index quantile(double share) const {
    return sorted.empty()
               ? 0
               : sorted[static_cast<std::size_t>(share * static_cast<double>(sorted.size() - 1))];
  }
};

/// Whether the data shows that it is trials. `window` is the one that would slide over it, and
/// `chosen` says that the user chose its length.
inline bool shows_trials(const Dataset& data, const TrialLengths& lengths, Index window,
                         bool chosen) {
  if (lengths.sorted.empty()) return false;
  const Index shortest = lengths.sorted.front();
  const bool equal = shortest == lengths.sorted.back();
  if (data.trials) return !chosen || !equal || shortest <= window;
  const Index classes =
      std::ranges::count_if(lengths.longest_of_class, [](Index length) { return length > 0; });
  if (data.precut || lengths.continuous || classes < 2 ||
      std::ssize(lengths.sorted) < (chosen ? 4 : 2) * classes)
    return false;
  const Index median = lengths.quantile(0.5);
  const bool loses_class = std::ranges::any_of(
      lengths.longest_of_class, [&](Index length) { return length > 0 && length < window; });
  if (loses_class && median <= 4 * window) return true;
  if (chosen) return lengths.quantile(0.1) < window && median <= 2 * window;
  // Clips of one length were cut by a timer, and may well hold a steady activity.
  const bool timed = 20 * (lengths.quantile(0.9) - lengths.quantile(0.1)) <= median;
  return 2 * median <= (timed ? 3 : 4) * window && lengths.quantile(0.9) <= 4 * window;
}

/// Makes each trial a stretch of `window` samples. Its times still span the real ones.
inline void fit_trials(Dataset& data, Index window) {
  add_landmarks(data);
  const Index width = data.format.width();
  for (Recording& recording : data.recordings) {
    Recording fitted{.name = recording.name, .subject = recording.subject, .fold = recording.fold};
    std::vector<Index> sources;
    for (const auto& [first, last] : trial_spans(recording, data.trials, data.precut)) {
      const Index start = fitted.length();
      if (start > 0) fitted.breaks.push_back(start);
      fitted.labels.resize(start + window, recording.labels[first]);
      fitted.samples.resize((start + window) * width);
      stretch_trial(std::span(recording.samples).subspan(first * width, (last - first) * width),
                    width, std::span(fitted.samples).subspan(start * width));
      for (Index t = 0; t < window; ++t) {
        const double share =
            window > 1 ? static_cast<double>(t) / static_cast<double>(window - 1) : 1;
        fitted.times.push_back(
            std::lerp(data.time(recording, first), data.time(recording, last - 1), share));
        sources.push_back(first + std::llround(share * static_cast<double>(last - 1 - first)));
      }
    }
    fitted.origin = moved_origin(recording, sources);
    recording = std::move(fitted);
  }
  // Each trial is a stretch now.
  data.trials = false;
}

}  // namespace detail
}  // namespace harnn
