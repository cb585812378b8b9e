#pragma once

#include <harnn/nn/ops/reductions.hpp>

namespace harnn {
namespace detail {

/// y = f(x), element by element. Each derivative is a function of y alone:
///
///     ReLU: 1 where y > 0     sigmoid: y (1 - y)     tanh: 1 - y^2
template <class T, Nonlinearity F>
class Elementwise : public Layer<T> {
 public:
  static constexpr const char* type = names(F)[static_cast<std::size_t>(F)];

  LayerSpec spec() const override { return {type}; }
  Shape build(const Shape& input, Builder& /*builder*/) override { return input; }

  Activation<T> forward(Context<T>& context, Activation<T> x) const override {
    Activation<T> y = ops::activate(context, F, std::move(x));
    context.save(y);
    return y;
  }

  Activation<T> backward(Context<T>& context, Activation<T> dy) const override {
    return ops::activate_backward(context, F, context.restore(), std::move(dy));
  }

  Index time_span() const override { return 1; }
};

}  // namespace detail

// After a dense or convolution layer, its `activation` option does the same in one pass fewer.

template <class T = float>
class ReLU final : public detail::Elementwise<T, Nonlinearity::relu> {};

template <class T = float>
class Sigmoid final : public detail::Elementwise<T, Nonlinearity::sigmoid> {};

template <class T = float>
class Tanh final : public detail::Elementwise<T, Nonlinearity::tanh> {};

/// The Gaussian error linear unit (Hendrycks and Gimpel, 2016), in its exact form. With P the
/// standard normal distribution function and p its density:
///
///     y = x P(x)     dx = dy * (P(x) + x p(x))
template <class T = float>
class GELU final : public Layer<T> {
 public:
  static constexpr const char* type = "gelu";

  LayerSpec spec() const override { return {type}; }
  Shape build(const Shape& input, Builder& /*builder*/) override { return input; }

  Activation<T> forward(Context<T>& context, Activation<T> x) const override {
    context.save(x);
    return ops::map(context, Function::gelu, std::move(x));
  }

  Activation<T> backward(Context<T>& context, Activation<T> dy) const override {
    return ops::multiply(context, ops::map(context, Function::gelu_slope, context.restore()), dy);
  }

  Index time_span() const override { return 1; }
};

/// Over the last axis. A classifier's network ends without it, since the loss includes it.
///
///     y = exp(x) / sum(exp(x))     dx = y * (dy - sum(y * dy))
template <class T = float>
class Softmax final : public Layer<T> {
 public:
  static constexpr const char* type = "softmax";

  LayerSpec spec() const override { return {type}; }
  Shape build(const Shape& input, Builder& /*builder*/) override { return input; }

  Activation<T> forward(Context<T>& context, Activation<T> x) const override {
    Activation<T> y = ops::softmax(context, std::move(x));
    context.save(y);
    return y;
  }

  Activation<T> backward(Context<T>& context, Activation<T> dy) const override {
    return ops::softmax_backward(context, context.restore(), std::move(dy));
  }
};

}  // namespace harnn
