#pragma once

// What all operations share: their arguments, and their place in a trace.

#include <harnn/nn/layer.hpp>

namespace harnn {
namespace detail {

/// A tensor that an operation reads. If it is an activation that the caller has released, by
/// `std::move` or as a temporary, the result may take its memory.
template <class T>
class Operand : public ConstView<T> {
 public:
  Operand(const ConstView<T>& view) : ConstView<T>(view) {}
  Operand(const View<T>& view) : ConstView<T>(view) {}
  Operand(const Activation<T>& x) : ConstView<T>(x) {}
  Operand(Activation<T>&& x) : ConstView<T>(x), owned_(std::move(x)) {}

  bool can_hold(const Shape& shape) const {
    return !owned_.empty() && owned_.shape() == shape && !owned_.shared();
  }

  /// Where a result of that shape goes.
  [[gnu::noinline]] Activation<T> room(Context<T>& context, const Shape& shape) const {
    return can_hold(shape) ? owned_ : context.allocate(shape);
  }

 private:
  Activation<T> owned_;
};

/// Returns `compute()`, and records it as one operation if the pass is being traced.
template <class T, class Compute>
Activation<T> traced(Context<T>& context, const Operation& operation,
                     std::type_identity_t<std::span<const ConstView<T>>> inputs,
                     const Compute& compute) {
  Recorder<T>* const recorder = context.recorder();
  if (recorder != nullptr) recorder->begin(operation, inputs);
  Activation<T> y = compute();
  if (recorder != nullptr) recorder->end(y);
  return y;
}

template <class T, class Compute>
Activation<T> traced(Context<T>& context, const Operation& operation,
                     std::type_identity_t<std::initializer_list<ConstView<T>>> inputs,
                     const Compute& compute) {
  return traced(context, operation, std::span(inputs.begin(), inputs.size()), compute);
}

inline void require_tensor(const char* op, const Shape& shape) {
  require(shape.elements() > 0, op,
          ": a tensor is empty; it may have been moved from, or never have been set");
}

inline void require_shape(const char* op, const char* what, const Shape& actual,
                          const Shape& expected) {
  require(actual == expected, op, ": expected ", what, " of shape ", expected, ", got ", actual);
}

/// An axis from 0. A negative one counts from the end.
inline int axis_of(const char* op, const Shape& shape, int axis) {
  require_tensor(op, shape);
  require(axis >= -shape.rank() && axis < shape.rank(), op, ": the shape ", shape, " has no axis ",
          axis);
  return axis < 0 ? axis + shape.rank() : axis;
}

[[gnu::noinline]] inline Shape with_size(const Shape& shape, int axis, Index size) {
  std::array<Index, Shape::max_rank> sizes{};
  std::ranges::copy(shape, sizes.begin());
  sizes[axis] = size;
  return Shape(std::span(sizes).first(shape.rank()));
}

/// The elements in one step along an axis.
inline Index step_along(const Shape& shape, int axis) {
  Index step = 1;
  for (int later = axis + 1; later < shape.rank(); ++later) step *= shape[later];
  return step;
}

/// How a tensor is read when it is broadcast to `result`, as in NumPy.
inline Strides broadcast_strides(const char* op, const Shape& shape, const Shape& result) {
  require_tensor(op, shape);
  Strides strides{};
  const int missing = result.rank() - shape.rank();
  for (int axis = 0; axis < shape.rank(); ++axis) {
    require(missing >= 0 && (shape[axis] == 1 || shape[axis] == result[axis + missing]), op,
            ": the shapes ", shape, " and ", result, " do not broadcast");
    strides[axis + missing] = shape[axis] == 1 ? 0 : step_along(shape, axis);
  }
  return strides;
}

/// A layer's bias, or zeros in its place. `keep` holds those.
template <class T>
ConstView<T> bias_or_zeros(Context<T>& context, const char* op, Parameter bias, Index size,
                           Activation<T>& keep) {
  if (bias.index >= 0) {
    require_shape(op, "a bias", context.weight(bias).shape(), {size});
    return context.weight(bias);
  }
  keep = context.allocate({size});
  context.backend().zero(keep);
  return keep;
}

/// Where a bias's gradient goes. Without a bias it goes to `keep`, and is dropped.
template <class T>
View<T> bias_gradient(Context<T>& context, const char* op, Parameter bias, Index size,
                      Activation<T>& keep) {
  if (bias.index < 0) return keep = context.allocate({size});
  require_shape(op, "a bias", context.weight(bias).shape(), {size});
  return context.gradient(bias);
}

}  // namespace detail

namespace ops {

/// A tensor argument: an activation, a weight, or any view on the pass's device.
template <class T>
using In = const std::type_identity_t<detail::Operand<T>>&;

}  // namespace ops
}  // namespace harnn
