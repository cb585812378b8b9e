#pragma once

#include <optional>

#include <harnn/infer/predictor.hpp>
#include <harnn/infer/shared_steps.hpp>
#include <harnn/signal/filter_chain.hpp>
#include <harnn/signal/units.hpp>

namespace harnn {

struct StreamOptions {
  /// Samples from one prediction to the next. 0 takes the step that the classifier was trained
  /// with.
  Index step = 0;
  /// The probabilities are the mean of this many latest windows'.
  Index smoothing = 1;
  /// Below this confidence the label is `Stream::unsure`.
  float threshold = 0;
  /// A missing value is filled with its channel's last for up to this many samples. After that the
  /// stream starts again.
  Index max_gap = 25;
  /// Gives a window that is unlike the training data the label `Stream::unsure`.
  bool reject_unfamiliar = false;
  /// The units of the samples, by channel name, where they may differ from the classifier's. The
  /// stream converts them.
  Settings units{};
};

/// Labels a live signal. Push raw samples, in the classifier's channels and at its rate; the stream
/// filters and scales them, and predicts once a window is full and every `step` samples after that.
/// Once it is made it neither allocates nor locks. Give each thread its own.
class Stream {
 public:
  /// Also the label of a window with a value so huge that a network without a bound overflows.
  static constexpr int unsure = -1;

  explicit Stream(Classifier classifier, const StreamOptions& options = {})
      : classifier_(std::move(classifier)),
        options_(checked(options, classifier_)),
        window_(classifier_.window()),
        width_(classifier_.info().format.width()),
        classes_(std::ssize(classifier_.classes())),
        filters_(classifier_.info().format, classifier_.info().scaling),
        held_(classifier_.channels().size()),
        missing_for_(held_.size()),
        ring_(2 * window_ * width_),
        recent_(options_.smoothing * classes_),
        probabilities_(classes_),
        workspace_(classifier_.network().device()),
        inputs_(*classifier_.contents().model, classifier_.info().scaling, 1),
        pass_(classifier_.network()),
        decide_(classifier_.contents()),
        familiarity_(classifier_.contents(), 1),
        factors_(unit_factors(options.units, classifier_.info().format)) {
    workspace_.backend().freeze_weights();
    if (options_.step < window_ && detail::SharedSteps::applies(*classifier_.contents().model)) {
      shared_.emplace(classifier_.network(), workspace_, options_.step);
    }
    // Both kinds of pass, the first and a later one, run here, so that all memory is in place.
    for (const bool fresh : {true, false, false}) run_network(ring_.data(), fresh, probabilities_);
    reset();
  }

  /// One sample, a value per channel; NaN for a missing value. Returns a prediction if one is due.
  std::optional<Prediction> push(std::span<const float> sample) {
    detail::require(sample.size() == held_.size(), "stream: expected a sample of ", held_.size(),
                    " channels, got ", sample.size(), " values");
    bool lost = false;
    for (std::size_t c = 0; c < held_.size(); ++c) {
      const bool present = std::isfinite(sample[c]);
      if (present) held_[c] = sample[c] * factors_[c];
      missing_for_[c] = present ? 0 : std::min(missing_for_[c], options_.max_gap) + 1;
      lost = lost || missing_for_[c] > options_.max_gap;
    }
    if (lost) {
      restart();
      return std::nullopt;
    }
    // Each sample is stored twice, a window apart, so the latest window is always in one piece.
    float* const slot = ring_.data() + (count_ % window_ * width_);
    filters_(held_.data(), slot);
    std::copy_n(slot, width_, slot + (window_ * width_));
    ++count_;
    if (count_ < window_ || (count_ - window_) % options_.step != 0) return std::nullopt;
    return predict(ring_.data() + (count_ % window_ * width_));
  }

  /// Any number of samples, one after the other. Calls `use(prediction)` for each that falls due.
  template <class Use>
  void push(std::span<const float> samples, const Use& use) {
    detail::require(samples.size() % held_.size() == 0, "stream: ", samples.size(),
                    " values are not whole samples of ", held_.size(), " channels");
    for (; !samples.empty(); samples = samples.subspan(held_.size())) {
      if (const auto prediction = push(samples.first(held_.size()))) use(*prediction);
    }
  }

