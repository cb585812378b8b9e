#pragma once

// Setting some windows aside, so that none of their samples is trained on.

#include <array>
#include <cmath>
#include <string>
#include <vector>

#include <harnn/core/random.hpp>
#include <harnn/data/windows.hpp>

namespace harnn {

/// `automatic` takes the first of subject, recording and time that the data allows.
/// `random` mixes overlapping windows between the two sides, so its scores are too good.
enum class SplitBy : std::uint8_t { automatic, subject, recording, time, random };
constexpr auto names(SplitBy /*unused*/) {
  return std::array{"auto", "subject", "recording", "time", "random"};
}

struct Holdout {
  Windows kept{};
  Windows held{};
  SplitBy by = SplitBy::automatic;
  /// Which windows were held, in words.
  std::string description{};
};

namespace detail {

/// One per window.
using Marks = std::vector<char>;
inline constexpr char kept = 0;
inline constexpr char held = 1;
inline constexpr char dropped = 2;

/// Which subject or recording each window belongs to, and each group's windows per class.
struct Groups {
  std::vector<std::string> names;
  std::vector<Index> of_window;
  std::vector<std::vector<Index>> counts;

  Groups(const Windows& windows, SplitBy by) {
    if (by == SplitBy::subject) names = windows.subjects();
    Index recording = -1;
    Index group = 0;
    for (Index i = 0; i < windows.size(); ++i) {
      const Window window = windows[i];
      if (std::exchange(recording, window.recording) != window.recording) {
        const Recording& source = windows.recording(window);
        if (by == SplitBy::subject) {
          require(!source.subject.empty(), "cannot split by subject: the recording '", source.name,
                  "' has none");
          group = intern(names, source.subject);
        } else {
          group = std::ssize(names);
          names.push_back(source.name);
        }
        counts.resize(names.size(), std::vector<Index>(windows.dataset().classes.size()));
      }
      of_window.push_back(group);
      if (window.label != unlabelled) ++counts[group][window.label];
    }
  }

  Index size() const { return std::ssize(names); }
  Index main_class(Index group) const {
    return std::ranges::max_element(counts[group]) - counts[group].begin();
  }

