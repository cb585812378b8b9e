#pragma once

#include <array>
#include <cmath>

#include <harnn/nn/network.hpp>

namespace harnn {

/// Start from one of the functions below, which hold each method's usual settings.
struct OptimiserOptions {
  Method method = Method::rmsprop;
  double rate = 1e-3;
  /// SGD's momentum, or Adam's beta 1.
  double momentum = 0.9;
  /// The decay of the running mean of squared gradients: RMSProp's and Adadelta's rho, or Adam's
  /// beta 2.
  double decay = 0.9;
  double epsilon = 1e-6;
  /// AdamW's decoupled decay of the matrices.
  double weight_decay = 0;
  /// Adds l2 / 2 times the sum of the squared matrices to the loss.
  double l2 = 0;
  /// Scales the gradients down to this global norm; 0 does not.
  double clip_norm = 0;
};

inline OptimiserOptions sgd(double rate = 0.01, double momentum = 0.9) {
  return {.method = Method::sgd, .rate = rate, .momentum = momentum};
}
inline OptimiserOptions rmsprop(double rate = 1e-3) {
  return {.method = Method::rmsprop, .rate = rate};
}
inline OptimiserOptions adam(double rate = 1e-3) {
  return {.method = Method::adam, .rate = rate, .decay = 0.999, .epsilon = 1e-8};
}
inline OptimiserOptions adamw(double rate = 1e-3, double weight_decay = 0.01) {
  return {.method = Method::adamw,
          .rate = rate,
          .decay = 0.999,
          .epsilon = 1e-8,
          .weight_decay = weight_decay};
}
inline OptimiserOptions adadelta(double rate = 1) {
  return {.method = Method::adadelta, .rate = rate, .decay = 0.95};
}

/// Updates a network's weights w from its gradients g, after L2 and clipping, in that order.
/// With v = decay v + (1 - decay) g^2 and r the rate:
///
///     SGD        m = momentum m + g                       w -= r m
///     RMSProp                                             w -= r g / (sqrt(v) + epsilon)
///     Adam       m = momentum m + (1 - momentum) g        w -= r m^ / (sqrt(v^) + epsilon)
///     AdamW      Adam, after w *= 1 - r weight_decay
///     Adadelta   d = g sqrt((m + epsilon) / (v + epsilon))
///                m = decay m + (1 - decay) d^2            w -= r d
///
/// m^ and v^ are corrected for starting at 0.
template <class T = float>
class Optimiser {
 public:
  explicit Optimiser(const OptimiserOptions& options = {}) : options_(options) {
    using detail::require;
    require(options.rate > 0, "optimiser: the rate must be above 0, got ", options.rate);
    require(
        options.momentum >= 0 && options.momentum < 1 && options.decay >= 0 && options.decay < 1,
        "optimiser: momentum and decay must be at least 0 and below 1, got ", options.momentum,
        " and ", options.decay);
    require(options.epsilon > 0, "optimiser: epsilon must be above 0, got ", options.epsilon);
    require(options.weight_decay >= 0 && options.l2 >= 0 && options.clip_norm >= 0,
            "optimiser: weight_decay, l2 and clip_norm cannot be negative");
    require(options.weight_decay == 0 || options.method == Method::adamw,
            "optimiser: weight_decay is for adamw; the other methods take l2");
  }

  /// One step, at `rate_factor` times the rate.
  void step(Network<T>& network, Workspace<T>& workspace, double rate_factor = 1) {
    detail::require(&workspace.device().memory() == &network.device().memory(),
                    "optimiser: the workspace is on another device than the network");
    auto& backend = workspace.backend();
    const Index count = network.parameter_count();
    const Index matrices = network.matrix_count();
    const View<T> gradients = network.gradients();
    const View<T> all = memory(network);
    const View<T> first = options_.method == Method::rmsprop ? View<T>() : all.slice(0, count);
    const View<T> second =
        options_.method == Method::sgd ? View<T>() : all.slice(all.size() - count, count);
    const View<T> norm = detail::reserve(squared_norm_, {1}, network.device());

    if (options_.l2 > 0) {
      const std::array<detail::Term<T>, 2> terms{
          {{gradients.slice(0, matrices)},
           {network.state().slice(0, matrices), static_cast<T>(options_.l2)}}};
      backend.combine(terms, gradients.slice(0, matrices));
    }
    if (options_.clip_norm > 0) backend.squared_norm(gradients, norm);

    detail::UpdateRule rule = next_rule(options_.rate * rate_factor);
    const auto update = [&](Index begin, Index end) {
      const auto part = [&](const View<T>& x) {
        return x.empty() ? x : x.slice(begin, end - begin);
      };
      if (begin == end) return;
      backend.update(rule,
                     {part(network.state()), part(gradients), part(first), part(second), norm});
    };
    update(matrices, count);
    rule.shrink = 1 - (rule.rate * options_.weight_decay);
    update(0, matrices);
  }

  /// The running means, which with `steps` are all that a checkpoint must keep.
  View<T> memory(const Network<T>& network) {
    const bool one = options_.method == Method::sgd || options_.method == Method::rmsprop;
    const Index size = network.parameter_count() * (one ? 1 : 2);
    detail::require(memory_.size() == 0 || memory_.size() == size,
                    "optimiser: it has already served a network of another size");
    return detail::reserve(memory_, {size}, network.device());
  }

  Index steps() const { return steps_; }
  void set_steps(Index steps) { steps_ = steps; }

 private:
  detail::UpdateRule next_rule(double rate) {
    ++steps_;
    const bool adam = options_.method == Method::adam || options_.method == Method::adamw;
    const auto correction = [&](double beta) { return adam ? 1 - std::pow(beta, steps_) : 1; };
    return {.method = options_.method,
            .rate = rate,
            .momentum = options_.momentum,
            .decay = options_.decay,
            .epsilon = options_.epsilon,
            .first_correction = correction(options_.momentum),
            .second_correction = correction(options_.decay),
            .max_norm = options_.clip_norm};
  }

  OptimiserOptions options_;
  Tensor<T> memory_;
  Tensor<T> squared_norm_;
  Index steps_ = 0;
};

}  // namespace harnn
