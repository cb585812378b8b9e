#pragma once

#include <harnn/nn/layer.hpp>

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
    Activation<T> y = context.reuse(x);
    context.backend().activate(F, x, y);
    context.save(y);
    return y;
  }

  Activation<T> backward(Context<T>& context, Activation<T> dy) const override {
    Activation<T> dx = context.reuse(dy);
    context.backend().activate_backward(F, context.restore(), dy, dx);
    return dx;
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
    Activation<T> y = context.reuse(x);
    context.backend().softmax(x, y);
    context.save(y);
    return y;
  }

  Activation<T> backward(Context<T>& context, Activation<T> dy) const override {
    Activation<T> dx = context.reuse(dy);
    context.backend().softmax_backward(context.restore(), dy, dx);
    return dx;
  }
};

}  // namespace harnn
