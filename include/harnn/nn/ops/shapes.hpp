#pragma once

// Operations that make, move and join elements. Axis 0 is the batch, and -1 the last.
// `Activation::as` reshapes without a copy.

#include <harnn/nn/ops/elementwise.hpp>

namespace harnn {
namespace detail {

/// Copies `count` steps along an axis, between tensors that agree in their other axes.
template <class T>
[[gnu::noinline]] void copy_along(Context<T>& context, int axis,
                                  std::type_identity_t<ConstView<T>> from, Index from_first,
                                  std::type_identity_t<View<T>> to, Index to_first, Index count) {
  const Index step = step_along(to.shape(), axis);
  const Index rows = to.size() / (step * to.shape()[axis]);
  context.backend().copy_columns(from.reshaped({rows, from.size() / rows}), from_first * step,
                                 to.reshaped({rows, to.size() / rows}), to_first * step,
                                 count * step);
}

}  // namespace detail

namespace ops {

/// A tensor of these values, which are in host memory. They must not depend on the pass's input.
template <class T>
Activation<T> constant(Context<T>& context, const Shape& shape,
                       std::type_identity_t<std::span<const T>> values) {
  const ConstView<T> on_host(values, shape);
  return detail::traced(context, {}, std::span<const ConstView<T>>(), [&] {
    Activation<T> y = context.allocate(shape);
    context.backend().upload(on_host, y);
    return y;
  });
}

/// A tensor with one value everywhere.
template <class T>
Activation<T> full(Context<T>& context, const Shape& shape, double value) {
  return detail::traced(context, {}, std::span<const ConstView<T>>(), [&] {
    Activation<T> y = context.allocate(shape);
    context.backend().zero(y);
    return value == 0 ? y : scale(context, std::move(y), 1, value);
  });
}

/// Axis i of the result is axis `axes[i]` of x, as in PyTorch's `permute`.
template <class T>
[[gnu::noinline]] Activation<T> transpose(Context<T>& context, In<T> x,
                                          std::initializer_list<int> axes) {
  detail::require(std::ssize(axes) == x.shape().rank(), "transpose: the shape ", x.shape(),
                  " does not have ", axes.size(), " axes");
  detail::Operation operation{.op = detail::Op::transpose};
  std::array<Index, Shape::max_rank> sizes{};
  detail::Strides strides{};
  for (int i = 0; const int given : axes) {
    const int axis = detail::axis_of("transpose", x.shape(), given);
    detail::require(std::count(operation.axes.begin(), operation.axes.begin() + i, axis) == 0,
                    "transpose: the axis ", axis, " is given twice");
    sizes[i] = x.shape()[axis];
    strides[i] = detail::step_along(x.shape(), axis);
    operation.axes[i++] = axis;
  }
  return detail::traced(context, operation, {x}, [&] {
    Activation<T> y = context.allocate(Shape(std::span(sizes).first(axes.size())));
    context.backend().rearrange(x, strides, y);
    return y;
  });
}

/// x repeated along its axes of size 1, as in NumPy's `broadcast_to`.
template <class T>
Activation<T> broadcast(Context<T>& context, In<T> x, const Shape& shape) {
  const detail::Strides strides = detail::broadcast_strides("broadcast", x.shape(), shape);
  return detail::traced(context, {.op = detail::Op::broadcast}, {x}, [&] {
    Activation<T> y = context.allocate(shape);
    context.backend().rearrange(x, strides, y);
    return y;
  });
}

/// `count` steps along an axis, from `first` on. Its backward pass is `pad`.
template <class T>
Activation<T> slice(Context<T>& context, In<T> x, int axis, Index first, Index count) {
  axis = detail::axis_of("slice", x.shape(), axis);
  detail::require(first >= 0 && count > 0 && count <= x.shape()[axis] - first,
                  "slice: cannot take ", count, " from ", first, " along axis ", axis, " of ",
                  x.shape());
  return detail::traced(context, {.op = detail::Op::slice, .axis = axis, .first = first}, {x}, [&] {
    Activation<T> y = context.allocate(detail::with_size(x.shape(), axis, count));
    detail::copy_along(context, axis, x, first, y, 0, count);
    return y;
  });
}

/// x with `value` before and after it along an axis. Its backward pass is `slice`.
template <class T>
[[gnu::noinline]] Activation<T> pad(Context<T>& context, In<T> x, int axis, Index before,
                                    Index after, double value = 0) {
  axis = detail::axis_of("pad", x.shape(), axis);
  detail::require(std::min(before, after) >= 0 && std::max(before, after) < 1 << 30,
                  "pad: cannot add ", before, " and ", after, " steps");
  const Index count = x.shape()[axis];
  return detail::traced(
      context, {.op = detail::Op::pad, .axis = axis, .first = before, .constant = value}, {x}, [&] {
        Activation<T> y =
            context.allocate(detail::with_size(x.shape(), axis, before + count + after));
        // Where most of the result is padding, clearing all of it is the least work.
        const bool cleared = value == 0 && before + after > count;
        if (cleared) context.backend().zero(y);
        detail::copy_along(context, axis, x, 0, y, before, count);
        for (const auto& [first, size] :
             {std::pair(Index{0}, before), std::pair(before + count, after)}) {
          if (size > 0 && !cleared)
            detail::copy_along(context, axis,
                               full(context, detail::with_size(x.shape(), axis, size), value), 0, y,
                               first, size);
        }
        return y;
      });
}

/// Tensors that agree in all other axes, side by side. Its backward pass is a `slice` for each.
template <class T>
[[gnu::noinline]] Activation<T> concatenate(Context<T>& context,
                                            std::type_identity_t<std::span<const ConstView<T>>> xs,
                                            int axis = -1) {
  detail::require(!xs.empty(), "concatenate: there are no tensors");
  axis = detail::axis_of("concatenate", xs[0].shape(), axis);
  Index total = 0;
  for (const ConstView<T>& x : xs) {
    const Index size = x.shape()[detail::axis_of("concatenate", x.shape(), axis)];
    detail::require_shape("concatenate", "a tensor", x.shape(),
                          detail::with_size(xs[0].shape(), axis, size));
    total += size;
  }
  return detail::traced(context, {.op = detail::Op::concatenate, .axis = axis}, xs, [&] {
    Activation<T> y = context.allocate(detail::with_size(xs[0].shape(), axis, total));
    for (Index first = 0; const ConstView<T>& x : xs) {
      detail::copy_along(context, axis, x, 0, y, first, x.shape()[axis]);
      first += x.shape()[axis];
    }
    return y;
  });
}

template <class T>
Activation<T> concatenate(Context<T>& context,
                          std::type_identity_t<std::initializer_list<ConstView<T>>> xs,
                          int axis = -1) {
  return concatenate(context, std::span(xs.begin(), xs.size()), axis);
}

}  // namespace ops
}  // namespace harnn
