#pragma once

#include <harnn/nn/ops/recurrent.hpp>

namespace harnn {

struct GRUOptions {
  Index cells = 0;
  /// Runs from the last step to the first. Outputs stay at their own steps.
  bool reverse = false;
  Init init = Init::orthogonal;
  bool bias = true;

  void fields(auto&& visit) {
    visit("cells", cells);
    visit("reverse", reverse);
    visit("init", init);
    visit("bias", bias);
  }
};

/// The gated recurrent unit (Cho et al., 2014) from a zero state, in PyTorch's form:
/// [time, features] to [time, cells]. h_ is from the step before.
///
///     [xr xz xn] = x W + b           [hr hz hn] = h_ U + c
///     r = sigmoid(xr + hr)           z = sigmoid(xz + hz)
///     n = tanh(xn + r * hn)          h = n + z * (h_ - n)
///
/// Backward, from the last step, with dh carried from the step after:
///
///     dh += dy                       dxn = dh * (1 - z) * (1 - n^2)      dhn = dxn * r
///     dxr = dhr = dxn * hn * r (1 - r)          dxz = dhz = dh * (h_ - n) * z (1 - z)
///     dh_ = dh * z + [dhr dhz dhn] U'
template <class T = float>
class GRU final : public Layer<T> {
 public:
  static constexpr const char* type = "gru";
  using Options = GRUOptions;

  explicit GRU(const GRUOptions& options) : options_(options) {}

  LayerSpec spec() const override { return {type, to_settings(options_)}; }

  Shape build(const Shape& input, Builder& builder) override {
    detail::require_rank(input, 2, "[time, features]");
    detail::require_positive("cells", options_.cells);
    const Index gates = 3 * options_.cells;
    const auto per_gate = Initialiser::random(options_.init, 3);
    input_.weight = builder.declare("input_weight", {input[1], gates}, Role::matrix, per_gate);
    recurrent_.weight =
        builder.declare("recurrent_weight", {options_.cells, gates}, Role::matrix, per_gate);
    if (options_.bias) {
      input_.bias = builder.declare("input_bias", {gates}, Role::vector, Initialiser::constant(0));
      recurrent_.bias =
          builder.declare("recurrent_bias", {gates}, Role::vector, Initialiser::constant(0));
    }
    builder.count_activation(input.with_back((2 * gates) + options_.cells));
    return input.with_back(options_.cells);
  }

  Activation<T> forward(Context<T>& context, Activation<T> x) const override {
    context.save(x);
    return ops::gru(context, ops::dense(context, x, input_), recurrent_, options_.reverse);
  }

  Activation<T> backward(Context<T>& context, Activation<T> dy) const override {
    const Activation<T> dprojected = ops::gru_backward(context, recurrent_, options_.reverse, dy);
    return ops::dense_backward(context, context.restore(), input_, dprojected,
                               context.needs_input_gradient(input_.weight));
  }

 private:
  GRUOptions options_;
  ops::Weights input_;
  ops::Weights recurrent_;
};

}  // namespace harnn
