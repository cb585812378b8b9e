#pragma once

#include <algorithm>
#include <cmath>
#include <span>
#include <vector>

#include <harnn/nn/workspace.hpp>

namespace harnn {

struct LossOptions {
  LossKind kind = LossKind::softmax;
  /// The share of each target that is spread evenly over all classes.
  double label_smoothing = 0;
  /// One per class; empty weights them alike.
  std::vector<double> class_weights{};
};

namespace detail {

/// With mixup, this share of a window's target goes to another label.
struct Blend {
  int label = 0;
  float share = 0;
};

/// What a batch should be classified as. There is a blend for each label, or none.
struct Targets {
  std::span<const int> labels;
  std::span<const Blend> blends{};
};

}  // namespace detail

/// Cross-entropy of logits z [batch, classes] against labels. With t the smoothed one-hot target
/// and w the class weights, the sums below run over the batch and are divided by the sum of
/// w[label].
///
///     softmax: -sum over classes k of w[k] t[k] log softmax(z)[k]
///     sigmoid: -w[label] * mean over k of t[k] log s[k] + (1 - t[k]) log(1 - s[k])
///
/// where s = sigmoid(z).
template <class T = float>
class CrossEntropy {
 public:
  explicit CrossEntropy(LossOptions options = {}) : options_(std::move(options)) {
    detail::require(options_.label_smoothing >= 0 && options_.label_smoothing < 1,
                    "label smoothing must be at least 0 and below 1, got ",
                    options_.label_smoothing);
    for (const double weight : options_.class_weights) {
      detail::require(weight > 0 && std::isfinite(weight), "class weights must be above 0, got ",
                      weight);
    }
  }

  /// Computes the loss, and returns its gradient with respect to the logits.
  ConstView<T> operator()(ConstView<T> logits, std::span<const int> labels,
                          Workspace<T>& workspace) {
    detail::require(
        logits.shape().rank() == 2 && logits.rows() == std::ssize(labels) && !labels.empty(),
        "cross-entropy: expected logits of shape [", labels.size(), ", classes], got ",
        logits.shape());
    return of_part(logits, {labels}, 0, workspace);
  }

  /// Not public API: what the samples from `first` on add to the loss of a batch with these labels.
  ConstView<T> of_part(ConstView<T> logits, detail::Targets wanted, Index first,
                       Workspace<T>& workspace) {
    const Device& device = workspace.device();
    detail::require(&logits.memory() == &device.memory(),
                    "cross-entropy: the logits are on another device than the workspace");
    const View<T> staged = detail::reserve(staged_, {2 * logits.rows(), logits.columns()});
    fill_targets(wanted, first, logits.columns(), staged.values());
    const View<T> targets = detail::reserve(targets_, staged.shape(), device);
    const View<T> gradient = detail::reserve(gradient_, logits.shape(), device);
    workspace.backend().upload(staged, targets);
    workspace.backend().cross_entropy(options_.kind, logits, targets.slice(0, logits.rows()),
                                      targets.slice(logits.rows(), logits.rows()), gradient,
                                      detail::reserve(value_, {1}, device));
    return gradient;
  }

  /// The last loss. This is the one call of a training step that waits for the device.
  double value() const {
    detail::require(value_.size() == 1, "cross-entropy: no loss has been computed yet");
    T loss = 0;
    copy(value_.view(), View<T>(&loss, {1}));
    return loss;
  }

  /// Not public API: the last loss, on the device.
  ConstView<T> on_device() const { return value_; }

 private:
  double weight(Index label) const {
    return options_.class_weights.empty() ? 1 : options_.class_weights[label];
  }

  /// Each element's target, and after them each element's weight.
  void fill_targets(detail::Targets wanted, Index first, Index classes, std::span<T> out) const {
    const auto [labels, blends] = wanted;
    detail::require(options_.class_weights.empty() || std::ssize(options_.class_weights) == classes,
                    "cross-entropy: expected ", classes, " class weights, got ",
                    options_.class_weights.size());
    double total = 0;
    for (const int label : labels) {
      detail::require(label >= 0 && label < classes, "cross-entropy: the label ", label,
                      " is out of range for ", classes, " classes");
      total += weight(label);
    }
    const double spread = options_.label_smoothing / static_cast<double>(classes);
    const Index count = std::ssize(out) / 2;
    for (Index i = 0; i < count; ++i) {
      const int label = labels[first + (i / classes)];
      const auto [other, share] = blends.empty() ? detail::Blend() : blends[first + (i / classes)];
      const double target =
          (i % classes == label ? 1.0 - share : 0) + (i % classes == other ? share : 0);
      out[i] = static_cast<T>(spread + (target * (1 - options_.label_smoothing)));
      out[count + i] = static_cast<T>(options_.kind == LossKind::softmax
                                          ? weight(i % classes) / total
                                          : weight(label) / total / static_cast<double>(classes));
    }
  }

  LossOptions options_;
  Tensor<T> staged_;
  Tensor<T> targets_;
  Tensor<T> gradient_;
  Tensor<T> value_;
};

}  // namespace harnn
