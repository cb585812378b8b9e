#pragma once

#include <array>
#include <cmath>
#include <memory>
#include <vector>

#include <harnn/core/limits.hpp>
#include <harnn/data/trials.hpp>

namespace harnn {

/// Which of a window's samples decide its label. A tied majority goes to the label seen latest.
enum class Labelling : std::uint8_t { last, majority };
constexpr auto names(Labelling /*unused*/) { return std::array{"last", "majority"}; }

struct WindowOptions {
  /// In samples. 0 takes `seconds`; without those, the publishers' window, or else 2.56 s.
  Index length = 0;
  /// In samples. 0 takes `step_seconds`, or else half a window.
  Index step = 0;
  double seconds = 0;
  double step_seconds = 0;
  Labelling labelling = Labelling::last;
  bool keep_unlabelled = false;
  bool keep_null = true;
  /// With trials, each is stretched to one window, whose length is by default their median.
  /// `automatic` never chooses them if a step is given.
  Trials trials = Trials::automatic;
};

struct Window {
  /// Index into the data set's recordings.
  Index recording = 0;
  Index start = 0;
  int label = unlabelled;
  /// [length, channels], in the recording's own memory.
  ConstView<float> samples;
};

/// Sliding windows over a data set. They are views, held as runs of evenly spaced starts, so
/// neither overlap nor copies of this object cost memory. No window crosses a recording or a break.
class Windows {
 public:
  /// `count` windows, `step()` apart.
  struct Run {
    Index recording;
    Index start;
    Index count;
    Index before;  ///< windows in earlier runs
  };

  Windows() : data_(std::make_shared<const Dataset>()) {}

  /// The samples must be evenly spaced and complete; `prepare` makes them so.
  explicit Windows(Dataset data, const WindowOptions& options = {})
      : labelling_(options.labelling) {
    detail::validate(data);
    for (const Recording& recording : data.recordings) require_finite(data, recording);
    const auto shared = std::make_shared<Dataset>(std::move(data));
    data_ = shared;
    length_ = in_samples("window", options.length, options.seconds, usual_length());
    if (options.trials != Trials::off) fit_if_trials(*shared, options);
    step_ = in_samples("step", options.step, options.step_seconds, std::max<Index>(length_ / 2, 1));
    cut(options);
  }

  const Dataset& dataset() const { return *data_; }
  Index length() const { return length_; }
  Index step() const { return step_; }
  Labelling labelling() const { return labelling_; }
  Index channels() const { return data_->format.width(); }
  Index size() const { return runs_.empty() ? 0 : runs_.back().before + runs_.back().count; }
  bool empty() const { return runs_.empty(); }
  const std::vector<Run>& runs() const { return runs_; }
  /// Samples in stretches too short for one window.
  Index short_samples() const { return short_samples_; }
  /// Set if each window is a whole trial. The data set then holds the stretched trials.
  const std::optional<TrialFit>& trials() const { return trials_; }

  /// Throws if a class had samples, but got no window when these were cut. Training and scoring
  /// call it, since their results would otherwise leave that class out.
  void require_every_class() const {
    detail::require(lost_classes_.empty(), "no window of ", length_, " samples has the class ",
                    detail::join(lost_classes_),
                    ", although the data does: its examples are too short. Use a shorter --window "
                    "or --step, or --trials on to take each example whole");
  }

  [[gnu::noinline]] Window operator[](Index index) const {
    detail::require(index >= 0 && index < size(), "there is no window ", index, " among ", size());
    const Run& run = *std::prev(std::ranges::upper_bound(runs_, index, {}, &Run::before));
    const Recording& recording = data_->recordings[run.recording];
    const Index start = run.start + ((index - run.before) * step_);
    return {.recording = run.recording,
            .start = start,
            .label = label_of(recording, start),
            .samples = {recording.samples.data() + (start * channels()), {length_, channels()}}};
  }

  /// Not public API: a window, with the samples before and after it that its run also covers.
  struct Surrounded {
    Window window;
    Index before = 0;
    Index after = 0;
  };

