#pragma once

#include <harnn/nn/ops/recurrent.hpp>

namespace harnn {

namespace detail {
template <class T>
class LstmPair;
}  // namespace detail

struct LSTMOptions {
  Index cells = 0;
  bool peepholes = false;
  /// Runs from the last step to the first. Outputs stay at their own steps.
  bool reverse = false;
  Init init = Init::orthogonal;
  /// At 1 the cells start out remembering, which lets gradients cross long windows.
  double forget_bias = 1;
  bool bias = true;

  void fields(auto&& visit) {
    visit("cells", cells);
    visit("peepholes", peepholes);
    visit("reverse", reverse);
    visit("init", init);
    visit("forget_bias", forget_bias);
    visit("bias", bias);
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

  LayerSpec spec() const override { return {type, detail::spec_settings(options_, {"bias"})}; }

  Shape build(const Shape& input, Builder& builder) override {
    detail::require_rank(input, 2, "[time, features]");
    detail::require_positive("cells", options_.cells);
    const Index cells = options_.cells;
    const auto per_gate = Initialiser::random(options_.init, 4);
    detail::require(std::isfinite(options_.forget_bias), "forget_bias must be a number, got ",
                    options_.forget_bias);
    input_.weight = builder.declare("input_weight", {input[1], 4 * cells}, Role::matrix, per_gate);
    recurrent_.recurrent =
        builder.declare("recurrent_weight", {cells, 4 * cells}, Role::matrix, per_gate);
    if (options_.bias)
      input_.bias = builder.declare("bias", {4 * cells}, Role::vector,
                                    {.kind = {}, .constants = {0, options_.forget_bias, 0, 0}});
    if (options_.peepholes)
      recurrent_.peephole =
          builder.declare("peephole", {3, cells}, Role::vector, Initialiser::constant(0));
    builder.count_activation(input.with_back(4 * cells));
    return input.with_back(cells);
  }

  Activation<T> forward(Context<T>& context, Activation<T> x) const override {
    const Activation<T> gates = project(context, x);
    x = {};
    return recur(context, gates);
  }

  Activation<T> backward(Context<T>& context, Activation<T> dy) const override {
    return project_backward(context, recur_backward(context, std::move(dy)));
  }

  /// The first half of `forward`: x W + b, which a stream shares between windows.
  Activation<T> project(Context<T>& context, const Activation<T>& x) const {
    context.save(x);
    return ops::dense(context, x, input_);
  }

  /// The second half of `forward`. It overwrites `gates`. At inference it can go on from the state
  /// in `carried` [2, batch, cells], and leave its last state there.
  Activation<T> recur(Context<T>& context, const Activation<T>& gates, View<T> carried = {}) const {
    return ops::lstm(context, gates, recurrent_, options_.reverse, carried);
  }

  const LSTMOptions& options() const { return options_; }

 private:
  friend class detail::LstmPair<T>;

  Activation<T> recur_backward(Context<T>& context, Activation<T> dy) const {
    return ops::lstm_backward(context, recurrent_, options_.reverse, std::move(dy));
  }
  Activation<T> project_backward(Context<T>& context, const Activation<T>& dgates) const {
    return ops::dense_backward(context, context.restore(), input_, dgates,
                               context.needs_input_gradient(input_.weight));
  }

  LSTMOptions options_;
  ops::Weights input_;
  ops::LstmWeights recurrent_;
};

}  // namespace harnn
