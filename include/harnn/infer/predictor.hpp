#pragma once

#include <algorithm>
#include <cmath>
#include <span>
#include <vector>

#include <harnn/infer/classifier.hpp>

namespace harnn {

struct Prediction {
  /// Index into the classifier's classes.
  int label = -1;
  /// The probability of that class.
  float confidence = 0;
  /// The probability of every class. The span is valid until the next call on the predictor or
  /// stream.
  std::span<const float> probabilities{};
  /// Whether the window is unlike the training data, so that its label and confidence mean little.
  bool unfamiliar = false;
  /// How unlike: above 1 is unfamiliar. It is 0 if the model holds no description of that data.
  float unfamiliarity = 0;
  /// Not public API: the window's signal statistics, which show the cause.
  std::span<const float> statistics{};
};

namespace detail {

/// Replaces logits by softmax(logits / temperature). False if they are not all finite.
inline bool to_probabilities(std::span<float> values, double temperature) {
  const float largest = std::ranges::max(values);
  float sum = 0;
  for (float& value : values) {
    value = std::exp((value - largest) / static_cast<float>(temperature));
    sum += value;
  }
  for (float& value : values) value /= sum;
  return std::isfinite(sum);
}

inline int most_likely(std::span<const float> values) {
  return static_cast<int>(std::ranges::max_element(values) - values.begin());
}

/// Takes one window's logits to a prediction: the softmax, then the tie breaker if there is one.
class Decider {
 public:
  explicit Decider(const Trained& trained)
      : trained_(trained),
        scratch_({trained.tie_breaker ? trained.tie_breaker->scratch_size() : 0}) {}

  /// False if the network has overflowed. All classes are then alike.
  bool to_probabilities(std::span<float> logits) const {
    if (detail::to_probabilities(logits, trained_.info.temperature)) return true;
    std::ranges::fill(logits, 1 / static_cast<float>(logits.size()));
    return false;
  }

  Prediction choose(std::span<const float> probabilities, const float* window) {
    const int label = trained_.tie_breaker ? trained_.tie_breaker->decide(window, probabilities,
                                                                          scratch_.view().data())
                                           : most_likely(probabilities);
    return {.label = label, .confidence = probabilities[label], .probabilities = probabilities};
  }

 private:
  const Trained& trained_;
  Tensor<double> scratch_;
};

/// Makes a prediction that of a window on which the network has overflowed.
inline void mark_overflow(Prediction& prediction) {
  prediction = {.probabilities = prediction.probabilities,
                .unfamiliar = true,
                .unfamiliarity = std::numeric_limits<float>::infinity()};
}

/// Asks a predictor to answer such a window with the label -1, and not to throw.
struct PassOverflows {};

/// Holds the features and signal statistics of a batch, and finds the unfamiliar windows in it.
class FamiliarityCheck {
 public:
  FamiliarityCheck(const Trained& trained, Index batch)
      : known_(trained.familiarity ? &*trained.familiarity : nullptr),
        length_(trained.model->window_shape()[0]),
        features_({batch, known_ != nullptr ? feature_count(trained.model->network) : 0}),
        statistics_({batch, known_ != nullptr ? known_->statistics.size() : 0}) {}

  /// Room for the features of the first windows. It is empty if they are not needed.
  View<float> features(Index count) {
    return known_ != nullptr ? features_.view().slice(0, count) : View<float>();
  }

  void measure(Index slot, const float* window) {
    if (known_ != nullptr)
      known_->statistics.measure(window, length_, statistics_.view().slice(slot, 1).values());
  }

  void judge(Index slot, Prediction& prediction) const {
    if (known_ == nullptr) return;
    prediction.statistics = statistics_.view().slice(slot, 1).values();
    prediction.unfamiliarity =
        known_->score(prediction.statistics, features_.view().slice(slot, 1).values());
    prediction.unfamiliar = prediction.unfamiliarity > 1;
  }