  /// Not public API: the window that starts `offset` samples later, or as near to that as its run
  /// allows, so that it has no sample that these windows lack. If it would get a label that neither
  /// of the two windows beside it has, it stays where it is.
  Surrounded slid(Index index, Index offset) const {
    Window window = (*this)[index];
    const Run& run = *std::prev(std::ranges::upper_bound(runs_, index, {}, &Run::before));
    const Index last = run.start + ((run.count - 1) * step_);
    // Windows that lie apart do not cover what is between them.
    if (step_ > length_) return {.window = window};
    const Index start = std::clamp(window.start + offset, run.start, last);
    if (start != window.start) {
      const Recording& recording = data_->recordings[run.recording];
      const int label = label_of(recording, start);
      if (label == window.label || label == (*this)[index + (offset > 0 ? 1 : -1)].label)
        window = {
            .recording = run.recording,
            .start = start,
            .label = label,
            .samples = {recording.samples.data() + (start * channels()), {length_, channels()}}};
    }
    return {.window = window, .before = window.start - run.start, .after = last - window.start};
  }

  /// The recording that a window lies in.
  const Recording& recording(const Window& window) const {
    return data_->recordings[window.recording];
  }

  /// The windows whose entry in `marks`, which has one for each, equals `wanted`.
  Windows select(const std::vector<char>& marks, char wanted = 1) const {
    detail::require(std::ssize(marks) == size(), "select: expected ", size(), " marks, got ",
                    marks.size());
    Windows result = *this;
    result.runs_.clear();
    for (const Run& run : runs_) {
      for (Index i = 0; i < run.count; ++i) {
        if (marks[run.before + i] == wanted)
          result.append(run.recording, run.start + (i * step_), i == 0);
      }
    }
    return result;
  }

  /// The windows for which `keep(window)` is true.
  template <class Predicate>
  Windows where(const Predicate& keep) const {
    std::vector<char> marks(size());
    for (Index i = 0; i < size(); ++i) marks[i] = keep((*this)[i]) ? 1 : 0;
    return select(marks);
  }

  /// The same windows over other channels of the same recordings.
  Windows over(std::shared_ptr<const Dataset> data) const {
    detail::require(data != nullptr && std::ranges::equal(data->recordings, data_->recordings, {},
                                                          &Recording::length, &Recording::length),
                    "windows cannot move to recordings of other lengths");
    detail::require(std::ranges::equal(data->recordings, data_->recordings, {}, &Recording::breaks,
                                       &Recording::breaks),
                    "windows cannot move to recordings with other breaks");
    detail::validate(*data);
    for (const Recording& recording : data->recordings) require_finite(*data, recording);
    Windows result = *this;
    result.data_ = std::move(data);
    return result;
  }

  /// How many windows each class has.
  std::vector<Index> class_counts() const {
    std::vector<Index> counts(data_->classes.size());
    for (Index i = 0; i < size(); ++i) {
      if (const int label = (*this)[i].label; label != unlabelled) ++counts[label];
    }
    return counts;
  }

  /// Those with a window here, in natural order.
  std::vector<std::string> subjects() const {
    std::vector<std::string> names;
    for (const Run& run : runs_)
      detail::insert_name(names, data_->recordings[run.recording].subject);
    return names;
  }

 private:
  void fit_if_trials(Dataset& data, const WindowOptions& options) {
    const bool automatic = options.trials == Trials::automatic;
    if (automatic &&
        (options.step > 0 || options.step_seconds > 0 || (options.keep_unlabelled && !data.trials)))
      return;
    const detail::TrialLengths lengths(data);
    const bool chosen = options.length > 0 || options.seconds > 0;
    if (lengths.sorted.empty() ||
        (automatic &&
         !detail::shows_trials(data, lengths, chosen ? length_ : default_length(), chosen)))
      return;
    if (!chosen) length_ = data.window > 0 ? data.window : lengths.quantile(0.5);
    detail::within("stretching the trials",
                   [&] { detail::limits::upsampling.check(length_ / lengths.sorted.back()); });
    trials_ = TrialFit{.longest = lengths.sorted.back()};
    detail::fit_trials(data, length_);
  }