  /// Whether most of the windows of every group have one class, as with a file per activity.
  bool each_of_one_class() const {
    for (Index group = 0; group < size(); ++group) {
      Index total = 0;
      for (const Index count : counts[group]) total += count;
      if (total == 0 || 10 * counts[group][main_class(group)] < 9 * total) return false;
    }
    return true;
  }
};

inline Index share_of(Index count, double fraction) {
  return count < 2
             ? 0
             : std::clamp<Index>(std::llround(fraction * static_cast<double>(count)), 1, count - 1);
}

/// Holds the last groups (of each class, if groups have one), but never the last source of a class.
[[gnu::cold]] inline Marks hold_groups(const Windows& windows, SplitBy by, double fraction,
                                       std::string& description) {
  const Groups groups(windows, by);
  const bool by_class = groups.each_of_one_class();
  std::vector<Index> left = windows.class_counts();
  std::vector<Index> wanted(left.size() + 1);
  const auto stratum = [&](Index group) { return by_class ? groups.main_class(group) : 0; };
  for (Index group = 0; group < groups.size(); ++group) ++wanted[stratum(group)];
  for (Index& count : wanted) count = share_of(count, fraction);

  Marks of_group(groups.size(), kept);
  std::vector<std::string> chosen;
  for (Index group = groups.size() - 1; group >= 0; --group) {
    const std::vector<Index>& counts = groups.counts[group];
    bool spare = wanted[stratum(group)] > 0;
    for (std::size_t k = 0; k < left.size(); ++k)
      spare = spare && (counts[k] == 0 || counts[k] < left[k]);
    if (!spare) continue;
    for (std::size_t k = 0; k < left.size(); ++k) left[k] -= counts[k];
    --wanted[stratum(group)];
    of_group[group] = held;
    chosen.insert(chosen.begin(), groups.names[group]);
  }
  description = by == SplitBy::subject ? "subjects " + join(chosen)
                                       : text(chosen.size(), " of ", groups.size(), " recordings");
  Marks marks;
  for (const Index group : groups.of_window) marks.push_back(of_group[group]);
  return marks;
}

/// Drops each kept window that shares a sample with a held one.
inline void drop_overlaps(const Windows& windows, Marks& marks) {
  // Ready-made examples may overlap their neighbours in truth, though they are stored apart.
  const Index reach = windows.length() +
                      (windows.dataset().precut ? std::max(windows.dataset().window, Index{1}) : 0);
  for (const Index direction : {1, -1}) {
    Window nearest{.recording = -1, .samples = {}};
    for (Index i = direction > 0 ? 0 : windows.size() - 1; i >= 0 && i < windows.size();
         i += direction) {
      const Window window = windows[i];
      if (marks[i] == held) {
        nearest = window;
      } else if (window.recording == nearest.recording &&
                 std::abs(window.start - nearest.start) < reach) {
        marks[i] = dropped;
      }
    }
  }
}

/// Holds the end of each class's time in each recording, so that both sides see every class.
inline Marks hold_time(const Windows& windows, double fraction) {
  Marks marks(windows.size(), kept);
  const Groups recordings(windows, SplitBy::recording);
  auto wanted = recordings.counts;
  for (auto& counts : wanted) {
    for (Index& count : counts) count = share_of(count, fraction);
  }
  for (Index i = windows.size() - 1; i >= 0; --i) {
    const int label = windows[i].label;
    if (label != unlabelled && wanted[recordings.of_window[i]][label]-- > 0) marks[i] = held;
  }
  drop_overlaps(windows, marks);
  return marks;
}

[[gnu::cold]] inline Holdout hold_by(const Windows& windows, double fraction, SplitBy by,
                                     std::uint64_t seed) {
  const std::string percent = text(std::lround(100 * fraction), '%');
  std::string description;
  Marks marks(windows.size(), kept);
  if (by == SplitBy::time) {
    marks = hold_time(windows, fraction);
    description = "the last " + percent + " of each class in each recording";
  } else if (by == SplitBy::random) {
    std::fill_n(marks.begin(), share_of(windows.size(), fraction), held);
    Random(seed, 0, Purpose::split).shuffle(marks);
    description = "a random " + percent + " of the windows";
  } else {
    marks = hold_groups(windows, by, fraction, description);
  }
  return {.kept = windows.select(marks, kept),
          .held = windows.select(marks, held),
          .by = by,
          .description = description};
}

inline Index classes_in(const Windows& windows) {
  return std::ranges::count_if(windows.class_counts(), [](Index count) { return count > 0; });
}

/// `held` is empty if the windows cannot be split that way.
[[gnu::cold]] inline Holdout try_hold_out(const Windows& windows, double fraction, SplitBy by,
                                          std::uint64_t seed) {
  require(fraction > 0 && fraction < 1, "the share to hold out must be between 0 and 1, got ",
          fraction);
  const Index classes = classes_in(windows);
  const auto attempt = [&](SplitBy way) {
    Holdout result = hold_by(windows, fraction, way, seed);
    if (result.kept.empty() || classes_in(result.kept) < classes)
      result = {.kept = windows, .by = way};
    return result;
  };
  if (by != SplitBy::automatic) return attempt(by);
  bool known = true;
  for (const auto& run : windows.runs())
    known = known && !windows.dataset().recordings[run.recording].subject.empty();
  if (Holdout result = known ? attempt(SplitBy::subject) : Holdout{}; !result.held.empty())
    return result;
  // Recordings serve if they leave most classes something to be scored on.
  Holdout by_recording = attempt(SplitBy::recording);
  if (2 * classes_in(by_recording.held) > classes) return by_recording;
  Holdout by_time = attempt(SplitBy::time);
  return by_time.held.empty() ? by_recording : by_time;
}

}  // namespace detail

/// Sets about `fraction` of the subjects, recordings or time aside. Every class stays in what is
/// kept. The choice is the last ones in natural order; `seed` matters to a random split alone.
inline Holdout hold_out(const Windows& windows, double fraction, SplitBy by = SplitBy::automatic,
                        std::uint64_t seed = 0) {
  Holdout result = detail::try_hold_out(windows, fraction, by, seed);
  detail::require(!result.held.empty(), "cannot split ", windows.size(), " windows by ",
                  detail::format_value(result.by),
                  " and keep every class for training; that needs more data, or another --split");
  return result;
}

}  // namespace harnn
