#pragma once

// Operations across an axis, or across several tensors.

#include <harnn/nn/ops/elementwise.hpp>

namespace harnn::ops {

/// The sum, mean or maximum along an axis, which stays with the size 1.
template <class T>
Activation<T> reduce(Context<T>& context, Reduction kind, In<T> x, int axis) {
  axis = detail::axis_of("reduce", x.shape(), axis);
  return detail::traced(
      context, {.op = detail::Op::reduce, .reduction = kind, .axis = axis}, {x}, [&] {
        Activation<T> y = context.allocate(detail::with_size(x.shape(), axis, 1));
        const Index inner = detail::step_along(x.shape(), axis);
        context.backend().reduce(kind, x.reshaped({y.size() / inner, x.shape()[axis], inner}), y);
        return y;
      });
}

/// The gradient of an operand of that shape, from the gradient x of what it was broadcast to.
template <class T>
[[gnu::noinline]] Activation<T> sum_to(Context<T>& context, In<T> x, const Shape& shape) {
  const detail::Strides strides = detail::broadcast_strides("sum_to", shape, x.shape());
  Activation<T> sums;
  for (int axis = 0; axis < x.shape().rank(); ++axis) {
    if (strides[axis] == 0 && x.shape()[axis] > 1)
      sums = reduce(context, Reduction::sum, sums.empty() ? ConstView<T>(x) : ConstView<T>(sums),
                    axis);
  }
  return (sums.empty() ? scale(context, x, 1) : sums).as(shape);
}

/// Over the last axis.
template <class T>
Activation<T> softmax(Context<T>& context, In<T> x) {
  detail::require_tensor("softmax", x.shape());
  return detail::traced(context, {.op = detail::Op::softmax, .axis = x.shape().rank() - 1}, {x},
                        [&] {
                          Activation<T> y = x.room(context, x.shape());
                          context.backend().softmax(x, y);
                          return y;
                        });
}

/// dx, from the output y of `softmax`.
template <class T>
Activation<T> softmax_backward(Context<T>& context, In<T> y, In<T> dy) {
  detail::require_tensor("softmax_backward", y.shape());
  detail::require_shape("softmax_backward", "a gradient", dy.shape(), y.shape());
  Activation<T> dx = dy.room(context, dy.shape());
  context.backend().softmax_backward(y, dy, dx);
  return dx;
}

}  // namespace harnn::ops

namespace harnn::detail {

template <class T>
std::array<ConstView<T>, max_terms> views_of(const char* op, std::span<const Activation<T>> xs) {
  require(!xs.empty() && xs.size() <= max_terms, op, ": expected 1 to ", max_terms,
          " tensors, got ", xs.size());
  std::array<ConstView<T>, max_terms> views;
  for (std::size_t k = 0; k < xs.size(); ++k) {
    require_tensor(op, xs[k].shape());
    views[k] = xs[k];
  }
  return views;
}

/// The same, after checking that all but the first have one shape, and the first a weight for each.
template <class T>
std::array<ConstView<T>, max_terms> weighted_views_of(const char* op,
                                                      std::span<const Activation<T>> xs) {
  const auto views = views_of(op, xs);
  require_shape(op, "weights", xs[0].shape(), xs.back().shape().with_back(std::ssize(xs) - 1));
  for (const Activation<T>& x : xs.subspan(1))
    require_shape(op, "a tensor", x.shape(), xs.back().shape());
  return views;
}

}  // namespace harnn::detail

namespace harnn::ops {

/// (x1 + x2 + ...) * scale, in one pass over up to eight tensors of one shape. The result takes the
/// memory of the last, if nothing else holds that.
template <class T>
Activation<T> add_all(Context<T>& context, std::type_identity_t<std::span<const Activation<T>>> xs,
                      double scale = 1) {
  const auto views = detail::views_of("add_all", xs);
  std::array<detail::Term<T>, detail::max_terms> terms;
  for (std::size_t k = 0; k < xs.size(); ++k) {
    detail::require_shape("add_all", "a tensor", xs[k].shape(), xs[0].shape());
    terms[k] = {xs[k], static_cast<T>(scale)};
  }
  return detail::traced(context, {.op = detail::Op::add_all, .scale = scale},
                        std::span(views).first(xs.size()), [&] {
                          Activation<T> y = context.reuse(xs.back());
                          context.backend().combine({terms.data(), xs.size()}, y);
                          return y;
                        });
}

/// The first tensor is [..., k], and weights the k others at each position: w1 * x1 + w2 * x2 + ...
template <class T>
Activation<T> mix(Context<T>& context, std::type_identity_t<std::span<const Activation<T>>> xs) {
  const auto views = detail::weighted_views_of("mix", xs);
  return detail::traced(context, {.op = detail::Op::mix}, std::span(views).first(xs.size()), [&] {
    Activation<T> y = context.allocate(xs.back().shape());
    context.backend().mix(xs[0], std::span(views).subspan(1, xs.size() - 1), y);
    return y;
  });
}

/// Fills `dxs` with a gradient for each of `xs`.
template <class T>
void mix_backward(Context<T>& context, std::type_identity_t<std::span<const Activation<T>>> xs,
                  In<T> dy, std::type_identity_t<std::span<Activation<T>>> dxs) {
  const auto views = detail::weighted_views_of("mix_backward", xs);
  detail::require_shape("mix_backward", "a gradient", dy.shape(), xs.back().shape());
  detail::require(dxs.size() == xs.size(), "mix_backward: expected room for ", xs.size(),
                  " gradients, got ", dxs.size());
  std::array<View<T>, detail::max_terms> gradients;
  for (std::size_t k = 0; k < xs.size(); ++k)
    gradients[k] = dxs[k] = context.allocate(xs[k].shape());
  context.backend().mix_backward(xs[0], std::span(views).subspan(1, xs.size() - 1), dy,
                                 gradients[0], std::span(gradients).subspan(1, xs.size() - 1));
}

}  // namespace harnn::ops
