// A layer of your own, made of public operations. It passes the gradient check, trains on simulated
// data, is saved and loaded, and is exported to ONNX. Link harnn::eigen and harnn::onnx.

#include <iostream>

#include <harnn/data/simulated.hpp>
#include <harnn/data/split.hpp>
#include <harnn/export/onnx.hpp>
#include <harnn/infer/evaluate.hpp>
#include <harnn/nn/gradient_check.hpp>
#include <harnn/nn/registry.hpp>
#include <harnn/train/fit.hpp>

#ifdef HARNN_WITH_CUDA
#include <harnn/backend/cuda.hpp>
#endif

using namespace harnn;

namespace {

struct SqueezeExciteOptions {
  /// Of the hidden layer.
  Index units = 4;

  void fields(auto&& visit) { visit("units", units); }
};

/// Squeeze and excitation (Hu et al., 2018): each channel of [time, channels] is multiplied by a
/// gate that is computed from the means of all channels.
///
///     m = the mean of x over time     h = relu(m W1 + b1)     g = sigmoid(h W2 + b2)     y = x * g
///     dg = the sum of dy * x over time                        dx = dy * g + dm / time
template <class T = float>
class SqueezeExcite final : public Layer<T> {
 public:
  static constexpr const char* type = "squeeze_excite";
  using Options = SqueezeExciteOptions;

  explicit SqueezeExcite(const Options& options = {}) : options_(options) {}

  LayerSpec spec() const override { return {type, to_settings(options_)}; }

  Shape build(const Shape& input, Builder& builder) override {
    if (input.rank() != 2) throw Error("expected an input of [time, channels]");
    const auto declare = [&](const std::string& name, Index from, Index to) {
      return ops::Weights{
          builder.declare(name + "_weight", {from, to}, Role::matrix,
                          Initialiser::random(Init::glorot)),
          builder.declare(name + "_bias", {to}, Role::vector, Initialiser::constant(0))};
    };
    squeeze_ = declare("squeeze", input[1], options_.units);
    excite_ = declare("excite", options_.units, input[1]);
    return input;
  }

  // In both passes, axis 0 is the batch, and so axis 1 is time.
  Activation<T> forward(Context<T>& context, Activation<T> x) const override {
    const auto mean = ops::reduce(context, Reduction::mean, x, 1);
    const auto hidden = ops::dense(context, mean, squeeze_, Nonlinearity::relu);
    const auto gate = ops::dense(context, hidden, excite_, Nonlinearity::sigmoid);
    context.save(x);
    context.save(mean);
    context.save(hidden);
    context.save(gate);
    return ops::multiply(context, x, gate);
  }

  Activation<T> backward(Context<T>& context, Activation<T> dy) const override {
    const auto gate = context.restore();
    const auto hidden = context.restore();
    const auto mean = context.restore();
    const auto x = context.restore();
    auto d = ops::sum_to(context, ops::multiply(context, dy, x), gate.shape());
    d = ops::activate_backward(context, Nonlinearity::sigmoid, gate, d);
    d = ops::dense_backward(context, hidden, excite_, d);
    d = ops::activate_backward(context, Nonlinearity::relu, hidden, d);
    d = ops::dense_backward(context, mean, squeeze_, d);
    const auto steps = static_cast<double>(x.shape()[1]);
    return ops::add(context, ops::multiply(context, dy, gate), ops::scale(context, d, 1 / steps));
  }

 private:
  Options options_;
  ops::Weights squeeze_;
  ops::Weights excite_;
};

Device device() {
#ifdef HARNN_WITH_CUDA
  return cuda_device();
#else
  return cpu_device();
#endif
}

}  // namespace

int main() try {
  const GradientCheck check = check_gradients(SqueezeExcite<double>(), {5, 3});
  std::cout << "largest gradient error: " << check.error << " at " << check.worst << '\n';

  const Split data = split(Windows(simulate()));
  Network network(
      {64, 6},
      Sequential(
          Conv1D({.filters = 16, .kernel = 9, .stride = 2, .activation = Nonlinearity::relu}),
          SqueezeExcite(), GlobalPool(), Dense({.units = 6})),
      {}, device());
  const Classifier trained =
      fit(std::move(network), data.train, {.epochs = 10, .batch = 32, .optimiser = adam(0.01)});
  trained.save("squeeze_excite.safetensors");

  register_layer<SqueezeExcite<>>();
  const Classifier loaded = Classifier::load("squeeze_excite.safetensors");
  const Scores scores = evaluate(loaded, data.test);
  std::cout << "on simulated data: " << scores;
  export_onnx(loaded, "squeeze_excite.onnx");
  return check.passed && scores.accuracy > 0.7 ? 0 : 1;
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
