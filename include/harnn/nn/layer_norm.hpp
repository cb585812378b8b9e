#pragma once

#include <harnn/nn/ops/reductions.hpp>

namespace harnn {

struct LayerNormOptions {
  double epsilon = 1e-5;
  bool bias = true;

  void fields(auto&& visit) {
    visit("epsilon", epsilon);
    visit("bias", bias);
  }
};

/// Layer normalisation (Ba et al., 2016) of each position's features, the last axis. Means below
/// are over that axis, and sums over all others.
///
///     s = sqrt(variance + epsilon)      n = (x - mean) / s      y = w * n + b
///     db = sum(dy)      dw = sum(dy * n)      dn = dy * w
///     dx = (dn - mean(dn) - n * mean(dn * n)) / s
template <class T = float>
class LayerNorm final : public Layer<T> {
 public:
  static constexpr const char* type = "layer_norm";
  using Options = LayerNormOptions;

  explicit LayerNorm(const LayerNormOptions& options = {}) : options_(options) {}

  LayerSpec spec() const override { return {type, to_settings(options_)}; }

  Shape build(const Shape& input, Builder& builder) override {
    detail::require(options_.epsilon > 0, "epsilon must be above 0, got ", options_.epsilon);
    weight_ = builder.declare("weight", {input.back()}, Role::vector, Initialiser::constant(1));
    if (options_.bias)
      bias_ = builder.declare("bias", {input.back()}, Role::vector, Initialiser::constant(0));
    builder.count_activation(input);
    over_time_ = input.rank() > 1;
    return input;
  }

  Activation<T> forward(Context<T>& c, Activation<T> x) const override {
    const Activation<T> centre = mean(c, x);
    Activation<T> centred = ops::subtract(c, std::move(x), centre);
    const Activation<T> deviation =
        ops::map(c, Function::sqrt,
                 ops::scale(c, mean(c, ops::multiply(c, centred, centred)), 1, options_.epsilon));
    Activation<T> normal = ops::divide(c, std::move(centred), deviation);
    c.save(deviation);
    c.save(normal);
    Activation<T> y = ops::multiply(c, std::move(normal), c.weight(weight_));
    return options_.bias ? ops::add(c, std::move(y), c.weight(bias_)) : y;
  }

  Activation<T> backward(Context<T>& c, Activation<T> dy) const override {
    const Activation<T> normal = c.restore();
    const Activation<T> deviation = c.restore();
    const Shape features{dy.columns()};
    if (options_.bias) ops::assign(c, ops::sum_to(c, dy, features), c.gradient(bias_));
    ops::assign(c, ops::sum_to(c, ops::multiply(c, dy, normal), features), c.gradient(weight_));
    Activation<T> dn = ops::multiply(c, std::move(dy), c.weight(weight_));
    const Activation<T> through_statistics =
        ops::add(c, ops::multiply(c, normal, mean(c, ops::multiply(c, dn, normal))), mean(c, dn));
    return ops::divide(c, ops::subtract(c, std::move(dn), through_statistics), deviation);
  }

  Index time_span() const override { return over_time_ ? 1 : 0; }

 private:
  static Activation<T> mean(Context<T>& c, const Activation<T>& x) {
    return ops::reduce(c, Reduction::mean, x, -1);
  }

  LayerNormOptions options_;
  Parameter weight_;
  Parameter bias_;
  bool over_time_ = false;
};

}  // namespace harnn
