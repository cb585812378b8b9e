#pragma once

#include <harnn/nn/layer.hpp>

namespace harnn {

struct Conv2DOptions {
  Index filters = 0;
  Extent kernel{};
  Extent stride{};
  /// Zeros on both sides of each axis.
  Extent padding{.height = 0, .width = 0};
  Extent dilation{};
  Nonlinearity activation = Nonlinearity::none;
  Init init = Init::glorot;

  void fields(auto&& visit) {
    visit("filters", filters);
    visit("kernel", kernel);
    visit("stride", stride);
    visit("padding", padding);
    visit("dilation", dilation);
    visit("activation", activation);
    visit("init", init);
  }
};

/// The padding with which a kernel of odd sizes keeps the size of its maps.
inline Extent same_padding(Extent kernel) {
  detail::require(kernel.height % 2 == 1 && kernel.width % 2 == 1,
                  "only a kernel of odd sizes keeps the size of its input, got ", kernel);
  return {.height = kernel.height / 2, .width = kernel.width / 2};
}

/// Convolution of maps: [time, sensor, channels] to [time', sensor', filters]. As is usual, the
/// kernel is not flipped. With r = t stride + i dilation - padding, and q likewise from s and j:
///
///     y[t, s] = f(b + the sum over i, j of x[r, q] W[i, j])       W[i, j] is [channels, filters]
///     dz = dy * f'(z)     dW[i, j] += x[r, q]' dz[t, s]     dx[r, q] += dz[t, s] W[i, j]'
template <class T = float>
class Conv2D final : public Layer<T> {
 public:
  static constexpr const char* type = "conv2d";
  using Options = Conv2DOptions;

  explicit Conv2D(const Conv2DOptions& options) : options_(options) {}

  LayerSpec spec() const override { return {type, to_settings(options_)}; }

  Shape build(const Shape& input, Builder& builder) override {
    detail::require_rank(input, 3, "[time, sensor, channels]");
    detail::require_positive("filters", options_.filters);
    detail::require_positive("kernel", options_.kernel);
    detail::require_positive("stride", options_.stride);
    detail::require_positive("dilation", options_.dilation);
    const Shape output{outputs(input[0], &Extent::height), outputs(input[1], &Extent::width),
                       options_.filters};
    // Back ends copy the input into its padding.
    if (options_.padding != Extent{0, 0}) {
      builder.count_activation({input[0] + (2 * options_.padding.height),
                                input[1] + (2 * options_.padding.width), input[2]});
    }
    weight_ = builder.declare(
        "weight", {options_.kernel.height, options_.kernel.width, input[2], options_.filters},
        Role::matrix, Initialiser::random(options_.init));
    bias_ = builder.declare("bias", {options_.filters}, Role::vector, Initialiser::constant(0));
    return output;
  }

  Activation<T> forward(Context<T>& context, Activation<T> x) const override {
    const Shape& in = x.shape();
    Activation<T> y = context.allocate(
        {in[0], outputs(in[1], &Extent::height), outputs(in[2], &Extent::width), options_.filters});
    context.backend().convolve(sweep(), x, {context.weight(weight_), context.weight(bias_)},
                               options_.activation, y);
    context.save(x);
    context.save(options_.activation != Nonlinearity::none ? y : Activation<T>());
    return y;
  }

  Activation<T> backward(Context<T>& context, Activation<T> dy) const override {
    const Activation<T> y = context.restore();
    const Activation<T> x = context.restore();
    Activation<T> dx = context.input_gradient(x.shape(), weight_);
    context.backend().convolve_backward(sweep(), x, context.weight(weight_), options_.activation, y,
                                        dy, dx,
                                        {context.gradient(weight_), context.gradient(bias_)});
    return dx;
  }

  Index time_span() const override {
    return options_.stride.height == 1 && options_.padding.height == 0 ? span(&Extent::height) : 0;
  }

 private:
  using Axis = Index Extent::*;

  Index span(Axis axis) const {
    return ((options_.kernel.*axis - 1) * options_.dilation.*axis) + 1;
  }

  Index outputs(Index inputs, Axis axis) const {
    const Index padding = options_.padding.*axis;
    detail::require(padding >= 0 && padding < span(axis), "padding must be from 0 to ",
                    span(axis) - 1, ", one less than the kernel spans, got ", padding);
    detail::require(inputs + (2 * padding) >= span(axis), "the input is too ",
                    axis == &Extent::height ? "short" : "narrow", ": the kernel spans ", span(axis),
                    " and only ", inputs + (2 * padding), " are left");
    return ((inputs + (2 * padding) - span(axis)) / options_.stride.*axis) + 1;
  }

  detail::Sweep sweep() const {
    return {.kernel = options_.kernel,
            .stride = options_.stride,
            .dilation = options_.dilation,
            .padding = options_.padding};
  }

  Conv2DOptions options_;
  Parameter weight_;
  Parameter bias_;
};

struct Conv1DOptions {
  Index filters = 0;
  Index kernel = 1;
  Index stride = 1;
  Index padding = 0;
  Index dilation = 1;
  Nonlinearity activation = Nonlinearity::none;
  Init init = Init::glorot;

  /// The same convolution, of maps one sensor wide.
  Conv2DOptions on_maps() const {
    return {.filters = filters,
            .kernel = {kernel, 1},
            .stride = {stride, 1},
            .padding = {padding, 0},
            .dilation = {dilation, 1},
            .activation = activation,
            .init = init};
  }

  void fields(auto&& visit) {
    visit("filters", filters);
    visit("kernel", kernel);
    visit("stride", stride);
    visit("padding", padding);
    visit("dilation", dilation);
    visit("activation", activation);
    visit("init", init);
  }
};

/// Convolution along time that mixes all channels: [time, channels] to [time', filters].
/// It is a Conv2D on maps one sensor wide, so its weight is [kernel, 1, channels, filters].
template <class T = float>
class Conv1D final : public Layer<T> {
 public:
  static constexpr const char* type = "conv1d";
  using Options = Conv1DOptions;

  explicit Conv1D(const Conv1DOptions& options) : options_(options), maps_(options.on_maps()) {}

  LayerSpec spec() const override { return {type, to_settings(options_)}; }

  Shape build(const Shape& input, Builder& builder) override {
    detail::require_rank(input, 2, "[time, channels]");
    return {maps_.build({input[0], 1, input[1]}, builder)[0], options_.filters};
  }

  Activation<T> forward(Context<T>& context, Activation<T> x) const override {
    return as_sequence(maps_.forward(context, as_maps(x)));
  }

  Activation<T> backward(Context<T>& context, Activation<T> dy) const override {
    return as_sequence(maps_.backward(context, as_maps(dy)));
  }

  Index time_span() const override { return maps_.time_span(); }

 private:
  static Activation<T> as_maps(const Activation<T>& x) {
    return x.as({x.shape()[0], x.shape()[1], 1, x.columns()});
  }
  static Activation<T> as_sequence(const Activation<T>& x) {
    return x.empty() ? x : x.as({x.shape()[0], x.shape()[1], x.columns()});
  }

  Conv1DOptions options_;
  Conv2D<T> maps_;
};

}  // namespace harnn