  void cut(const WindowOptions& options) {
    std::vector<char> found(data_->classes.size());
    Index longest = 0;
    for (Index index = 0; index < std::ssize(data_->recordings); ++index) {
      const Recording& recording = data_->recordings[index];
      for (const auto& [first, last] : recording.stretches()) {
        longest = std::max(longest, last - first);
        short_samples_ += last - first < length_ ? last - first : 0;
        for (Index start = first; length_ <= last - start; start += std::min(step_, last)) {
          const int label = label_of(recording, start);
          if (label != unlabelled) found[label] = 1;
          if (label == unlabelled && !options.keep_unlabelled) continue;
          if (options.keep_null || label != data_->null_class) append(index, start, start == first);
        }
      }
    }
    detail::require(longest >= length_, "no recording is as long as the window of ", length_,
                    " samples: the longest unbroken stretch has ", longest,
                    "; use a shorter --window, or --trials on");
    note_lost_classes(found);
  }

  /// `found` marks the classes that have a window.
  void note_lost_classes(const std::vector<char>& found) {
    std::vector<char> present(found.size());
    for (const Recording& recording : data_->recordings) {
      for (const int label : recording.labels) {
        if (label != unlabelled) present[label] = 1;
      }
    }
    for (int label = 0; label < std::ssize(found); ++label) {
      if (present[label] > found[label] && label != data_->null_class)
        lost_classes_.push_back(data_->classes[label]);
    }
  }

  void append(Index recording, Index start, bool apart) {
    if (!apart && !runs_.empty() && runs_.back().recording == recording &&
        start - runs_.back().start == runs_.back().count * step_) {
      ++runs_.back().count;
    } else {
      runs_.push_back({.recording = recording, .start = start, .count = 1, .before = size()});
    }
  }

  int label_of(const Recording& recording, Index start) const {
    const int* const first = recording.labels.data() + start;
    const int* const last = first + length_;
    int best = last[-1];
    if (labelling_ == Labelling::last) return best;
    Index most = std::count(first, last, best);
    for (const int* at = last - 1; at != first && 2 * most < length_; --at) {
      if (at[-1] == at[0]) continue;
      const Index count = std::count(first, last, at[-1]);
      if (count > most) std::tie(most, best) = std::pair(count, at[-1]);
    }
    return best;
  }

  /// 2.56 s.
  Index default_length() const {
    return static_cast<Index>(
        std::clamp(std::round(2.56 * data_->format.rate.value_or(50)), 24.0, 1e6));
  }

  /// Never more than a typical stretch, so that short repetitions each give a window.
  Index usual_length() const {
    if (data_->window > 0) return data_->window;
    const Index usual = default_length();
    std::vector<Index> samples_by_length(usual + 1);
    for (const Recording& recording : data_->recordings) {
      for (const auto& [first, last] : recording.stretches()) {
        samples_by_length[std::min(last - first, usual)] += last - first;
      }
    }
    Index length = usual;
    const Index samples = data_->samples();
    for (Index covered = samples_by_length[usual]; length > 1 && 4 * covered < 3 * samples;) {
      covered += samples_by_length[--length];
    }
    return length;
  }

  Index in_samples(const char* what, Index samples, double seconds, Index usual) const {
    detail::require(samples >= 0 && seconds >= 0 && seconds < 1e9, "the ", what,
                    " must be positive");
    if (samples > 0 || seconds == 0) return samples > 0 ? samples : usual;
    detail::require(data_->format.rate.has_value(), "a ", what,
                    " in seconds needs the sampling rate; give it with --rate");
    return std::max<Index>(1, std::llround(seconds * data_->format.rate.value_or(0)));
  }

  static void require_finite(const Dataset& data, const Recording& recording) {
    const auto bad =
        std::ranges::find_if(recording.samples, [](float x) { return !std::isfinite(x); });
    if (bad == recording.samples.end()) return;
    const Index at = bad - recording.samples.begin();
    detail::fail("recording '", recording.name, "': sample ", at / data.format.width(),
                 " of channel '", data.format.filtered_channels()[at % data.format.width()],
                 "' is ", *bad, "; harnn::prepare fills gaps");
  }

  std::shared_ptr<const Dataset> data_;
  Labelling labelling_ = Labelling::last;
  Index length_ = 0;
  Index step_ = 0;
  Index short_samples_ = 0;
  std::optional<TrialFit> trials_;
  std::vector<std::string> lost_classes_;
  std::vector<Run> runs_;
};

}  // namespace harnn
