#pragma once

// Operations on each element. Two operands broadcast as in NumPy.

#include <harnn/nn/ops/operand.hpp>

namespace harnn::ops {

/// y = f(x).
template <class T>
Activation<T> activate(Context<T>& context, Nonlinearity f, In<T> x) {
  detail::require_tensor("activate", x.shape());
  return detail::traced(context, {.op = detail::Op::activate, .nonlinearity = f}, {x}, [&] {
    Activation<T> y = x.room(context, x.shape());
    context.backend().activate(f, x, y);
    return y;
  });
}

/// dx, from the output y of `activate`.
template <class T>
Activation<T> activate_backward(Context<T>& context, Nonlinearity f, In<T> y, In<T> dy) {
  detail::require_tensor("activate_backward", y.shape());
  detail::require_shape("activate_backward", "a gradient", dy.shape(), y.shape());
  Activation<T> dx = dy.room(context, dy.shape());
  context.backend().activate_backward(f, y, dy, dx);
  return dx;
}

/// y = f(x) * scale + shift.
template <class T>
Activation<T> map(Context<T>& context, Function f, In<T> x, double scale = 1, double shift = 0) {
  detail::require_tensor("map", x.shape());
  return detail::traced(
      context, {.op = detail::Op::map, .function = f, .scale = scale, .constant = shift}, {x}, [&] {
        Activation<T> y = x.room(context, x.shape());
        if (f == Function::identity && shift == 0) {
          context.backend().combine(std::array{detail::Term<T>{x, static_cast<T>(scale)}}, y);
        } else {
          context.backend().map(f, static_cast<T>(scale), static_cast<T>(shift), x, y);
        }
        return y;
      });
}

/// y = x * factor + shift.
template <class T>
Activation<T> scale(Context<T>& context, In<T> x, double factor, double shift = 0) {
  return map(context, Function::identity, x, factor, shift);
}

/// y = f(a, b).
template <class T>
[[gnu::noinline]] Activation<T> binary(Context<T>& context, Binary f, In<T> a, In<T> b) {
  const bool a_longer = a.shape().rank() >= b.shape().rank();
  Shape shape = a_longer ? a.shape() : b.shape();
  const Shape& other = a_longer ? b.shape() : a.shape();
  for (int axis = 0, at = shape.rank() - other.rank(); axis < other.rank(); ++axis, ++at) {
    if (shape[at] == 1 && other[axis] > 1) shape = detail::with_size(shape, at, other[axis]);
  }
  const detail::Strides a_strides = detail::broadcast_strides("binary", a.shape(), shape);
  const detail::Strides b_strides = detail::broadcast_strides("binary", b.shape(), shape);
  return detail::traced(context, {.op = detail::Op::binary, .binary = f}, {a, b}, [&] {
    Activation<T> y = (a.can_hold(shape) ? a : b).room(context, shape);
    if (a.shape() == b.shape() && (f == Binary::add || f == Binary::subtract)) {
      context.backend().combine(
          std::array{detail::Term<T>{a}, detail::Term<T>{b, f == Binary::add ? T{1} : T{-1}}}, y);
    } else {
      context.backend().binary(f, a, a_strides, b, b_strides, y);
    }
    return y;
  });
}

template <class T>
Activation<T> add(Context<T>& context, In<T> a, In<T> b) {
  return binary(context, Binary::add, a, b);
}
template <class T>
Activation<T> subtract(Context<T>& context, In<T> a, In<T> b) {
  return binary(context, Binary::subtract, a, b);
}
template <class T>
Activation<T> multiply(Context<T>& context, In<T> a, In<T> b) {
  return binary(context, Binary::multiply, a, b);
}
template <class T>
Activation<T> divide(Context<T>& context, In<T> a, In<T> b) {
  return binary(context, Binary::divide, a, b);
}

/// Writes x to `to`, such as a parameter's gradient. Their sizes must agree, but not their shapes.
/// It is for training: a trace does not follow it.
template <class T>
void assign(Context<T>& context, In<T> x, const std::type_identity_t<View<T>>& to) {
  detail::require(x.size() == to.size(), "assign: cannot write the shape ", x.shape(), " to ",
                  to.shape());
  context.backend().upload(x.reshaped(to.shape()), to);
}

/// to = keep * to + scale * x: adds to a gradient, or updates a running statistic. It is for
/// training.
template <class T>
void accumulate(Context<T>& context, In<T> x, const std::type_identity_t<View<T>>& to,
                double scale = 1, double keep = 1) {
  detail::require(x.size() == to.size(), "accumulate: cannot add the shape ", x.shape(), " to ",
                  to.shape());
  context.backend().combine(std::array{detail::Term<T>{to, static_cast<T>(keep)},
                                       detail::Term<T>{x, static_cast<T>(scale)}},
                            to);
}

/// In training, x / (1 - rate) or 0 at random; otherwise x. It is its own backward pass, since the
/// mask is a function of the seed, the step, the element and `stream`, which comes from
/// `Builder::random_stream`.
template <class T>
Activation<T> dropout(Context<T>& context, std::type_identity_t<Activation<T>> x, double rate,
                      std::uint32_t stream) {
  detail::require_tensor("dropout", x.shape());
  detail::require(rate >= 0 && rate < 1, "dropout: the rate must be at least 0 and below 1, got ",
                  rate);
  if (!context.training() || rate == 0) return x;
  detail::DropoutMask mask = context.noise();
  mask.rate = rate;
  mask.layer = stream;
  mask.first = context.part().first * (x.size() / x.shape()[0]);
  Activation<T> y = context.reuse(x);
  context.backend().dropout(mask, x, y);
  return y;
}

}  // namespace harnn::ops
