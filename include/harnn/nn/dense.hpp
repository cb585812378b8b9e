#pragma once

#include <harnn/nn/layer.hpp>

namespace harnn {

struct DenseOptions {
  Index units = 0;
  Nonlinearity activation = Nonlinearity::none;
  Init init = Init::glorot;
  double initial_bias = 0;

  void fields(auto&& visit) {
    visit("units", units);
    visit("activation", activation);
    visit("init", init);
    visit("initial_bias", initial_bias);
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

  LayerSpec spec() const override { return {type, to_settings(options_)}; }

  Shape build(const Shape& input, Builder& builder) override {
    detail::require_positive("units", options_.units);
    weight_ = builder.declare("weight", {input.back(), options_.units}, Role::matrix,
                              Initialiser::random(options_.init));
    bias_ = builder.declare("bias", {options_.units}, Role::vector,
                            Initialiser::constant(options_.initial_bias));
    over_time_ = input.rank() > 1;
    return input.with_back(options_.units);
  }

  Activation<T> forward(Context<T>& context, Activation<T> x) const override {
    Activation<T> y = context.allocate(x.shape().with_back(options_.units));
    context.backend().dense(x, {context.weight(weight_), context.weight(bias_)},
                            options_.activation, y);
    context.save(x);
    if (options_.activation != Nonlinearity::none) context.save(y);
    return y;
  }

  Activation<T> backward(Context<T>& context, Activation<T> dy) const override {
    if (options_.activation != Nonlinearity::none) {
      Activation<T> dz = context.reuse(dy);
      context.backend().activate_backward(options_.activation, context.restore(), dy, dz);
      dy = std::move(dz);
    }
    const Activation<T> x = context.restore();
    Activation<T> dx = context.input_gradient(x.shape(), weight_);
    context.backend().dense_backward(x, context.weight(weight_), dy, dx,
                                     {context.gradient(weight_), context.gradient(bias_)});
    return dx;
  }

  Index time_span() const override { return over_time_ ? 1 : 0; }

 private:
  DenseOptions options_;
  Parameter weight_;
  Parameter bias_;
  bool over_time_ = false;
};

}  // namespace harnn
