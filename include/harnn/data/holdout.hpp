#pragma once

// Setting some windows aside, so that none of their samples is trained on.

#include <array>
#include <cmath>
#include <numeric>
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

/// Which groups are held. `last`, the rule of format versions 1 and 2, may leave a class untested.
enum class GroupRule : std::uint8_t { last, every_class };

/// Some held groups, among which is never the last source of a class.
class HeldGroups {
 public:
  explicit HeldGroups(const Groups& groups)
      : groups_(&groups),
        marks_(groups.size(), kept),
        sources_(groups.size() > 0 ? groups.counts[0].size() : 0),
        held_(sources_.size()) {
    for (Index group = 0; group < groups.size(); ++group) count_into(sources_, group);
  }

  const Marks& marks() const { return marks_; }
  Index size() const { return size_; }

  bool can_hold(Index group) const {
    bool spare = marks_[group] == kept;
    for (std::size_t k = 0; spare && k < held_.size(); ++k)
      spare = groups_->counts[group][k] == 0 || held_[k] + 1 < sources_[k];
    return spare;
  }

  void hold(Index group) {
    marks_[group] = held;
    ++size_;
    count_into(held_, group);
  }

  /// The classes that several groups have, but no held one.
  Index untested() const {
    Index count = 0;
    for (std::size_t k = 0; k < held_.size(); ++k)
      count += sources_[k] > 1 && held_[k] == 0 ? 1 : 0;
    return count;
  }

  /// Holds the group with the most untested classes, and the last of equals, until no class is left
  /// or `most` are held.
  void cover(Index most) {
    while (size_ < most) {
      std::pair<Index, Index> best{0, 0};
      for (Index group = 0; group < groups_->size(); ++group) {
        Index gain = 0;
        for (std::size_t k = 0; k < held_.size(); ++k)
          gain += groups_->counts[group][k] > 0 && held_[k] == 0 ? 1 : 0;
        if (gain > 0 && can_hold(group)) best = std::max(best, std::pair(gain, group));
      }
      if (best.first == 0) return;
      hold(best.second);
    }
  }

  /// Holds the last groups, up to `wanted`: first those that give each class its share, from the
  /// rarest on.
  void fill(Index wanted, double fraction) {
    std::vector<std::size_t> classes(held_.size());
    std::iota(classes.begin(), classes.end(), 0);
    std::ranges::sort(classes, {}, [&](std::size_t k) { return std::pair(sources_[k], k); });
    for (const std::size_t k : classes) {
      for (Index group = groups_->size() - 1;
           group >= 0 && size_ < wanted && held_[k] < share_of(sources_[k], fraction); --group) {
        if (groups_->counts[group][k] > 0 && can_hold(group)) hold(group);
      }
    }
    for (Index group = groups_->size() - 1; group >= 0 && size_ < wanted; --group) {
      if (can_hold(group)) hold(group);
    }
  }

 private:
  void count_into(std::vector<Index>& by_class, Index group) const {
    for (std::size_t k = 0; k < by_class.size(); ++k)
      by_class[k] += groups_->counts[group][k] > 0 ? 1 : 0;
  }

  const Groups* groups_;
  Marks marks_;
  Index size_ = 0;
  /// For each class, the groups that have it, and how many of those are held.
  std::vector<Index> sources_;
  std::vector<Index> held_;
};

/// The last groups, and those of each class if each group has one.
inline HeldGroups hold_last(const Groups& groups, double fraction) {
  const bool by_class = groups.each_of_one_class();
  std::map<Index, Index> wanted;
  const auto stratum = [&](Index group) { return by_class ? groups.main_class(group) : 0; };
  for (Index group = 0; group < groups.size(); ++group) ++wanted[stratum(group)];
  for (auto& [own, count] : wanted) count = share_of(count, fraction);
  HeldGroups choice(groups);
  for (Index group = groups.size() - 1; group >= 0; --group) {
    if (choice.can_hold(group) && wanted[stratum(group)]-- > 0) choice.hold(group);
  }
  return choice;
}

/// Holds the last groups, unless others leave fewer classes untested.
[[gnu::cold]] inline Marks hold_groups(const Windows& windows, SplitBy by, double fraction,
                                       GroupRule rule, std::string& description) {
  const Groups groups(windows, by);
  HeldGroups choice = hold_last(groups, fraction);
  const Index wanted = choice.size();
  // One choice can rule out a later one, so a few first choices are tried as well as none.
  const Index tries = rule == GroupRule::last
                          ? 0
                          : std::min<Index>(groups.size(), groups.size() > 200 ? 0 : 30) + 1;
  for (Index attempt = 0; attempt < tries && choice.untested() > 0; ++attempt) {
    HeldGroups other = groups.each_of_one_class() ? choice : HeldGroups(groups);
    if (const Index first = groups.size() - attempt; attempt > 0 && other.can_hold(first))
      other.hold(first);
    other.cover(std::max(wanted, (groups.size() / 2) + 1));
    other.fill(wanted, fraction);
    if (other.untested() < choice.untested()) choice = other;
  }
  const Marks& of_group = choice.marks();
  std::vector<std::string> chosen;
  for (Index group = 0; group < groups.size(); ++group) {
    if (of_group[group] == held) chosen.push_back(groups.names[group]);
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
                                     std::uint64_t seed, GroupRule rule) {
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
    marks = hold_groups(windows, by, fraction, rule, description);
  }
  return {.kept = windows.select(marks, kept),
          .held = windows.select(marks, held),
          .by = by,
          .description = description};
}

/// About `most` windows, evenly spaced. With `by_class`, each class has an equal share of them.
inline Windows thinned(const Windows& windows, Index most, bool by_class) {
  const std::vector<Index> counts = by_class ? windows.class_counts() : std::vector{windows.size()};
  const Index each = std::max<Index>(most / std::ssize(counts), 50);
  std::vector<Index> seen(counts.size());
  return windows.where([&](const Window& window) {
    const int k = by_class ? window.label : 0;
    return seen[k]++ % divide_up(counts[k], each) == 0;
  });
}

inline Index classes_in(const Windows& windows) {
  return std::ranges::count_if(windows.class_counts(), [](Index count) { return count > 0; });
}

/// `held` is empty if the windows cannot be split that way.
[[gnu::cold]] inline Holdout try_hold_out(const Windows& windows, double fraction, SplitBy by,
                                          std::uint64_t seed,
                                          GroupRule rule = GroupRule::every_class) {
  require(fraction > 0 && fraction < 1, "the share to hold out must be between 0 and 1, got ",
          fraction);
  const Index classes = classes_in(windows);
  const auto attempt = [&](SplitBy way) {
    Holdout result = hold_by(windows, fraction, way, seed, rule);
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

inline Holdout hold_out(const Windows& windows, double fraction, SplitBy by, std::uint64_t seed,
                        GroupRule rule) {
  Holdout result = try_hold_out(windows, fraction, by, seed, rule);
  require(!result.held.empty(), "cannot split ", windows.size(), " windows by ",
          format_value(result.by),
          " and keep every class for training; that needs more data, or another --split");
  return result;
}

}  // namespace detail

/// Sets about `fraction` of the subjects, recordings or time aside. Every class stays in what is
/// kept. The choice is the last ones in natural order, unless those lack a class that others have.
/// `seed` matters to a random split alone.
inline Holdout hold_out(const Windows& windows, double fraction, SplitBy by = SplitBy::automatic,
                        std::uint64_t seed = 0) {
  return detail::hold_out(windows, fraction, by, seed, detail::GroupRule::every_class);
}

}  // namespace harnn
