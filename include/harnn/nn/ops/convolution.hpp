#pragma once

// Convolution and pooling, of maps [batch, height, width, channels] or of a sequence
// [batch, time, channels].

#include <limits>

#include <harnn/nn/ops/products.hpp>
#include <harnn/nn/ops/reductions.hpp>
#include <harnn/nn/ops/shapes.hpp>

namespace harnn {
namespace detail {

/// A sequence as maps one sensor wide.
inline Shape as_maps(const Shape& shape) {
  return shape.rank() == 3 ? Shape{shape[0], shape[1], 1, shape[2]} : shape;
}

/// The shape that a kernel gives x, with that many channels.
[[gnu::noinline]] inline Shape convolved_shape(const Shape& x, const ConvGeometry& geometry,
                                               Index channels) {
  require(x.elements() > 0 && (x.rank() == 3 || x.rank() == 4),
          "expected a batch of sequences or of maps, got ", x);
  // A global pool's kernel is as long as its input, whatever that is.
  if (geometry.kernel != Extent{.height = x[1]}) require_positive("kernel", geometry.kernel);
  require_positive("stride", geometry.stride);
  require_positive("dilation", geometry.dilation);
  const auto outputs = [&](Index inputs, Index Extent::* axis) {
    const Index span = ((geometry.kernel.*axis - 1) * geometry.dilation.*axis) + 1;
    for (const Index padding : {geometry.before.*axis, geometry.after.*axis})
      require(padding >= 0 && padding < span, "padding must be from 0 to ", span - 1,
              ", one less than the kernel spans, got ", padding);
    const Index padded = inputs + geometry.before.*axis + geometry.after.*axis;
    require(padded >= span, "the input is too ", axis == &Extent::height ? "short" : "narrow",
            ": the kernel spans ", span, " and only ", padded, " are left");
    return ((padded - span) / geometry.stride.*axis) + 1;
  };
  const Index height = outputs(x[1], &Extent::height);
  const Index width = outputs(x.rank() == 3 ? 1 : x[2], &Extent::width);
  require(x.rank() == 4 || width == 1, "a sequence cannot be padded across its width");
  return x.rank() == 3 ? Shape{x[0], height, channels} : Shape{x[0], height, width, channels};
}

/// Back ends pad a convolution evenly with zeros. Any other padding is written out first.
template <class T>
class Padded {
 public:
  Padded(Context<T>& context, const ConvGeometry& geometry, bool by_back_end)
      : context_(context),
        geometry_(geometry),
        written_(!by_back_end &&
                 (geometry.before != Extent{0, 0} || geometry.after != Extent{0, 0})) {}

  KernelGeometry backend_geometry() const {
    return {.kernel = geometry_.kernel,
            .stride = geometry_.stride,
            .dilation = geometry_.dilation,
            .padding = written_ ? Extent{0, 0} : geometry_.before};
  }

  /// The maps that the back end gets for an input of that shape.
  Shape shape(const Shape& input) const {
    const Shape maps = as_maps(input);
    if (!written_) return maps;
    return {maps[0], maps[1] + geometry_.before.height + geometry_.after.height,
            maps[2] + geometry_.before.width + geometry_.after.width, maps[3]};
  }

  /// They last as long as this object.
  ConstView<T> maps(const ConstView<T>& x, double value) {
    ConstView<T> maps = x.reshaped(as_maps(x.shape()));
    for (const auto& [axis, member] : axes) {
      if (written_ && geometry_.before.*member + geometry_.after.*member > 0)
        maps = kept_ = ops::pad(context_, maps, axis, geometry_.before.*member,
                                geometry_.after.*member, value);
    }
    return maps;
  }

  /// From the gradient of the padded maps to that of the input.
  Activation<T> cropped(Activation<T> dx, const Shape& input) const {
    for (const auto& [axis, member] : axes) {
      if (const Index size = as_maps(input)[axis]; dx.shape()[axis] > size)
        dx = ops::slice(context_, dx, axis, geometry_.before.*member, size);
    }
    return dx.as(input);
  }

 private:
  static constexpr std::array<std::pair<int, Index Extent::*>, 2> axes{
      {{1, &Extent::height}, {2, &Extent::width}}};

