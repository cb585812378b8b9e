#pragma once

// Normalisation of each channel, the last axis, by statistics over all other axes.

#include <harnn/nn/ops/products.hpp>

namespace harnn::ops {

/// Each is [channels]. The variance is divided by the count, not the count less one.
template <class T>
struct Moments {
  Activation<T> mean;
  Activation<T> variance;
};

/// The statistics of a training batch. They mix its samples, so an inference pass must not use
/// them.
template <class T>
Moments<T> moments(Context<T>& context, In<T> x) {
  detail::require_tensor("moments", x.shape());
  Moments<T> result{context.allocate({x.columns()}), context.allocate({x.columns()})};
  context.backend().moments(x, {result.mean, result.variance});
  return result;
}

/// y = weight * (x - mean) / sqrt(variance + epsilon) + bias.
template <class T>
Activation<T> normalise(Context<T>& context, In<T> x, In<T> mean, In<T> variance, In<T> weight,
                        In<T> bias, double epsilon) {
  detail::require_tensor("normalise", x.shape());
  for (const auto* const each : {&mean, &variance, &weight, &bias})
    detail::require_shape("normalise", "a vector", each->shape(), {x.columns()});
  return detail::traced(context, {.op = detail::Op::normalise, .constant = epsilon},
                        {x, mean, variance, weight, bias}, [&] {
                          Activation<T> y = x.room(context, x.shape());
                          context.backend().normalise(x, {mean, variance}, static_cast<T>(epsilon),
                                                      {weight, bias}, y);
                          return y;
                        });
}

/// Overwrites the gradients of the weights, and returns dx. `statistics` are x's own `moments`, and
/// the gradient goes through them too.
template <class T>
Activation<T> normalise_backward(Context<T>& context, In<T> x, const Moments<T>& statistics,
                                 Weights weights, double epsilon, In<T> dy) {
  detail::require_tensor("normalise_backward", x.shape());
  detail::require_shape("normalise_backward", "a gradient", dy.shape(), x.shape());
  for (const Shape& each :
       {statistics.mean.shape(), statistics.variance.shape(),
        context.weight(weights.weight).shape(), context.weight(weights.bias).shape()})
    detail::require_shape("normalise_backward", "a vector", each, {x.columns()});
  Activation<T> dx = dy.room(context, dy.shape());
  context.backend().normalise_backward(
      x, {statistics.mean, statistics.variance}, static_cast<T>(epsilon),
      context.weight(weights.weight), dy, dx,
      {context.gradient(weights.weight), context.gradient(weights.bias)});
  return dx;
}

}  // namespace harnn::ops
