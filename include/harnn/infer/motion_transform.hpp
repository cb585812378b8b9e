#pragma once

#include <numeric>

#include <harnn/core/limits.hpp>
#include <harnn/infer/stages.hpp>
#include <harnn/nn/ops/products.hpp>
#include <harnn/nn/ops/reductions.hpp>
#include <harnn/nn/ops/shapes.hpp>

namespace harnn::detail {

struct MotionOptions {
  Shape window{};
  /// The three channels of each sensor; there are channels / 3 sensors. Empty takes them in order.
  std::vector<Index> sensors{};
  /// For each channel, the scaled value of a raw 0. Empty for zeros.
  std::vector<double> zeros{};

  void fields(auto&& visit) {
    visit("window", window);
    visit("sensors", sensors);
    visit("zeros", zeros);
  }
};

/// The input of `compact`. Its signals are the scaled channels, and then each three-axis sensor's
/// magnitude less 1, which does not change when the sensor turns. With a signal's mean and variance
/// over the window, and its change d from the sample before, each step has four parts:
///
///     the signals themselves
///     standardised     (x - mean) / sqrt(v + 1e-4)
///     log deviations   1 + log(sqrt(variance + 1e-4)) / 2
///     differences      10 d / sqrt(10 |d| + 0.1), and 0 at the first step
///
/// v is the variance too, but a sensor's axes share their mean one, which keeps the direction of
/// the movement. So the sway of someone standing shows as clearly as a stride, and a tremor beside
/// an impact.
class MotionTransform final : public Transform {
 public:
  static constexpr const char* type = "motion";

  explicit MotionTransform(MotionOptions options) : options_(std::move(options)) {
    require(options_.window.rank() == 2 && options_.window.elements() > 0,
            "expected a window of [time, channels], got ", options_.window);
    length_ = options_.window[0];
    channels_ = options_.window[1];
    limits::columns.check(channels_);
    signals_ = channels_ + (channels_ / 3);
    std::vector<Index>& sensors = options_.sensors;
    if (sensors.empty()) {
      sensors.resize(channels_ / 3 * 3);
      std::iota(sensors.begin(), sensors.end(), 0);
    }
    if (options_.zeros.empty()) options_.zeros.resize(channels_);
    require(std::ssize(sensors) == channels_ / 3 * 3 && std::ssize(options_.zeros) == channels_ &&
                std::ranges::all_of(sensors,
                                    [&](Index c) {
                                      return c >= 0 && c < channels_ &&
                                             std::ranges::count(sensors, c) == 1;
                                    }),
            "the sensors and zeros do not fit ", channels_, " channels");
  }
  explicit MotionTransform(const StageRecord& record)
      : MotionTransform(from_settings<MotionOptions>(record.settings)) {}

  StageRecord record() const override { return {.type = type, .settings = to_settings(options_)}; }
  Shape window_shape() const override { return options_.window; }
  Shape output_shape() const override { return {length_, 4 * signals_}; }
  Index scratch_size() const override { return 3 * signals_; }

  /// Sensors are known by their channels' names. The channels that are left count as sensors in
  /// threes.
  std::shared_ptr<const Transform> fitted(std::span<const std::string> channels,
                                          const Scaling& scaling) const override {
    MotionOptions options{.window = options_.window};
    for (const Triad& triad : find_triads(channels))
      std::ranges::copy(triad.channels, std::back_inserter(options.sensors));
    for (Index c = 0; c < channels_; ++c) {
      options.zeros.push_back(-scaling.offset[c] * scaling.scale[c]);
      if (std::ranges::count(options.sensors, c) == 0) options.sensors.push_back(c);
    }
    options.sensors.resize(channels_ / 3 * 3);
    return std::make_shared<const MotionTransform>(options);
  }

  void apply(const float* window, float* output, double* scratch) const override {
    const Index width = 4 * signals_;
    for (Index t = 0; t < length_; ++t)
      write_signals(window + (t * channels_), output + (t * width));
    double* const means = scratch;
    double* const variances = scratch + signals_;
    double* const factors = scratch + (2 * signals_);
    measure(output, means, variances);
    std::copy_n(variances, signals_, factors);
    for (std::size_t k = 0; k < options_.sensors.size(); ++k) {
      const Index* const axes = options_.sensors.data() + (k / 3 * 3);
      factors[axes[k % 3]] = (variances[axes[0]] + variances[axes[1]] + variances[axes[2]]) / 3;
    }
    for (Index j = 0; j < signals_; ++j) {
      factors[j] = 1 / std::sqrt(factors[j] + epsilon);
      output[(2 * signals_) + j] = static_cast<float>(1 + (std::log(variances[j] + epsilon) / 4));
    }
    for (Index t = 0; t < length_; ++t) {
      float* const step = output + (t * width);
      const float* const before = t > 0 ? step - width : step;
      for (Index j = 0; j < signals_; ++j) {
        const float change = gain * (step[j] - before[j]);
        step[signals_ + j] = static_cast<float>((step[j] - means[j]) * factors[j]);
        step[(2 * signals_) + j] = before[(2 * signals_) + j];
        step[(3 * signals_) + j] = change / std::sqrt(std::abs(change) + knee);
      }
    }
  }

