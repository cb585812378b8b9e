#pragma once

#include <harnn/nn/ops/elementwise.hpp>
#include <harnn/nn/ops/products.hpp>

namespace harnn {

struct DenseOptions {
  Index units = 0;
  Nonlinearity activation = Nonlinearity::none;
  Init init = Init::glorot;
  double initial_bias = 0;
  bool bias = true;

  void fields(auto&& visit) {
    visit("units", units);
    visit("activation", activation);
    visit("init", init);
    visit("initial_bias", initial_bias);
    visit("bias", bias);
  }
};

/// A fully connected layer on the last axis: [..., features] to [..., units].
///
///     y = f(x W + b)
///     dz = dy * f'(z)     dW = x' dz     db = the sum of dz's rows     dx = dz W'
template <class T = float>
class Dense final : public Layer<T> {
 public:
  static constexpr const char* type = "dense";
  using Options = DenseOptions;

  explicit Dense(const DenseOptions& options) : options_(options) {}

  LayerSpec spec() const override { return {type, detail::spec_settings(options_, {"bias"})}; }

  Shape build(const Shape& input, Builder& builder) override {
    detail::require_positive("units", options_.units);
    detail::require(std::isfinite(options_.initial_bias), "initial_bias must be a number, got ",
                    options_.initial_bias);
    weights_.weight = builder.declare("weight", {input.back(), options_.units}, Role::matrix,
                                      Initialiser::random(options_.init));
    if (options_.bias)
      weights_.bias = builder.declare("bias", {options_.units}, Role::vector,
                                      Initialiser::constant(options_.initial_bias));
    over_time_ = input.rank() > 1;
    return input.with_back(options_.units);
  }

  Activation<T> forward(Context<T>& context, Activation<T> x) const override {
    Activation<T> y = ops::dense(context, x, weights_, options_.activation);
    context.save(x);
    if (options_.activation != Nonlinearity::none) context.save(y);
    return y;
  }

  Activation<T> backward(Context<T>& context, Activation<T> dy) const override {
    if (options_.activation != Nonlinearity::none)
      dy = ops::activate_backward(context, options_.activation, context.restore(), std::move(dy));
    return ops::dense_backward(context, context.restore(), weights_, dy,
                               context.needs_input_gradient(weights_.weight));
  }

  Index time_span() const override { return over_time_ ? 1 : 0; }

 private:
  DenseOptions options_;
  ops::Weights weights_;
  bool over_time_ = false;
};

}  // namespace harnn