  Context<T>& context_;
  const ConvGeometry& geometry_;
  bool written_;
  Activation<T> kept_;
};

inline void require_filters(const Shape& x, const Shape& weight, const ConvGeometry& geometry) {
  require(x.rank() > 0 && weight.rank() == 4 && Extent{weight[0], weight[1]} == geometry.kernel &&
              x.back() % weight[2] == 0 && x.back() > 0 && weight[3] % (x.back() / weight[2]) == 0,
          "convolve: a weight of shape ", weight, " does not fit a kernel of ", geometry.kernel,
          " on ", x);
}

template <class T>
constexpr double pooling_padding(Pooling kind) {
  return kind == Pooling::max ? std::numeric_limits<T>::lowest() : 0;
}

}  // namespace detail

namespace ops {

/// y = f(x convolved with weight [kernel height, kernel width, channels, filters] + bias). If the
/// weight has only a part of x's channels, the convolution is in groups of that many.
template <class T>
[[gnu::noinline]] Activation<T> convolve(Context<T>& context, In<T> x, Weights weights,
                                         const ConvGeometry& geometry,
                                         Nonlinearity f = Nonlinearity::none) {
  const ConstView<T> weight = context.weight(weights.weight);
  detail::require_filters(x.shape(), weight.shape(), geometry);
  const Shape shape = detail::convolved_shape(x.shape(), geometry, weight.columns());
  return detail::traced(
      context, {.op = detail::Op::convolve, .nonlinearity = f, .geometry = geometry},
      {x, weight, context.weight(weights.bias)}, [&] {
        const Activation<T> y = context.allocate(detail::as_maps(shape));
        Activation<T> zeros;
        const detail::Affine<const T> parameters{
            weight, detail::bias_or_zeros(context, "convolve", weights.bias, y.columns(), zeros)};
        const bool grouped = weight.shape()[2] < x.columns();
        detail::Padded padded(context, geometry, grouped || geometry.before == geometry.after);
        if (grouped) {
          context.backend().convolve_groups(padded.backend_geometry(), padded.maps(x, 0),
                                            parameters, y);
          if (f != Nonlinearity::none) context.backend().activate(f, y, y);
        } else {
          context.backend().convolve(padded.backend_geometry(), padded.maps(x, 0), parameters, f,
                                     y);
        }
        return y.as(shape);
      });
}

/// Overwrites the gradients of the weights, and returns dx if it is wanted. `y` is the output, and
/// may be empty if there is no nonlinearity.
template <class T>
[[gnu::noinline]] Activation<T> convolve_backward(Context<T>& context, In<T> x, Weights weights,
                                                  const ConvGeometry& geometry, Nonlinearity f,
                                                  In<T> y, In<T> dy, bool wants_dx = true) {
  const ConstView<T> weight = context.weight(weights.weight);
  detail::require_filters(x.shape(), weight.shape(), geometry);
  const Shape shape = detail::convolved_shape(x.shape(), geometry, weight.columns());
  detail::require_shape("convolve_backward", "a gradient", dy.shape(), shape);
  if (f != Nonlinearity::none)
    detail::require_shape("convolve_backward", "an output", y.shape(), shape);
  const bool grouped = weight.shape()[2] < x.columns();
  detail::Padded padded(context, geometry, grouped || geometry.before == geometry.after);
  Activation<T> dx = wants_dx ? context.allocate(padded.shape(x.shape())) : Activation<T>();
  Activation<T> unused;
  const detail::Affine<T> gradients{
      context.gradient(weights.weight),
      detail::bias_gradient(context, "convolve_backward", weights.bias, dy.columns(), unused)};
  const Shape maps = detail::as_maps(shape);
  if (grouped) {
    const Activation<T> dz =
        f == Nonlinearity::none ? scale(context, dy, 1) : activate_backward(context, f, y, dy);
    context.backend().convolve_groups_backward(padded.backend_geometry(), padded.maps(x, 0), weight,
                                               dz.reshaped(maps), dx, gradients.weight);
    assign(context, sum_to(context, dz, {dz.columns()}), gradients.bias);
  } else {
    context.backend().convolve_backward(padded.backend_geometry(), padded.maps(x, 0), weight, f,
                                        f == Nonlinearity::none ? ConstView<T>() : y.reshaped(maps),
                                        dy.reshaped(maps), dx, gradients);
  }
  return wants_dx ? padded.cropped(std::move(dx), x.shape()) : dx;
}

/// The mean or the maximum of each channel under a moving kernel. Padding counts as zeros in a
/// mean, and never wins a maximum.
template <class T>
[[gnu::noinline]] Activation<T> pool(Context<T>& context, Pooling kind, In<T> x,
                                     const ConvGeometry& geometry) {
  detail::require_tensor("pool", x.shape());
  detail::require(geometry.dilation == Extent{}, "pool: it has no dilation");
  const Shape shape = detail::convolved_shape(x.shape(), geometry, x.columns());
  return detail::traced(
      context, {.op = detail::Op::pool, .pooling = kind, .geometry = geometry}, {x}, [&] {
        const Activation<T> y = context.allocate(detail::as_maps(shape));
        detail::Padded padded(context, geometry, false);
        context.backend().pool(kind, padded.backend_geometry(),
                               padded.maps(x, detail::pooling_padding<T>(kind)), y);
        return y.as(shape);
      });
}

/// dx, of the shape `input`. A mean shares its gradient evenly, and needs no x. A maximum gives it
/// to the first largest element.
template <class T>
[[gnu::noinline]] Activation<T> pool_backward(Context<T>& context, Pooling kind, const Shape& input,
                                              In<T> x, const ConvGeometry& geometry, In<T> dy) {
  detail::require_tensor("pool_backward", input);
  detail::require_shape("pool_backward", "a gradient", dy.shape(),
                        detail::convolved_shape(input, geometry, input.back()));
  if (kind == Pooling::max) detail::require_shape("pool_backward", "an input", x.shape(), input);
  detail::Padded padded(context, geometry, false);
  Activation<T> dx = context.allocate(padded.shape(input));
  context.backend().pool_backward(
      kind, padded.backend_geometry(),
      kind == Pooling::max ? padded.maps(x, detail::pooling_padding<T>(kind)) : ConstView<T>(),
      dy.reshaped(detail::as_maps(dy.shape())), dx);
  return padded.cropped(std::move(dx), input);
}

}  // namespace ops
}  // namespace harnn
