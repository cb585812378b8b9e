#pragma once

#include <harnn/nn/layer.hpp>

namespace harnn {
namespace detail {

/// The mean or maximum of each channel under a moving kernel. Backward, a mean shares its gradient
/// evenly and a maximum gives it to the first largest element.
template <class T>
class Pooler : public Layer<T> {
 public:
  Activation<T> forward(Context<T>& context, Activation<T> x) const final {
    const Index batch = x.shape()[0];
    const Activation<T> y = context.allocate(pooled_.prepend(batch));
    context.backend().pool(kind_, sweep_, x.reshaped(maps_.prepend(batch)), y);
    if (kind_ == Pooling::max) context.save(x.as(maps_.prepend(batch)));
    return y.as(output_.prepend(batch));
  }

  Activation<T> backward(Context<T>& context, Activation<T> dy) const final {
    const Index batch = dy.shape()[0];
    const Activation<T> x = kind_ == Pooling::max ? context.restore() : Activation<T>();
    const Activation<T> dx = context.allocate(maps_.prepend(batch));
    context.backend().pool_backward(kind_, sweep_, x, dy.reshaped(pooled_.prepend(batch)), dx);
    return dx.as(input_.prepend(batch));
  }

 protected:
  /// Pools `input` seen as `maps`. The result has as many axes as `rank`.
  Shape prepare(Pooling kind, const Sweep& sweep, const Shape& input, const Shape& maps, int rank) {
    require(sweep.kernel.height <= maps[0] && sweep.kernel.width <= maps[1], "the input ", input,
            " is smaller than the kernel ", sweep.kernel);
    kind_ = kind;
    sweep_ = sweep;
    input_ = input;
    maps_ = maps;
    pooled_ = {((maps[0] - sweep.kernel.height) / sweep.stride.height) + 1,
               ((maps[1] - sweep.kernel.width) / sweep.stride.width) + 1, maps[2]};
    output_ = pooled_;
    if (rank == 2) output_ = {pooled_[0], maps[2]};
    if (rank == 1) output_ = {maps[2]};
    return output_;
  }

 private:
  Pooling kind_ = Pooling::mean;
  Sweep sweep_;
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

  Extent step() const { return stride == Extent{0, 0} ? kernel : stride; }

  void fields(auto&& visit) {
    visit("kind", kind);
    visit("kernel", kernel);
    visit("stride", stride);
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
  LayerSpec spec() const override { return {type, to_settings(options_)}; }

  Shape build(const Shape& input, Builder& /*builder*/) override {
    if (input.rank() != 2)
      detail::require_rank(input, 3, "[time, channels] or [time, sensor, channels]");
    const Extent stride = options_.step();
    detail::require_positive("kernel", options_.kernel);
    detail::require_positive("stride", stride);
    return this->prepare(options_.kind, {.kernel = options_.kernel, .stride = stride}, input,
                         input.rank() == 2 ? Shape{input[0], 1, input[1]} : input, input.rank());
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
                         {positions, 1, input.back()}, 1);
  }

 private:
  GlobalPoolOptions options_;
};

}  // namespace harnn