  /// Forgets everything pushed, as before another recording.
  void reset() {
    std::ranges::fill(missing_for_, options_.max_gap + 1);
    restart();
  }

  const Classifier& classifier() const { return classifier_; }

 private:
  static StreamOptions checked(StreamOptions options, const Classifier& classifier) {
    if (options.step == 0) options.step = classifier.info().step;
    detail::require_positive("the stream's step", options.step);
    detail::require_positive("the stream's smoothing", options.smoothing);
    detail::require(options.threshold >= 0 && options.threshold <= 1 && options.max_gap >= 0 &&
                        options.max_gap < 1'000'000'000,
                    "the stream's threshold must be from 0 to 1, and its max_gap at least 0");
    detail::require(!options.reject_unfamiliar || classifier.contents().familiarity,
                    detail::no_familiarity);
    return options;
  }

  static std::vector<float> unit_factors(const Settings& units, const SignalFormat& format) {
    std::vector<float> factors(format.channels.size(), 1);
    for (const auto& [channel, unit] : units) {
      const auto found = std::ranges::find(format.channels, channel);
      detail::require(found != format.channels.end(), "the stream's units name '", channel,
                      "', but the channels are ", detail::join(format.channels));
      detail::require(format.units.contains(channel), "the classifier does not know the unit of '",
                      channel, "', so nothing can be converted to it");
      factors[found - format.channels.begin()] = static_cast<float>(
          detail::unit_factor(channel, unit, detail::unit_of(format.units, channel)));
    }
    return factors;
  }

  void restart() {
    filters_.reset();
    count_ = 0;
    predictions_ = 0;
  }

  void run_network(const float* window, bool fresh, std::span<float> logits) {
    const View<float> result(logits, {1, classes_});
    if (!shared_) {
      familiarity_.measure(0, inputs_.set(0, window));
      pass_.run(workspace_, inputs_.first(1), familiarity_.features(1), result);
      return;
    }
    const Index count = fresh ? window_ : options_.step;
    const View<float> scaled = detail::reserve(scaled_, {count, width_});
    classifier_.info().scaling.apply(window + ((window_ - count) * width_), scaled.data(), count);
    familiarity_.measure(0, window);
    shared_->advance(scaled, fresh, familiarity_.features(1), result);
  }

  Prediction predict(const float* window) {
    const auto latest =
        std::span(recent_).subspan(predictions_ % options_.smoothing * classes_, classes_);
    run_network(window, count_ == window_, latest);
    const bool finite = decide_.to_probabilities(latest);
    const Index kept = std::min(++predictions_, options_.smoothing);
    std::ranges::fill(probabilities_, 0.0F);
    for (Index i = 0; i < kept * classes_; ++i)
      probabilities_[i % classes_] += recent_[i] / static_cast<float>(kept);
    Prediction prediction = decide_.choose(probabilities_, window);
    familiarity_.judge(0, prediction);
    if (!finite) detail::mark_overflow(prediction);
    if (prediction.confidence < options_.threshold ||
        (options_.reject_unfamiliar && prediction.unfamiliar))
      prediction.label = unsure;
    return prediction;
  }

  Classifier classifier_;
  StreamOptions options_;
  Index window_;
  Index width_;
  Index classes_;
  detail::FilterChain filters_;
  std::vector<float> held_;
  std::vector<Index> missing_for_;
  std::vector<float> ring_;
  Index count_ = 0;
  std::vector<float> recent_;
  Index predictions_ = 0;
  std::vector<float> probabilities_;
  Workspace<float> workspace_;
  detail::InputBatch inputs_;
  Tensor<float> scaled_;
  detail::FeaturePass pass_;
  detail::Decider decide_;
  detail::FamiliarityCheck familiarity_;
  std::vector<float> factors_;
  std::optional<detail::SharedSteps> shared_;
};

}  // namespace harnn
