#pragma once

#include <vector>

#include <harnn/nn/layer.hpp>

namespace harnn {

/// Layers applied one after another. With none it is the identity.
template <class T = float>
class Sequential final : public Layer<T> {
 public:
  static constexpr const char* type = "sequential";

  Sequential() = default;
  template <LayerOf<T>... Layers>
  explicit Sequential(Layers... layers) {
    (add(std::move(layers)), ...);
  }

  Sequential& add(AnyLayer<T> layer) {
    layers_.push_back(std::move(layer));
    return *this;
  }

  const std::vector<AnyLayer<T>>& layers() const { return layers_; }

  LayerSpec spec() const override {
    LayerSpec spec{type};
    for (const auto& layer : layers_) spec.layers.push_back(layer->spec());
    return spec;
  }

  Shape build(const Shape& input, Builder& builder) override {
    Shape shape = input;
    for (auto& layer : layers_) shape = builder.build(*layer, shape);
    return shape;
  }

  Activation<T> forward(Context<T>& context, Activation<T> x) const override {
    for (const auto& layer : layers_) x = context.forward(*layer, std::move(x));
    return x;
  }

  Activation<T> backward(Context<T>& context, Activation<T> dy) const override {
    for (auto layer = layers_.rbegin(); layer != layers_.rend() && !dy.empty(); ++layer) {
      dy = context.backward(**layer, std::move(dy));
    }
    return dy;
  }

 private:
  std::vector<AnyLayer<T>> layers_;
};

template <class First, class... Rest>
Sequential(First, Rest...) -> Sequential<typename First::Scalar>;

}  // namespace harnn
