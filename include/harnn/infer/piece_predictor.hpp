#pragma once

#include <harnn/data/pieces/piece.hpp>
#include <harnn/data/trials.hpp>
#include <harnn/infer/segments.hpp>
#include <harnn/infer/stream.hpp>

namespace harnn::detail {

/// Labels recordings that arrive in pieces, as `harnn predict` does with files: by sliding windows,
/// or by whole trials.
class PiecePredictor {
 public:
  using Use = std::function<void(const WindowPlace&, const Prediction&)>;

  /// With `Trials::automatic`, a classifier of trials takes whole what is not far longer than its
  /// training trials, and slides over the rest.
  PiecePredictor(const Classifier& classifier, const StreamOptions& options, Trials trials, Use use)
      : use_(std::move(use)),
        window_(classifier.window()),
        step_(options.step > 0 ? options.step : classifier.info().step),
        span_(static_cast<double>(window_ - 1) / classifier.info().format.rate.value_or(1)),
        raw_width_(std::ssize(classifier.channels())),
        width_(classifier.info().format.width()),
        filters_(classifier.info().format, classifier.info().scaling),
        predictor_(classifier, std::clamp<Index>((1 << 22) / (window_ * width_), 1, 100),
                   PassOverflows()) {
    const std::optional<TrialFit>& fit = classifier.info().trials;
    if (trials == Trials::automatic && fit && options.step == 0)
      longest_trial_ = 2 * std::max(std::min<Index>(fit->longest, 1 << 30), window_);
    if (trials == Trials::on) longest_trial_ = std::numeric_limits<Index>::max();
    // Smoothing needs the windows in order, so it takes a stream, which also runs the filters.
    if (options.smoothing > 1) stream_.emplace(classifier, options);
  }

  void add(const RecordingPiece& piece) {
    const Recording& recording = piece.recording;
    if (recording.name != name_) {
      finish();
      name_ = recording.name;
    }
    const auto spans = longest_trial_ > 0 ? trial_spans(recording, piece.is_trial, piece.precut)
                                          : std::vector{std::pair(Index{0}, recording.length())};
    const bool labelled =
        recording.length() > 0 && std::ranges::max(recording.labels) != unlabelled;
    for (const auto& [first, last] : spans) {
      const bool cut =
          (first == 0 && piece.continues) || (last == recording.length() && piece.goes_on);
      // Samples between the trials that a label file marks are skipped.
      if (longest_trial_ > 0 && labelled && recording.labels[first] == unlabelled) continue;
      if (last - first <= longest_trial_ && !cut) {
        add_trial(recording, first, last);
        continue;
      }
      require(longest_trial_ < std::numeric_limits<Index>::max(), "'", name_,
              "' is too long to be one trial; use --trials off");
      slid_over_trials_ = slid_over_trials_ || longest_trial_ > 0;
      for (Index i = first; i < last; ++i) {
        if (i == first ? i > 0 || !piece.continues
                       : std::ranges::binary_search(recording.breaks, i))
          end_stretch();
        add_sample(&recording.samples[i * raw_width_], recording.times[i]);
      }
    }
    if (!piece.goes_on) end_stretch();
  }

  /// Gives the predictions that still wait for their batch to fill.
  void finish() {
    predictor_.predict_each(
        std::ssize(places_),
        [&](Index i) {
          return ConstView<float>(batch_.data() + (i * window_ * width_), {window_, width_});
        },
        [&](Index i, const Prediction& prediction) { use_(places_[i], prediction); });
    places_.clear();
    batch_.clear();
  }

  Index longest_stretch() const { return longest_stretch_; }

  std::vector<std::string> notes() const {
    std::vector<std::string> all;
    if (short_samples_ > 0)
      all.push_back(text(short_samples_, " samples lie in stretches shorter than a window"));
    if (trials_ > 0)
      all.push_back(text("each of ", trials_,
                         " trial(s) is stretched to the window, and gets one label (--trials)"));
    if (slid_over_trials_)
      all.push_back(text(
          warning_prefix,
          "the model was trained on whole trials, but a window slides over what is longer than ",
          longest_trial_, " samples (--trials)"));
    return all;
  }

 private:
  void add_trial(const Recording& recording, Index first, Index last) {
    end_stretch();
    recent_.resize((last - first) * width_);
    for (Index i = first; i < last; ++i) {
      if (std::ranges::binary_search(recording.breaks, i)) filters_.reset();
      filters_(&recording.samples[i * raw_width_], &recent_[(i - first) * width_]);
    }
    batch_.resize(batch_.size() + (window_ * width_));
    stretch_trial(recent_, width_, std::span(batch_).last(window_ * width_));
    ++trials_;
    end_stretch();
    queue({.recording = name_,
           .start = recording.times[first],
           .end = recording.times[last - 1],
           .fresh = true});
  }

  void add_sample(const float* sample, double time) {
    ++count_;
    const WindowPlace place{
        .recording = name_, .start = time - span_, .end = time, .fresh = count_ == window_};
    if (stream_) {
      if (!places_.empty()) finish();
      if (const auto prediction = stream_->push({sample, static_cast<std::size_t>(raw_width_)}))
        use_(place, *prediction);
      return;
    }
    const Index size = window_ * width_;
    if (std::ssize(recent_) >= 4 * size) recent_.erase(recent_.begin(), recent_.end() - size);
    recent_.resize(recent_.size() + width_);
    filters_(sample, &recent_[recent_.size() - width_]);
    if (count_ < window_ || (count_ - window_) % step_ != 0) return;
    batch_.insert(batch_.end(), recent_.end() - size, recent_.end());
    queue(place);
  }

  void queue(const WindowPlace& place) {
    places_.push_back(place);
    if (std::ssize(places_) == predictor_.batch()) finish();
  }

  void end_stretch() {
    short_samples_ += count_ < window_ ? count_ : 0;
    longest_stretch_ = std::max(longest_stretch_, std::exchange(count_, 0));
    recent_.clear();
    filters_.reset();
    if (stream_) stream_->reset();
  }

  Use use_;
  Index window_;
  Index step_;
  /// From a window's first sample to its last.
  double span_;
  Index raw_width_;
  Index width_;
  FilterChain filters_;
  Predictor predictor_;
  std::optional<Stream> stream_;
  /// A stretch that is longer than this is not taken as one trial.
  Index longest_trial_ = 0;

  std::string name_;
  /// The latest filtered samples of the stretch, and how many it has had.
  std::vector<float> recent_;
  Index count_ = 0;
  /// The windows that wait for their batch, and where they lie.
  std::vector<float> batch_;
  std::vector<WindowPlace> places_;

  Index trials_ = 0;
  Index short_samples_ = 0;
  Index longest_stretch_ = 0;
  bool slid_over_trials_ = false;
};

}  // namespace harnn::detail