 private:
  const Familiarity* known_;
  Index length_;
  Tensor<float> features_;
  Tensor<float> statistics_;
};

}  // namespace detail

/// Labels windows with a classifier. It owns the memory for that, so give each thread its own.
/// Once it is made, one window or one full batch is predicted without allocating or locking.
///
/// Windows are [time, channels] in the classifier's units; scaling is applied here. Filters are
/// not, since they need the signal before the window: `Stream` and `conform` run them.
class Predictor {
 public:
  explicit Predictor(Classifier classifier, Index batch = 1)
      : classifier_(std::move(classifier)),
        window_(classifier_.contents().model->window_shape()),
        workspace_(classifier_.network().device()),
        inputs_(*classifier_.contents().model, classifier_.info().scaling, checked(batch)),
        pass_(classifier_.network()),
        decide_(classifier_.contents()),
        familiarity_(classifier_.contents(), batch),
        logits_({batch, std::ssize(classifier_.classes())}),
        stretched_(window_.elements()),
        sources_(batch),
        predictions_(batch) {
    workspace_.backend().freeze_weights();
    run_network(batch);
    if (batch > 1) run_network(1);
  }

  Predictor(Classifier classifier, Index batch, detail::PassOverflows /*unused*/)
      : Predictor(std::move(classifier), batch) {
    passes_overflows_ = true;
  }

  Index batch() const { return inputs_.capacity(); }

  /// One window, sample after sample.
  Prediction predict(std::span<const float> window) {
    detail::require(std::ssize(window) == window_.elements(), "predict: expected a window of ",
                    window_[0], " samples x ", window_[1], " channels, got ", window.size(),
                    " values");
    sources_[0] = window.data();
    return run(1)[0];
  }

  /// One whole trial of any length, sample after sample. It is stretched to the window, as the
  /// trials of a classifier with `info().trials` were in training.
  Prediction predict_trial(std::span<const float> trial) {
    detail::require(!trial.empty() && std::ssize(trial) % window_[1] == 0,
                    "predict: ", trial.size(), " values are not whole samples of ", window_[1],
                    " channels");
    stretch_trial(trial, window_[1], stretched_);
    return predict(stretched_);
  }

  /// [count, time, channels], at most a batch of them.
  std::span<const Prediction> predict(ConstView<float> windows) {
    const Index count = windows.shape().rank() == 3 ? windows.shape()[0] : 0;
    detail::require(windows.shape().drop_front() == window_ && count >= 1 && count <= batch(),
                    "predict: expected 1 to ", batch(), " windows of shape ", window_,
                    ", got the shape ", windows.shape());
    for (Index i = 0; i < count; ++i) sources_[i] = windows.slice(i, 1).values().data();
    return run(count);
  }

  /// Any number of windows: calls `use(i, prediction)` with the prediction for `window_at(i)`.
  template <class WindowAt, class Use>
  void predict_each(Index count, const WindowAt& window_at, const Use& use) {
    for (Index first = 0; first < count; first += batch()) {
      const Index size = std::min(batch(), count - first);
      for (Index i = 0; i < size; ++i) {
        const ConstView<float> window = window_at(first + i);
        detail::require(window.shape() == window_, "predict: expected a window of shape ", window_,
                        ", got ", window.shape());
        sources_[i] = window.values().data();
      }
      for (Index i = first; const Prediction& prediction : run(size)) use(i++, prediction);
    }
  }

 private:
  static Index checked(Index batch) {
    detail::require_positive("the batch", batch);
    return batch;
  }

  View<float> run_network(Index count) {
    const View<float> logits = logits_.view().slice(0, count);
    pass_.run(workspace_, inputs_.first(count), familiarity_.features(count), logits);
    return logits;
  }

  std::span<const Prediction> run(Index count) {
    for (Index i = 0; i < count; ++i) familiarity_.measure(i, inputs_.set(i, sources_[i]));
    const View<float> logits = run_network(count);
    for (Index i = 0; i < count; ++i) {
      const std::span<float> row = logits.slice(i, 1).values();
      const bool finite = decide_.to_probabilities(row);
      detail::require(
          finite || passes_overflows_,
          "predict: the network's output is not a number; the window holds NaN, infinity or huge "
          "values");
      predictions_[i] = decide_.choose(row, sources_[i]);
      familiarity_.judge(i, predictions_[i]);
      if (!finite) detail::mark_overflow(predictions_[i]);
    }
    return std::span(predictions_).first(count);
  }

  Classifier classifier_;
  Shape window_;
  Workspace<float> workspace_;
  detail::InputBatch inputs_;
  detail::FeaturePass pass_;
  detail::Decider decide_;
  detail::FamiliarityCheck familiarity_;
  Tensor<float> logits_;
  std::vector<float> stretched_;
  std::vector<const float*> sources_;
  std::vector<Prediction> predictions_;
  bool passes_overflows_ = false;
};

}  // namespace harnn
