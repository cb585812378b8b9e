#pragma once

#include <harnn/nn/ops/shapes.hpp>

namespace harnn {
namespace detail {

/// Gives the same elements another shape, without a copy.
template <class T>
class Reshaping : public Layer<T> {
 public:
  Shape build(const Shape& input, Builder& /*builder*/) final {
    input_ = input;
    output_ = output_for(input);
    require(output_.elements() == input.elements(), "cannot reshape ", input, " to ", output_);
    return output_;
  }

  Activation<T> forward(Context<T>& /*context*/, Activation<T> x) const final {
    const Shape sample = time_span() == 1 ? output_.drop_front().prepend(x.shape()[1]) : output_;
    return x.as(sample.prepend(x.shape()[0]));
  }

  Activation<T> backward(Context<T>& /*context*/, Activation<T> dy) const final {
    return dy.as(input_.prepend(dy.shape()[0]));
  }

  Index time_span() const final { return output_.rank() > 1 && output_[0] == input_[0] ? 1 : 0; }

 private:
  virtual Shape output_for(const Shape& input) const = 0;

  Shape input_;
  Shape output_;
};

}  // namespace detail

struct ReshapeOptions {
  /// Of one sample.
  Shape shape;

  void fields(auto&& visit) { visit("shape", shape); }
};

template <class T = float>
class Reshape final : public detail::Reshaping<T> {
 public:
  static constexpr const char* type = "reshape";
  using Options = ReshapeOptions;

  explicit Reshape(const ReshapeOptions& options) : options_(options) {}
  LayerSpec spec() const override { return {type, to_settings(options_)}; }

 private:
  Shape output_for(const Shape& /*input*/) const override { return options_.shape; }

  ReshapeOptions options_;
};

struct FlattenOptions {
  bool keep_time = false;

  void fields(auto&& visit) { visit("keep_time", keep_time); }
};

/// [time, sensor, filter] to [time * sensor * filter], or to [time, sensor * filter].
template <class T = float>
class Flatten final : public detail::Reshaping<T> {
 public:
  static constexpr const char* type = "flatten";
  using Options = FlattenOptions;

  explicit Flatten(const FlattenOptions& options = {}) : options_(options) {}
  LayerSpec spec() const override { return {type, to_settings(options_)}; }

 private:
  Shape output_for(const Shape& input) const override {
    return options_.keep_time ? Shape{input[0], input.elements() / input[0]}
                              : Shape{input.elements()};
  }

  FlattenOptions options_;
};

/// [time, features] to [features], those of the last step. Earlier steps get a gradient of 0.
template <class T = float>
class LastStep final : public Layer<T> {
 public:
  static constexpr const char* type = "last_step";

  LayerSpec spec() const override { return {type}; }

  Shape build(const Shape& input, Builder& /*builder*/) override {
    detail::require_rank(input, 2, "[time, features]");
    input_ = input;
    return {input[1]};
  }

  Activation<T> forward(Context<T>& context, Activation<T> x) const override {
    return ops::slice(context, x, 1, input_[0] - 1, 1).as({x.shape()[0], input_[1]});
  }

  Activation<T> backward(Context<T>& context, Activation<T> dy) const override {
    return ops::pad(context, dy.reshaped({dy.shape()[0], 1, input_[1]}), 1, input_[0] - 1, 0);
  }

 private:
  Shape input_;
};

}  // namespace harnn
