#pragma once

#include <harnn/nn/ops/convolution.hpp>
#include <harnn/nn/padding.hpp>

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
  /// In place of `padding`.
  Pad pad = Pad::none;
  /// Each group of filters sees only its own group of channels. As many groups as channels make a
  /// depthwise convolution.
  Index groups = 1;
  bool bias = true;

  void fields(auto&& visit) {
    visit("filters", filters);
    visit("kernel", kernel);
    visit("stride", stride);
    visit("padding", padding);
    visit("dilation", dilation);
    visit("activation", activation);
    visit("init", init);
    visit("pad", pad);
    visit("groups", groups);
    visit("bias", bias);
  }
};

struct Conv1DOptions {
  Index filters = 0;
  Index kernel = 1;
  Index stride = 1;
  Index padding = 0;
  Index dilation = 1;
  Nonlinearity activation = Nonlinearity::none;
  Init init = Init::glorot;
  /// In place of `padding`.
  Pad pad = Pad::none;
  /// Each group of filters sees only its own group of channels. As many groups as channels make a
  /// depthwise convolution.
  Index groups = 1;
  bool bias = true;

  /// The same convolution, of maps one sensor wide.
  Conv2DOptions on_maps() const {
    return {.filters = filters,
            .kernel = {kernel, 1},
            .stride = {stride, 1},
            .padding = {padding, 0},
            .dilation = {dilation, 1},
            .activation = activation,
            .init = init,
            .pad = pad,
            .groups = groups,
            .bias = bias};
  }

  void fields(auto&& visit) {
    visit("filters", filters);
    visit("kernel", kernel);
    visit("stride", stride);
    visit("padding", padding);
    visit("dilation", dilation);
    visit("activation", activation);
    visit("init", init);
    visit("pad", pad);
    visit("groups", groups);
    visit("bias", bias);
  }
};

namespace detail {

/// What Conv1D and Conv2D share. A sequence is maps one sensor wide.
template <class T>
class Convolution : public Layer<T> {
 public:
  Activation<T> forward(Context<T>& context, Activation<T> x) const final {
    Activation<T> y = ops::convolve(context, x, weights_, geometry_, activation_);
    context.save(x);
    context.save(activation_ != Nonlinearity::none ? y : Activation<T>());
    return y;
  }

  Activation<T> backward(Context<T>& context, Activation<T> dy) const final {
    const Activation<T> y = context.restore();
    const Activation<T> x = context.restore();
    return ops::convolve_backward(context, x, weights_, geometry_, activation_, y, dy,
                                  context.needs_input_gradient(weights_.weight));
  }

  Index time_span() const final {
    const bool local =
        geometry_.stride.height == 1 && geometry_.before.height == 0 && geometry_.after.height == 0;
    return local ? ((geometry_.kernel.height - 1) * geometry_.dilation.height) + 1 : 0;
  }

 protected:
  Shape prepare(const Conv2DOptions& options, const Shape& input, Builder& builder) {
    require_positive("filters", options.filters);
    require_positive("groups", options.groups);
    require(input.back() % options.groups == 0 && options.filters % options.groups == 0,
            "groups must divide the ", input.back(), " channels and the ", options.filters,
            " filters, got ", options.groups);
    geometry_ = with_padding(
        {options.kernel, options.stride, options.dilation, options.padding, options.padding},
        options.pad, input);
    activation_ = options.activation;
    const Shape output = convolved_shape(input.prepend(1), geometry_, options.filters).drop_front();
    count_padding(builder, geometry_, input);
    weights_.weight =
        builder.declare("weight",
                        {options.kernel.height, options.kernel.width, input.back() / options.groups,
                         options.filters},
                        Role::matrix, Initialiser::random(options.init, options.groups));
    if (options.bias)
      weights_.bias =
          builder.declare("bias", {options.filters}, Role::vector, Initialiser::constant(0));
    return output;
  }

 private:
  ConvGeometry geometry_;
  Nonlinearity activation_ = Nonlinearity::none;
  ops::Weights weights_;
};

}  // namespace detail

/// Convolution of maps: [time, sensor, channels] to [time', sensor', filters]. As is usual, the
/// kernel is not flipped. With r = t stride + i dilation - padding, and q likewise from s and j:
///
///     y[t, s] = f(b + the sum over i, j of x[r, q] W[i, j])       W[i, j] is [channels, filters]
///     dz = dy * f'(z)     dW[i, j] += x[r, q]' dz[t, s]     dx[r, q] += dz[t, s] W[i, j]'
template <class T = float>
class Conv2D final : public detail::Convolution<T> {
 public:
  static constexpr const char* type = "conv2d";
  using Options = Conv2DOptions;

  explicit Conv2D(const Conv2DOptions& options) : options_(options) {}

  LayerSpec spec() const override {
    return {type, detail::spec_settings(options_, {"pad", "groups", "bias"})};
  }

  Shape build(const Shape& input, Builder& builder) override {
    detail::require_rank(input, 3, "[time, sensor, channels]");
    return this->prepare(options_, input, builder);
  }

 private:
  Conv2DOptions options_;
};

/// Convolution along time that mixes all channels: [time, channels] to [time', filters].
/// It is a Conv2D on maps one sensor wide, so its weight is [kernel, 1, channels, filters].
template <class T = float>
class Conv1D final : public detail::Convolution<T> {
 public:
  static constexpr const char* type = "conv1d";
  using Options = Conv1DOptions;

  explicit Conv1D(const Conv1DOptions& options) : options_(options) {}

  LayerSpec spec() const override {
    return {type, detail::spec_settings(options_, {"pad", "groups", "bias"})};
  }

  Shape build(const Shape& input, Builder& builder) override {
    detail::require_rank(input, 2, "[time, channels]");
    return this->prepare(options_.on_maps(), input, builder);
  }

 private:
  Conv1DOptions options_;
};

}  // namespace harnn
