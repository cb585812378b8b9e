#pragma once

#include <functional>

#include <harnn/nn/layer.hpp>

namespace harnn::test {

/// Keeps its input's shape at `build`, and then does whatever it was given.
class Scripted final : public Layer<float> {
 public:
  using Pass = std::function<Activation<float>(Context<float>&, const Activation<float>&)>;
  static Activation<float> unchanged(Context<float>& /*context*/, const Activation<float>& x) {
    return x;
  }

  explicit Scripted(Pass there, Pass back = unchanged)
      : there_(std::move(there)), back_(std::move(back)) {}
  LayerSpec spec() const override { return {"scripted"}; }
  Shape build(const Shape& input, Builder& /*builder*/) override { return input; }
  Activation<float> forward(Context<float>& c, Activation<float> x) const override {
    return there_(c, x);
  }
  Activation<float> backward(Context<float>& c, Activation<float> dy) const override {
    return back_(c, dy);
  }

 private:
  Pass there_;
  Pass back_;
};

}  // namespace harnn::test