  Activation<float> forward(Context<float>& c, const Activation<float>& windows) const override {
    using A = Activation<float>;
    const A signals =
        signals_ > channels_ ? ops::concatenate(c, {windows, magnitudes(c, windows)}) : windows;
    const A centred = ops::subtract(c, signals, ops::reduce(c, Reduction::mean, signals, 1));
    const A variance = ops::reduce(c, Reduction::mean, ops::multiply(c, centred, centred), 1);
    std::vector<float> sharing(signals_ * signals_);
    for (Index j = 0; j < signals_; ++j) sharing[j * (signals_ + 1)] = 1;
    for (std::size_t k = 0; k < 3 * options_.sensors.size(); ++k)
      sharing[(options_.sensors[k / 3] * signals_) + options_.sensors[(k / 9 * 3) + (k % 3)]] =
          1.0F / 3;
    const A shared = ops::matmul(c, variance, ops::constant(c, {signals_, signals_}, sharing));
    const A standardised =
        ops::divide(c, centred, ops::map(c, Function::sqrt, ops::scale(c, shared, 1, epsilon)));
    const A deviations = ops::map(c, Function::log, ops::scale(c, variance, 1, epsilon), 0.25, 1);
    return ops::concatenate(c,
                            {signals, standardised, ops::broadcast(c, deviations, signals.shape()),
                             differences(c, signals)});
  }

 private:
  static constexpr double epsilon = 1e-4;
  static constexpr float gain = 10;
  static constexpr float knee = 0.1F;

  void write_signals(const float* sample, float* step) const {
    std::copy_n(sample, channels_, step);
    for (Index k = 0; k < signals_ - channels_; ++k) {
      float squares = 0;
      for (const Index c : std::span(options_.sensors).subspan(3 * k, 3)) {
        const float raw = sample[c] - static_cast<float>(options_.zeros[c]);
        squares += raw * raw;
      }
      step[channels_ + k] = std::sqrt(squares) - 1;
    }
  }

  /// Sums are about the first sample, so that a large mean does not cancel the variance.
  void measure(const float* output, double* means, double* variances) const {
    std::fill_n(means, signals_, 0);
    std::fill_n(variances, signals_, 0);
    for (Index t = 0; t < length_; ++t) {
      HARNN_SIMD
      for (Index j = 0; j < signals_; ++j) {
        const double offset = double{output[(t * 4 * signals_) + j]} - output[j];
        means[j] += offset;
        variances[j] += offset * offset;
      }
    }
    const auto count = static_cast<double>(length_);
    for (Index j = 0; j < signals_; ++j) {
      const double shift = means[j] / count;
      variances[j] = std::max((variances[j] / count) - (shift * shift), 0.0);
      means[j] = output[j] + shift;
    }
  }

  Activation<float> magnitudes(Context<float>& c, const Activation<float>& windows) const {
    const Index count = signals_ - channels_;
    std::vector<float> members(channels_ * count);
    for (Index k = 0; k < 3 * count; ++k) members[(options_.sensors[k] * count) + (k / 3)] = 1;
    const std::vector<float> zeros(options_.zeros.begin(), options_.zeros.end());
    const Activation<float> raw = ops::subtract(c, windows, ops::constant(c, {channels_}, zeros));
    const Activation<float> squares =
        ops::matmul(c, ops::multiply(c, raw, raw), ops::constant(c, {channels_, count}, members));
    return ops::map(c, Function::sqrt, squares, 1, -1);
  }

  Activation<float> differences(Context<float>& c, const Activation<float>& signals) const {
    const Index pairs = length_ - 1;
    if (pairs == 0) return ops::scale(c, signals, 0);
    const Activation<float> change = ops::scale(
        c,
        ops::subtract(c, ops::slice(c, signals, 1, 1, pairs), ops::slice(c, signals, 1, 0, pairs)),
        gain);
    const Activation<float> root =
        ops::map(c, Function::sqrt, ops::map(c, Function::abs, change, 1, knee));
    return ops::pad(c, ops::divide(c, change, root), 1, 1, 0);
  }

  MotionOptions options_;
  Index length_ = 0;
  Index channels_ = 0;
  Index signals_ = 0;
};

inline const bool motion_transform_registered = register_stage<Transform, MotionTransform>();

}  // namespace harnn::detail
