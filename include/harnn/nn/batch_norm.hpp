#pragma once

#include <array>

#include <harnn/nn/team_statistics.hpp>

namespace harnn {

struct BatchNormOptions {
  /// The share of each batch in the running statistics.
  double momentum = 0.1;
  double epsilon = 1e-5;

  void fields(auto&& visit) {
    visit("momentum", momentum);
    visit("epsilon", epsilon);
  }
};

/// Batch normalisation (Ioffe and Szegedy, 2015) of the last axis, over all others: of vectors,
/// sequences and maps alike. Training uses the batch's statistics, and inference their running
/// means.
///
///     n = (x - mean) / sqrt(variance + epsilon)      y = w * n + b
///     db = sum(dy)      dw = sum(dy * n)
///     dx = w / sqrt(variance + epsilon) * (dy - (db + n * dw) / rows)
template <class T = float>
class BatchNorm final : public Layer<T> {
 public:
  static constexpr const char* type = "batch_norm";
  using Options = BatchNormOptions;

  explicit BatchNorm(const BatchNormOptions& options = {}) : options_(options) {}

  LayerSpec spec() const override { return {type, to_settings(options_)}; }

  Shape build(const Shape& input, Builder& builder) override {
    detail::require(options_.momentum >= 0 && options_.momentum <= 1 && options_.epsilon > 0,
                    "momentum must be from 0 to 1 and epsilon above 0, got ", options_.momentum,
                    " and ", options_.epsilon);
    const Shape each{input.back()};
    weight_ = builder.declare("weight", each, Role::vector, Initialiser::constant(1));
    bias_ = builder.declare("bias", each, Role::vector, Initialiser::constant(0));
    mean_ = builder.declare("running_mean", each, Role::statistic, Initialiser::constant(0));
    variance_ =
        builder.declare("running_variance", each, Role::statistic, Initialiser::constant(1));
    over_time_ = input.rank() > 1;
    return input;
  }

  Activation<T> forward(Context<T>& context, Activation<T> x) const override {
    detail::Moments<const T> statistics{context.weight(mean_), context.weight(variance_)};
    if (context.training()) {
      const Activation<T> mean = context.allocate({x.columns()});
      const Activation<T> variance = context.allocate({x.columns()});
      context.backend().moments(x, {mean, variance});
      const double share = share_of_batch(context, x);
      if (share < 1) detail::pool_moments<T>(*context.part().team, share, {mean, variance});
      statistics = {mean, variance};
      // One row says nothing of the variance. With more, the running one is the unbiased estimate.
      if (const auto rows = static_cast<double>(x.rows()) / share; rows > 1) {
        blend(context, mean_, mean, 1);
        blend(context, variance_, variance, rows / (rows - 1));
      }
      context.save(x);
      context.save(mean);
      context.save(variance);
    }
    Activation<T> y = context.reuse(x);
    context.backend().normalise(x, statistics, static_cast<T>(options_.epsilon),
                                {context.weight(weight_), context.weight(bias_)}, y);
    return y;
  }

  Activation<T> backward(Context<T>& context, Activation<T> dy) const override {
    const Activation<T> variance = context.restore();
    const Activation<T> mean = context.restore();
    const Activation<T> x = context.restore();
    Activation<T> dx = context.reuse(dy);
    context.backend().normalise_backward(x, {mean, variance}, static_cast<T>(options_.epsilon),
                                         context.weight(weight_), dy, dx,
                                         {context.gradient(weight_), context.gradient(bias_)});
    if (share_of_batch(context, x) < 1) complete_over_team(context, x, {mean, variance}, dx);
    return dx;
  }

  Index time_span() const override { return over_time_ ? 1 : 0; }

 private:
  static double share_of_batch(const Context<T>& context, const Activation<T>& x) {
    const detail::BatchPart& part = context.part();
    return part.team != nullptr
               ? static_cast<double>(x.shape()[0]) / static_cast<double>(part.batch)
               : 1;
  }

  /// dx has used this member's db / rows and dw / rows. What it lacks of the whole batch's is
  /// linear in n, and so is one more normalisation of x.
  [[gnu::cold]] void complete_over_team(Context<T>& context, const Activation<T>& x,
                                        const detail::Moments<const T>& statistics,
                                        const Activation<T>& dx) const {
    std::vector<double> scale = detail::to_doubles(context.weight(weight_));
    const std::vector<double> variance = detail::to_doubles(statistics.variance);
    for (std::size_t j = 0; j < scale.size(); ++j)
      scale[j] /= std::sqrt(variance[j] + options_.epsilon);
    const auto missing = [&](Parameter parameter) {
      Activation<T> result = context.allocate({x.columns()});
      detail::missing_mean<T>(*context.part().team, share_of_batch(context, x), x.rows(), scale,
                              context.gradient(parameter), result);
      return result;
    };
    const Activation<T> slope = missing(weight_);
    const Activation<T> offset = missing(bias_);
    const Activation<T> lacking = context.reuse(x);
    context.backend().normalise(x, statistics, static_cast<T>(options_.epsilon), {slope, offset},
                                lacking);
    const std::array<detail::Term<T>, 2> terms{{{dx}, {lacking}}};
    context.backend().combine(terms, dx);
  }

  void blend(Context<T>& context, Parameter running, const ConstView<T>& fresh,
             double factor) const {
    const std::array<detail::Term<T>, 2> terms{
        {{context.weight(running), static_cast<T>(1 - options_.momentum)},
         {fresh, static_cast<T>(options_.momentum * factor)}}};
    context.backend().combine(terms, context.statistic(running));
  }

  BatchNormOptions options_;
  Parameter weight_;
  Parameter bias_;
  Parameter mean_;
  Parameter variance_;
  bool over_time_ = false;
};

}  // namespace harnn
