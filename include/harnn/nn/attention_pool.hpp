#pragma once

#include <harnn/nn/ops/products.hpp>
#include <harnn/nn/ops/reductions.hpp>

namespace harnn {

struct AttentionPoolOptions {
  /// The size of the hidden layer that scores each step. 0 takes the number of features.
  Index units = 0;

  void fields(auto&& visit) { visit("units", units); }
};

/// A learned weighted mean over time (Yang et al., 2016): [time, features] to [features].
///
///     h = tanh(x W + b)     a = softmax over time of h u     y = a' x
///     da = x dy             dx = a dy' + what comes back through h
template <class T = float>
class AttentionPool final : public Layer<T> {
 public:
  static constexpr const char* type = "attention_pool";
  using Options = AttentionPoolOptions;

  explicit AttentionPool(const AttentionPoolOptions& options = {}) : options_(options) {}

  LayerSpec spec() const override { return {type, to_settings(options_)}; }

  Shape build(const Shape& input, Builder& builder) override {
    detail::require_rank(input, 2, "[time, features]");
    const Index units = options_.units == 0 ? input[1] : options_.units;
    detail::require_positive("units", units);
    hidden_ = {builder.declare("weight", {input[1], units}, Role::matrix,
                               Initialiser::random(Init::glorot)),
               builder.declare("bias", {units}, Role::vector, Initialiser::constant(0))};
    // A bias would add the same to every score, which the softmax ignores.
    score_ = {builder.declare("score_weight", {units, 1}, Role::matrix,
                              Initialiser::random(Init::glorot))};
    builder.count_activation(input.with_back(units + 1));
    return {input[1]};
  }

  Activation<T> forward(Context<T>& c, Activation<T> x) const override {
    const Index batch = x.shape()[0];
    const Activation<T> hidden = ops::dense(c, x, hidden_, Nonlinearity::tanh);
    const Activation<T> attention =
        ops::softmax(c, ops::dense(c, hidden, score_).as({batch, 1, x.shape()[1]}));
    c.save(x);
    c.save(hidden);
    c.save(attention);
    return ops::matmul(c, attention, x).as({batch, x.columns()});
  }

  Activation<T> backward(Context<T>& c, Activation<T> dy) const override {
    const Activation<T> attention = c.restore();
    const Activation<T> hidden = c.restore();
    const Activation<T> x = c.restore();
    dy = dy.as({dy.shape()[0], 1, dy.columns()});
    const Activation<T> dscores =
        ops::softmax_backward(c, attention, ops::matmul(c, dy, x, {.right = true}))
            .as(x.shape().with_back(1));
    const Activation<T> dhidden = ops::activate_backward(
        c, Nonlinearity::tanh, hidden, ops::dense_backward(c, hidden, score_, dscores));
    return ops::add(c, ops::dense_backward(c, x, hidden_, dhidden),
                    ops::matmul(c, attention, dy, {.left = true}));
  }

 private:
  AttentionPoolOptions options_;
  ops::Weights hidden_;
  ops::Weights score_;
};

}  // namespace harnn
