#pragma once

#include <array>
#include <cmath>
#include <numbers>

#include <harnn/core/config.hpp>
#include <harnn/core/error.hpp>

namespace harnn {

enum class ScheduleKind : std::uint8_t { constant, step, cosine };
constexpr auto names(ScheduleKind /*unused*/) { return std::array{"constant", "step", "cosine"}; }

/// How the learning rate changes during a run.
struct Schedule {
  ScheduleKind kind = ScheduleKind::constant;
  /// `step` multiplies the rate by `step_factor` every `step_epochs`.
  Index step_epochs = 10;
  double step_factor = 0.1;
  /// The share of the run over which the rate first rises from 0.
  double warmup = 0;

  /// What multiplies the rate at a batch, counted from 0 over the whole run. `cosine` falls from 1
  /// to 0.
  double factor(Index batch, Index batches_per_epoch, Index epochs) const {
    detail::require(
        step_epochs > 0 && step_factor > 0 && warmup >= 0 && warmup < 1,
        "schedule: step_epochs and step_factor must be above 0, and warmup from 0 to below 1");
    const auto total = static_cast<double>(batches_per_epoch * epochs);
    const double rise =
        warmup > 0 ? std::min(1.0, static_cast<double>(batch + 1) / (warmup * total)) : 1;
    if (kind == ScheduleKind::step) {
      const Index drops = batch / batches_per_epoch / step_epochs;
      return rise * std::pow(step_factor, drops);
    }
    if (kind == ScheduleKind::cosine) {
      return rise * (1 + std::cos(std::numbers::pi * static_cast<double>(batch) / total)) / 2;
    }
    return rise;
  }
};

}  // namespace harnn
