#pragma once

#include <cmath>
#include <numeric>
#include <string>

#include <harnn/backend/reference.hpp>
#include <harnn/nn/network.hpp>

namespace harnn {

struct GradientCheckOptions {
  Index batch = 3;
  std::uint64_t seed = 0;
  double tolerance = 1e-6;
};

struct GradientCheck {
  bool passed = false;
  /// The largest |analytic - numeric| / max(1, |analytic|, |numeric|). NaN if any was NaN.
  double error = 0;
  /// Where that was, such as "lstm_1.peephole[4]" or "input[0]".
  std::string worst;
};

/// Compares a layer's backward pass with central differences of its training forward pass, for
/// every input and parameter, at random values. `input` is the shape of one sample; keep it small.
inline GradientCheck check_gradients(AnyLayer<double> layer, const Shape& input,
                                     const GradientCheckOptions& options = {}) {
  Network<double> network(input, std::move(layer), {.seed = options.seed}, reference_device());
  Workspace<double> workspace(network.device());
  Tensor<double> x(input.prepend(options.batch));
  Tensor<double> dx(x.shape());
  Tensor<double> dy(network.output_shape().prepend(options.batch));
  Random random(options.seed);
  for (double& value : x.values()) value = random.normal();
  for (double& value : dy.values()) value = random.normal();
  // Parameters that start at 0 or 1 would hide a missing term.
  for (double& value : network.state().values().first(network.parameter_count())) {
    value += 0.3 * random.normal();
  }

  const auto objective = [&] {
    network.set_noise(options.seed, 0);
    const auto y = network.forward(x, workspace).values();
    return std::inner_product(y.begin(), y.end(), dy.values().begin(), 0.0);
  };
  // Stale contents expose a backward pass that adds to a gradient, or leaves one unwritten.
  std::ranges::fill(network.gradients().values(), 1.0);
  objective();
  network.backward(dy, workspace, dx);

  GradientCheck result;
  const auto compare = [&](const std::string& name, std::span<double> values,
                           std::span<const double> analytic) {
    constexpr double step = 1e-6;
    for (std::size_t i = 0; i < values.size() && !std::isnan(result.error); ++i) {
      const double original = values[i];
      values[i] = original + step;
      const double above = objective();
      values[i] = original - step;
      const double numeric = (above - objective()) / (2 * step);
      values[i] = original;
      const double error = std::abs(analytic[i] - numeric) /
                           std::max({1.0, std::abs(analytic[i]), std::abs(numeric)});
      if (error <= result.error) continue;
      result.error = error;
      result.worst = detail::text(name, '[', i, ']');
    }
  };
  compare("input", x.values(), dx.values());
  for (const ParameterInfo& info : network.parameters()) {
    if (info.role == Role::statistic) continue;
    compare(info.name, network.parameter(info.name).values(), network.gradient(info.name).values());
  }
  result.passed = result.error <= options.tolerance;
  return result;
}

}  // namespace harnn
