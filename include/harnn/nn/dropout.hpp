#pragma once

#include <harnn/nn/ops/elementwise.hpp>

namespace harnn {

struct DropoutOptions {
  /// The probability of dropping an element.
  double rate = 0.5;

  void fields(auto&& visit) { visit("rate", rate); }
};

/// In training, y = x / (1 - rate) or 0 at random (Srivastava et al., 2014); otherwise y = x.
/// The mask is a function of seed, step, layer and element, so the backward pass computes it again.
template <class T = float>
class Dropout final : public Layer<T> {
 public:
  static constexpr const char* type = "dropout";
  using Options = DropoutOptions;

  explicit Dropout(const DropoutOptions& options = {}) : options_(options) {}

  LayerSpec spec() const override { return {type, to_settings(options_)}; }

  Shape build(const Shape& input, Builder& builder) override {
    detail::require(options_.rate >= 0 && options_.rate < 1,
                    "rate must be at least 0 and below 1, got ", options_.rate);
    stream_ = builder.random_stream();
    return input;
  }

  Activation<T> forward(Context<T>& context, Activation<T> x) const override {
    return ops::dropout(context, std::move(x), options_.rate, stream_);
  }

  Activation<T> backward(Context<T>& context, Activation<T> dy) const override {
    return forward(context, std::move(dy));
  }

  Index time_span() const override { return 1; }

 private:
  DropoutOptions options_;
  std::uint32_t stream_ = 0;
};

}  // namespace harnn
