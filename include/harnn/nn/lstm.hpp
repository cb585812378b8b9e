#pragma once

#include <harnn/nn/layer.hpp>

namespace harnn {

struct LSTMOptions {
  Index cells = 0;
  bool peepholes = false;
  /// Runs from the last step to the first. Outputs stay at their own steps.
  bool reverse = false;
  Init init = Init::orthogonal;
  /// At 1 the cells start out remembering, which lets gradients cross long windows.
  double forget_bias = 1;

  void fields(auto&& visit) {
    visit("cells", cells);
    visit("peepholes", peepholes);
    visit("reverse", reverse);
    visit("init", init);
    visit("forget_bias", forget_bias);
  }
};

/// Long short-term memory from a zero state: [time, features] to [time, cells].
/// The optional diagonal peepholes p are those of Gers and Schmidhuber (2000).
///
///     [zi zf zg zo] = x W + h_ U + b          h_ and c_ are from the step before
///     i = sigmoid(zi + pi * c_)      f = sigmoid(zf + pf * c_)      g = tanh(zg)
///     c = f * c_ + i * g             o = sigmoid(zo + po * c)       h = o * tanh(c)
///
/// Backward, from the last step, with dh and dc carried from the step after:
///
///     dh += dy                       dzo = dh * tanh(c) * o (1 - o)
///     dc += dh * o (1 - tanh(c)^2) + dzo * po
///     dzi = dc * g * i (1 - i)       dzf = dc * c_ * f (1 - f)      dzg = dc * i (1 - g^2)
///     dc_ = dc * f + dzi * pi + dzf * pf                            dh_ = dz U'
///
/// x W + b does not depend on the state, so it is one dense product over all steps, in both passes.
template <class T = float>
class LSTM final : public Layer<T> {
 public:
  static constexpr const char* type = "lstm";
  using Options = LSTMOptions;

  explicit LSTM(const LSTMOptions& options) : options_(options) {}

  LayerSpec spec() const override { return {type, to_settings(options_)}; }

  Shape build(const Shape& input, Builder& builder) override {
    detail::require_rank(input, 2, "[time, features]");
    detail::require_positive("cells", options_.cells);
    const Index cells = options_.cells;
    const auto per_gate = Initialiser::random(options_.init, 4);
    input_weight_ = builder.declare("input_weight", {input[1], 4 * cells}, Role::matrix, per_gate);
    recurrent_weight_ =
        builder.declare("recurrent_weight", {cells, 4 * cells}, Role::matrix, per_gate);
    bias_ = builder.declare("bias", {4 * cells}, Role::vector,
                            {.kind = {}, .constants = {0, options_.forget_bias, 0, 0}});
    if (options_.peepholes) {
      peephole_ = builder.declare("peephole", {3, cells}, Role::vector, Initialiser::constant(0));
    }
    builder.count_activation(input.with_back(4 * cells));
    return input.with_back(cells);
  }

  Activation<T> forward(Context<T>& context, Activation<T> x) const override {
    const Activation<T> gates = project(context, x);
    x = {};
    return recur(context, gates);
  }

  Activation<T> backward(Context<T>& context, Activation<T> dy) const override {
    Activation<T> gates;
    {
      const Activation<T> hidden = context.restore();
      const Activation<T> cells = context.restore();
      gates = context.restore();
      context.backend().lstm_backward(
          recurrent(context), {gates, cells, hidden, options_.reverse, {}}, dy,
          {context.gradient(recurrent_weight_), context.gradient(peephole_)});
      dy = {};
    }
    const Activation<T> x = context.restore();
    Activation<T> dx = context.input_gradient(x.shape(), input_weight_);
    context.backend().dense_backward(x, context.weight(input_weight_), gates, dx,
                                     {context.gradient(input_weight_), context.gradient(bias_)});
    return dx;
  }

  /// The first half of `forward`: x W + b, which a stream shares between windows.
  Activation<T> project(Context<T>& context, const Activation<T>& x) const {
    Activation<T> gates = context.allocate(x.shape().with_back(4 * options_.cells));
    context.backend().dense(x, {context.weight(input_weight_), context.weight(bias_)},
                            Nonlinearity::none, gates);
    context.save(x);
    return gates;
  }

  /// The second half of `forward`. It overwrites `gates`. At inference it can go on from the state
  /// in `carried` [2, batch, cells], and leave its last state there.
  Activation<T> recur(Context<T>& context, const Activation<T>& gates, View<T> carried = {}) const {
    const Shape shape = gates.shape().with_back(options_.cells);
    const Activation<T> cells = context.training() ? context.allocate(shape) : Activation<T>();
    Activation<T> hidden = context.allocate(shape);
    context.backend().lstm(recurrent(context), {gates, cells, hidden, options_.reverse, carried});
    context.save(gates);
    context.save(cells);
    context.save(hidden);
    return hidden;
  }

  const LSTMOptions& options() const { return options_; }

 private:
  detail::Recurrent<const T> recurrent(const Context<T>& context) const {
    return {context.weight(recurrent_weight_), context.weight(peephole_)};
  }

  LSTMOptions options_;
  Parameter input_weight_;
  Parameter recurrent_weight_;
  Parameter bias_;
  Parameter peephole_;
};

}  // namespace harnn
