#pragma once

#include <harnn/nn/ops/products.hpp>
#include <harnn/nn/ops/reductions.hpp>
#include <harnn/nn/ops/shapes.hpp>

namespace harnn {

struct SelfAttentionOptions {
  /// The number of heads must divide the number of features.
  Index heads = 1;
  bool bias = true;
  /// Off leaves out the division of the scores by the square root of a head's size.
  bool scaled = true;
  /// Off leaves out the output projection.
  bool project = true;

  void fields(auto&& visit) {
    visit("heads", heads);
    visit("bias", bias);
    visit("scaled", scaled);
    visit("project", project);
  }
};

/// Multi-head self-attention (Vaswani et al., 2017), as PyTorch's `nn.MultiheadAttention`. It
/// attends along the last axis but one: across time in [time, features], and across the sensors of
/// each step in [time, sensor, features]. For each head of d features:
///
///     [q k v] = x W + b     a = softmax(q k' / sqrt(d))     o = a v     y = [o1 o2 ...] Wo + bo
///     dv = a' do     ds = softmax_backward(a, do v') / sqrt(d)     dq = ds k     dk = ds' q
template <class T = float>
class SelfAttention final : public Layer<T> {
 public:
  static constexpr const char* type = "self_attention";
  using Options = SelfAttentionOptions;

  explicit SelfAttention(const SelfAttentionOptions& options = {}) : options_(options) {}

  LayerSpec spec() const override { return {type, to_settings(options_)}; }

  Shape build(const Shape& input, Builder& builder) override {
    if (input.rank() != 2)
      detail::require_rank(input, 3, "[time, features] or [time, sensor, features]");
    detail::require_positive("heads", options_.heads);
    features_ = input.back();
    positions_ = input[input.rank() - 2];
    across_sensors_ = input.rank() == 3;
    detail::require(features_ % options_.heads == 0, "heads must divide the ", features_,
                    " features, got ", options_.heads);
    input_ = declare(builder, "input", 3);
    if (options_.project) output_ = declare(builder, "output", 1);
    builder.count_activation(input.with_back((7 * features_) + (options_.heads * positions_)));
    return input;
  }

  Activation<T> forward(Context<T>& c, Activation<T> x) const override {
    const Activation<T> projected = ops::dense(c, x, input_);
    const auto third = [&](Index k) {
      return split_heads(c, ops::slice(c, projected, -1, k * features_, features_));
    };
    const Activation<T> queries = third(0);
    const Activation<T> keys = third(1);
    const Activation<T> values = third(2);
    const Activation<T> attention =
        ops::softmax(c, scaled(c, ops::matmul(c, queries, keys, {.right = true})));
    Activation<T> joined = join_heads(c, ops::matmul(c, attention, values), x.shape());
    for (const Activation<T>* const kept :
         {&std::as_const(x), &queries, &keys, &values, &attention})
      c.save(*kept);
    if (!options_.project) return joined;
    c.save(joined);
    return ops::dense(c, joined, output_);
  }

  Activation<T> backward(Context<T>& c, Activation<T> dy) const override {
    if (options_.project) dy = ops::dense_backward(c, c.restore(), output_, dy);
    const Activation<T> attention = c.restore();
    const Activation<T> values = c.restore();
    const Activation<T> keys = c.restore();
    const Activation<T> queries = c.restore();
    const Activation<T> x = c.restore();
    const Activation<T> dheads = split_heads(c, std::move(dy));
    const Activation<T> dscores = scaled(
        c, ops::softmax_backward(c, attention, ops::matmul(c, dheads, values, {.right = true})));
    const Activation<T> dprojected = ops::concatenate(
        c, {join_heads(c, ops::matmul(c, dscores, keys), x.shape()),
            join_heads(c, ops::matmul(c, dscores, queries, {.left = true}), x.shape()),
            join_heads(c, ops::matmul(c, attention, dheads, {.left = true}), x.shape())});
    return ops::dense_backward(c, x, input_, dprojected, c.needs_input_gradient(input_.weight));
  }

  Index time_span() const override { return across_sensors_ ? 1 : 0; }

 private:
  ops::Weights declare(Builder& builder, const std::string& name, Index blocks) const {
    ops::Weights weights{builder.declare(name + "_weight", {features_, blocks * features_},
                                         Role::matrix, Initialiser::random(Init::glorot, blocks))};
    if (options_.bias)
      weights.bias = builder.declare(name + "_bias", {blocks * features_}, Role::vector,
                                     Initialiser::constant(0));
    return weights;
  }

  Index head_size() const { return features_ / options_.heads; }

  Activation<T> scaled(Context<T>& c, Activation<T> scores) const {
    return options_.scaled
               ? ops::scale(c, std::move(scores), 1 / std::sqrt(static_cast<double>(head_size())))
               : std::move(scores);
  }

  /// [..., positions, features] to [sequences, heads, positions, head size]. One head needs no
  /// copy.
  Activation<T> split_heads(Context<T>& c, Activation<T> x) const {
    if (options_.heads == 1) return x;
    return ops::transpose(c, x.as({x.rows() / positions_, positions_, options_.heads, head_size()}),
                          {0, 2, 1, 3});
  }

  Activation<T> join_heads(Context<T>& c, Activation<T> heads, const Shape& shape) const {
    return options_.heads == 1 ? std::move(heads)
                               : ops::transpose(c, heads, {0, 2, 1, 3}).as(shape);
  }

  SelfAttentionOptions options_;
  ops::Weights input_;
  ops::Weights output_;
  Index features_ = 0;
  Index positions_ = 0;
  bool across_sensors_ = false;
};

}  // namespace harnn
