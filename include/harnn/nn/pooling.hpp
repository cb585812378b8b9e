#pragma once

#include <harnn/nn/ops/convolution.hpp>
#include <harnn/nn/padding.hpp>

namespace harnn {
namespace detail {

/// The mean or maximum of each channel under a moving kernel. Backward, a mean shares its gradient
/// evenly and a maximum gives it to the first largest element.
template <class T>
class Pooler : public Layer<T> {
 public:
  Activation<T> forward(Context<T>& context, Activation<T> x) const final {
    const Index batch = x.shape()[0];
    x = x.as(maps_.prepend(batch));
    if (kind_ == Pooling::max) context.save(x);
    return ops::pool(context, kind_, x, geometry_).as(output_.prepend(batch));
  }

  Activation<T> backward(Context<T>& context, Activation<T> dy) const final {
    const Index batch = dy.shape()[0];
    const Activation<T> x = kind_ == Pooling::max ? context.restore() : Activation<T>();
    return ops::pool_backward(context, kind_, maps_.prepend(batch), x, geometry_,
                              dy.reshaped(pooled_.prepend(batch)))
        .as(input_.prepend(batch));
  }

 protected:
  /// Pools `input` seen as `maps`. If `to_vector`, the result has one axis.
  Shape prepare(Pooling kind, const ConvGeometry& geometry, const Shape& input, const Shape& maps,
                bool to_vector) {
    kind_ = kind;
    geometry_ = geometry;
    input_ = input;
    maps_ = maps;
    pooled_ = convolved_shape(maps.prepend(1), geometry, maps.back()).drop_front();
    output_ = to_vector ? Shape{maps.back()} : pooled_;
    return output_;
  }

 private:
  Pooling kind_ = Pooling::mean;
  ConvGeometry geometry_;
  Shape input_;
  Shape maps_;
  Shape pooled_;
  Shape output_;
};

}  // namespace detail

struct PoolOptions {
  Pooling kind = Pooling::mean;
  Extent kernel{};
  /// 0x0 takes the kernel's size, so that regions do not overlap.
  Extent stride{.height = 0, .width = 0};
  /// Padding counts as zeros in a mean, and never wins a maximum.
  Pad pad = Pad::none;

  Extent step() const { return stride == Extent{0, 0} ? kernel : stride; }

  void fields(auto&& visit) {
    visit("kind", kind);
    visit("kernel", kernel);
    visit("stride", stride);
    visit("pad", pad);
  }
};

/// Mean or max pooling of maps [time, sensor, channels], or of a sequence [time, channels] with a
/// kernel one wide. What is left over at the end of an axis is dropped.
template <class T = float>
class Pool final : public detail::Pooler<T> {
 public:
  static constexpr const char* type = "pool";
  using Options = PoolOptions;

  explicit Pool(const PoolOptions& options) : options_(options) {}
  LayerSpec spec() const override { return {type, detail::spec_settings(options_, {"pad"})}; }

  Shape build(const Shape& input, Builder& builder) override {
    if (input.rank() != 2)
      detail::require_rank(input, 3, "[time, channels] or [time, sensor, channels]");
    const ConvGeometry geometry = detail::with_padding(
        {.kernel = options_.kernel, .stride = options_.step()}, options_.pad, input);
    const bool fits = options_.kernel.height <= input[0] &&
                      options_.kernel.width <= (input.rank() == 3 ? input[1] : 1);
    detail::require(fits || options_.pad != Pad::none, "the input ", input,
                    " is smaller than the kernel ", options_.kernel);
    const Shape output = this->prepare(options_.kind, geometry, input, input, false);
    detail::count_padding(builder, geometry, input);
    return output;
  }

 private:
  PoolOptions options_;
};

struct GlobalPoolOptions {
  Pooling kind = Pooling::mean;

  void fields(auto&& visit) { visit("kind", kind); }
};

/// [..., channels] to [channels]: the mean or maximum over all other axes.
template <class T = float>
class GlobalPool final : public detail::Pooler<T> {
 public:
  static constexpr const char* type = "global_pool";
  using Options = GlobalPoolOptions;

  explicit GlobalPool(const GlobalPoolOptions& options = {}) : options_(options) {}
  LayerSpec spec() const override { return {type, to_settings(options_)}; }

  Shape build(const Shape& input, Builder& /*builder*/) override {
    const Index positions = input.elements() / input.back();
    return this->prepare(options_.kind, {.kernel = {positions, 1}}, input,
                         {positions, input.back()}, true);
  }

 private:
  GlobalPoolOptions options_;
};

}  // namespace harnn
