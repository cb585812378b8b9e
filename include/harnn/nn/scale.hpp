#pragma once

#include <harnn/nn/ops/reductions.hpp>

namespace harnn {

struct ScaleOptions {
  /// At 0, a residual branch starts out switched off.
  double initial = 1;

  void fields(auto&& visit) { visit("initial", initial); }
};

/// Multiplies by one learned number.
///
///     y = gamma x     dgamma = sum(dy * x)     dx = gamma dy
template <class T = float>
class Scale final : public Layer<T> {
 public:
  static constexpr const char* type = "scale";
  using Options = ScaleOptions;

  explicit Scale(const ScaleOptions& options = {}) : options_(options) {}

  LayerSpec spec() const override { return {type, to_settings(options_)}; }

  Shape build(const Shape& input, Builder& builder) override {
    detail::require(std::isfinite(options_.initial), "initial must be a number, got ",
                    options_.initial);
    gamma_ = builder.declare("gamma", {1}, Role::vector, Initialiser::constant(options_.initial));
    return input;
  }

  Activation<T> forward(Context<T>& context, Activation<T> x) const override {
    context.save(x);
    return ops::multiply(context, std::move(x), context.weight(gamma_));
  }

  Activation<T> backward(Context<T>& context, Activation<T> dy) const override {
    ops::assign(context, ops::sum_to(context, ops::multiply(context, context.restore(), dy), {1}),
                context.gradient(gamma_));
    return ops::multiply(context, std::move(dy), context.weight(gamma_));
  }

  Index time_span() const override { return 1; }

 private:
  ScaleOptions options_;
  Parameter gamma_;
};

}  // namespace harnn
