#pragma once

#include <harnn/nn/ops/elementwise.hpp>
#include <harnn/nn/ops/normalisation.hpp>
#include <harnn/nn/synchronised_moments.hpp>

namespace harnn {

struct BatchNormOptions {
  /// As in PyTorch: running += momentum * (batch - running).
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
    if (!context.training())
      return ops::normalise(context, std::move(x), context.weight(mean_), context.weight(variance_),
                            context.weight(weight_), context.weight(bias_), options_.epsilon);
    const auto [mean, variance] = ops::moments(context, x);
    const double share = share_of_batch(context, x);
    if (share < 1) detail::pool_moments<T>(*context.part().team, share, {mean, variance});
    // One row says nothing of the variance. With more, the running one is the unbiased estimate.
    if (const auto rows = static_cast<double>(x.rows()) / share; rows > 1) {
      const double momentum = options_.momentum;
      ops::accumulate(context, mean, context.statistic(mean_), momentum, 1 - momentum);
      ops::accumulate(context, variance, context.statistic(variance_),
                      momentum * (rows / (rows - 1)), 1 - momentum);
    }
    context.save(x);
    context.save(mean);
    context.save(variance);
    return ops::normalise(context, x, mean, variance, context.weight(weight_),
                          context.weight(bias_), options_.epsilon);
  }

  Activation<T> backward(Context<T>& context, Activation<T> dy) const override {
    ops::Moments<T> statistics;
    statistics.variance = context.restore();
    statistics.mean = context.restore();
    Activation<T> x = context.restore();
    Activation<T> dx = ops::normalise_backward(context, x, statistics, {weight_, bias_},
                                               options_.epsilon, std::move(dy));
    if (share_of_batch(context, x) < 1) synchronise_gradient(context, std::move(x), statistics, dx);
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

  /// Synchronised batch norm: dx was computed from this process's db / rows and dw / rows. The
  /// correction to the global means is linear in n, so it is one more normalisation of x.
  [[gnu::cold]] void synchronise_gradient(Context<T>& context, Activation<T> x,
                                          const ops::Moments<T>& statistics,
                                          const Activation<T>& dx) const {
    std::vector<double> scale = detail::to_doubles(context.weight(weight_));
    const std::vector<double> variance = detail::to_doubles<T>(statistics.variance);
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
    ops::accumulate(context,
                    ops::normalise(context, std::move(x), statistics.mean, statistics.variance,
                                   slope, offset, options_.epsilon),
                    dx);
  }

  BatchNormOptions options_;
  Parameter weight_;
  Parameter bias_;
  Parameter mean_;
  Parameter variance_;
  bool over_time_ = false;
};

}  // namespace harnn
