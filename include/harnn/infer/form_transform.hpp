#pragma once

#include <algorithm>
#include <cmath>

#include <harnn/infer/stages.hpp>
#include <harnn/nn/ops/reductions.hpp>
#include <harnn/nn/ops/shapes.hpp>

namespace harnn::detail {

struct FormOptions {
  Shape window{};
  /// This is added to each variance, so that the noise of a still channel is not amplified.
  double epsilon = 1e-4;

  void fields(auto&& visit) {
    visit("window", window);
    visit("epsilon", epsilon);
  }
};

/// Adds two channels for each input channel: its values standardised within the window, and its log
/// standard deviation. Then the sway of someone standing shows as clearly as a stride. With the
/// channel's mean and variance over the window:
///
///     s = sqrt(variance + epsilon)      standardised = (x - mean) / s      log deviation = 1 +
///     log(s) / 2
///
/// A step of the output has all the channels, then all the standardised ones, then all the log
/// deviations.
class FormTransform final : public Transform {
 public:
  static constexpr const char* type = "form_and_size";

  explicit FormTransform(const FormOptions& options) : options_(options) {
    require(options.window.rank() == 2, "expected a window of [time, channels], got ",
            options.window);
    require(options.epsilon > 0, "epsilon must be above 0, got ", options.epsilon);
  }
  explicit FormTransform(const StageRecord& record)
      : FormTransform(from_settings<FormOptions>(record.settings)) {}

  const FormOptions& options() const { return options_; }

  StageRecord record() const override { return {.type = type, .settings = to_settings(options_)}; }
  Shape window_shape() const override { return options_.window; }
  Shape output_shape() const override { return {options_.window[0], 3 * options_.window[1]}; }
  Index scratch_size() const override { return 0; }

  void apply(const float* window, float* output, double* /*scratch*/) const override {
    const Index length = options_.window[0];
    const Index channels = options_.window[1];
    for (Index c = 0; c < channels; ++c) {
      const auto [mean, deviation] = measure(window + c);
      const auto inverse = static_cast<float>(1 / deviation);
      const auto size = static_cast<float>(1 + (std::log(deviation) / 2));
      for (Index t = 0; t < length; ++t) {
        const float x = window[(t * channels) + c];
        float* const step = output + (t * 3 * channels) + c;
        step[0] = x;
        step[channels] = static_cast<float>(x - mean) * inverse;
        step[2 * channels] = size;
      }
    }
  }

  Activation<float> forward(Context<float>& c, const Activation<float>& windows) const override {
    const Activation<float> centred =
        ops::subtract(c, windows, ops::reduce(c, Reduction::mean, windows, 1));
    const Activation<float> variance =
        ops::reduce(c, Reduction::mean, ops::multiply(c, centred, centred), 1);
    const Activation<float> deviation =
        ops::map(c, Function::sqrt, ops::scale(c, variance, 1, options_.epsilon));
    const Activation<float> forms = ops::divide(c, centred, deviation);
    const Activation<float> sizes =
        ops::broadcast(c, ops::map(c, Function::log, deviation, 0.5, 1), windows.shape());
    return ops::concatenate(c, {windows, forms, sizes});
  }

 private:
  /// The mean and s of one channel. Sums are about its first sample, so that a large mean does not
  /// cancel the variance.
  std::pair<double, double> measure(const float* channel) const {
    const Index length = options_.window[0];
    const Index stride = options_.window[1];
    const double first = *channel;
    double sum = 0;
    double squares = 0;
    for (Index t = 0; t < length; ++t) {
      const double offset = channel[t * stride] - first;
      sum += offset;
      squares += offset * offset;
    }
    const auto count = static_cast<double>(length);
    const double variance = std::max((squares - (sum * sum / count)) / count, 0.0);
    return {first + (sum / count), std::sqrt(variance + options_.epsilon)};
  }

  FormOptions options_;
};

inline const bool form_transform_registered = register_stage<Transform, FormTransform>();

}  // namespace harnn::detail
