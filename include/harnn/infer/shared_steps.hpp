#pragma once

#include <optional>
#include <vector>

#include <harnn/infer/classifier.hpp>
#include <harnn/infer/open_windows.hpp>
#include <harnn/nn/sequential.hpp>

namespace harnn::detail {

/// Runs a network on overlapping windows, computing only once what they share: each time step of
/// its leading layers that are local in time, and of the input projection of an LSTM that follows
/// them.
class SharedSteps {
 public:
  /// Whether the network starts with layers that gain from it.
  static bool applies(const Model& model) {
    const auto* root = dynamic_cast<const Sequential<float>*>(&model.network.root());
    if (model.transform || !model.alignment.empty() || root == nullptr) return false;
    for (const auto& layer : root->layers()) {
      if (layer->time_span() != 1) return layer->time_span() > 1;
    }
    return false;
  }

  /// Windows are `every` samples apart.
  SharedSteps(const Network<float>& network, Workspace<float>& workspace, Index every)
      : network_(network),
        pass_(network),
        workspace_(workspace),
        every_(every),
        layers_(dynamic_cast<const Sequential<float>&>(network.root()).layers()) {
    while (shared_ < layers_.size() && layers_[shared_]->time_span() > 0) ++shared_;
    if (shared_ < layers_.size()) lstm_ = dynamic_cast<const LSTM<float>*>(&*layers_[shared_]);
    tails_.resize(shared_);
  }

  /// `samples` [count, channels] are scaled. They are a whole window if `fresh`, and else those
  /// since the last call.
  void advance(const ConstView<float>& samples, bool fresh, const View<float>& features,
               const View<float>& logits) {
    Context<float> context = network_.inference(workspace_);
    FeaturePass::Result result;
    context.backend().as_one_graph([&] { result = run(context, samples, fresh); });
    FeaturePass::store(result, features, logits);
  }

 private:
  FeaturePass::Result run(Context<float>& context, const ConstView<float>& samples, bool fresh) {
    Activation<float> x = context.allocate(samples.shape().prepend(1));
    context.backend().upload(samples.reshaped(x.shape()), x);
    for (std::size_t i = 0; i < shared_; ++i) {
      const Index keep = layers_[i]->time_span() - 1;
      if (keep > 0) x = extend(context, tails_[i], fresh ? 0 : keep, std::move(x), keep);
      x = layers_[i]->forward(context, std::move(x));
    }
    if (lstm_ != nullptr) x = lstm_->project(context, x);
    if (steps_ == 0) plan(x.shape()[1]);
    auto rest = std::span(layers_).subspan(shared_);
    if (open_) {
      x = open_->advance(context, steps_of(x), fresh);
      rest = rest.subspan(OpenWindows::reach(rest));
    } else {
      x = remember(context, x, fresh);
      if (lstm_ != nullptr) x = lstm_->recur(context, x);
      rest = rest.subspan(lstm_ != nullptr ? 1 : 0);
    }
    return pass_.finish(context, rest, std::move(x));
  }

  /// Once the first pass has shown how many steps a window has. Too few open windows make no batch.
  void plan(Index steps) {
    steps_ = steps;
    const auto rest = std::span(layers_).subspan(shared_);
    if (steps >= 4 * every_ && OpenWindows::reach(rest) > 0)
      open_.emplace(rest, steps, every_, network_.device());
  }

  /// [1, time, ...] without its batch.
  static View<float> steps_of(const View<float>& x) { return x.reshaped(x.shape().drop_front()); }

  static Shape with_steps(const View<float>& x, Index steps) {
    return x.shape().drop_front().drop_front().prepend(steps);
  }

  /// Returns the `had` steps of `tail`, followed by x. The last `keep` steps of that become the new
  /// tail.
  Activation<float> extend(Context<float>& context, Tensor<float>& tail, Index had,
                           Activation<float> x, Index keep) const {
    const View<float> stored = reserve(tail, with_steps(x, keep), network_.device());
    const Index count = x.shape()[1];
    if (had > 0) {
      Activation<float> longer = context.allocate(with_steps(x, had + count).prepend(1));
      context.backend().upload(stored, steps_of(longer).slice(0, had));
      context.backend().upload(steps_of(x), steps_of(longer).slice(had, count));
      x = std::move(longer);
    }
    context.backend().upload(steps_of(x).slice(had + count - keep, keep), stored);
    return x;
  }

  /// Adds x's steps to a ring of one window's, and returns that window.
  Activation<float> remember(Context<float>& context, const Activation<float>& x, bool fresh) {
    const View<float> ring = reserve(ring_, with_steps(x, steps_), network_.device());
    if (fresh) oldest_ = 0;
    for (Index i = std::max<Index>(x.shape()[1] - steps_, 0); i < x.shape()[1]; ++i) {
      context.backend().upload(steps_of(x).slice(i, 1), ring.slice(oldest_, 1));
      oldest_ = (oldest_ + 1) % steps_;
    }
    Activation<float> window = context.allocate(ring.shape().prepend(1));
    context.backend().upload(ring.slice(oldest_, steps_ - oldest_),
                             steps_of(window).slice(0, steps_ - oldest_));
    context.backend().upload(ring.slice(0, oldest_),
                             steps_of(window).slice(steps_ - oldest_, oldest_));
    return window;
  }

  const Network<float>& network_;
  FeaturePass pass_;
  Workspace<float>& workspace_;
  Index every_;
  const std::vector<AnyLayer<float>>& layers_;
  std::size_t shared_ = 0;
  const LSTM<float>* lstm_ = nullptr;
  /// For each shared layer, the last steps of its input, which its next outputs also depend on.
  std::vector<Tensor<float>> tails_;
  Tensor<float> ring_;
  Index steps_ = 0;
  Index oldest_ = 0;
  std::optional<OpenWindows> open_;
};

}  // namespace harnn::detail
