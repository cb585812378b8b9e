// A layer of your own: it passes the gradient checker, trains on simulated data, and is saved and
// loaded.

#include <harnn/compact.hpp>
#include <harnn/data/simulated.hpp>
#include <harnn/data/split.hpp>
#include <harnn/nn/gradient_check.hpp>
#include <harnn/nn/registry.hpp>

using namespace harnn;

namespace {

/// y = x where x > 0, else slope * x, with a learned slope for each channel (He et al., 2015).
/// It reads its tensors itself, so it runs on the CPU and reference devices.
template <class T = float>
class PReLU final : public Layer<T> {
 public:
  static constexpr const char* type = "prelu";

  LayerSpec spec() const override { return {type}; }

  Shape build(const Shape& input, Builder& builder) override {
    slope_ = builder.declare("slope", {input.back()}, Role::vector, Initialiser::constant(0.25));
    return input;
  }

  Activation<T> forward(Context<T>& context, Activation<T> x) const override {
    Activation<T> y = context.allocate(x.shape());
    const auto slope = context.weight(slope_).values();
    for (std::size_t i = 0; const T value : x.values()) {
      y.data()[i] = value > 0 ? value : slope[i % slope.size()] * value;
      ++i;
    }
    context.save(x);
    return y;
  }

  Activation<T> backward(Context<T>& context, Activation<T> dy) const override {
    const Activation<T> x = context.restore();
    Activation<T> dx = context.allocate(x.shape());
    const auto slope = context.weight(slope_).values();
    const auto dslope = context.gradient(slope_).values();
    std::ranges::fill(dslope, 0);
    for (std::size_t i = 0; const T value : x.values()) {
      dx.data()[i] = value > 0 ? dy.data()[i] : slope[i % slope.size()] * dy.data()[i];
      if (value <= 0) dslope[i % slope.size()] += value * dy.data()[i];
      ++i;
    }
    return dx;
  }

 private:
  Parameter slope_;
};

}  // namespace

int main() try {
  const GradientCheck check = check_gradients(PReLU<double>(), {4, 3});
  std::cout << "largest gradient error: " << check.error << " at " << check.worst << '\n';

  const Split data = split(Windows(simulate()));
  Network network({64, 6}, Sequential(Conv1D({.filters = 16, .kernel = 9}), PReLU(), GlobalPool(),
                                      Dense({.units = 6})));
  const Classifier trained =
      fit(std::move(network), data.train, {.epochs = 10, .batch = 32, .optimiser = adam(0.01)});

  const Path file = "prelu.safetensors";
  trained.save(file);
  register_layer<PReLU<>>();
  const Scores scores = evaluate(Classifier::load(file), data.test);
  std::cout << "on simulated data: " << scores;
  return check.passed && scores.accuracy > 0.7 ? 0 : 1;
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
