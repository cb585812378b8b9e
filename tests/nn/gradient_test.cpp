#include <harnn/nn/gradient_check.hpp>
#include <harnn/nn/layers.hpp>
#include <harnn/nn/loss.hpp>

#include "support/support.hpp"

using namespace harnn;

namespace {

void check(AnyLayer<double> layer, const Shape& input) {
  INFO(layer->spec().type << " on " << to_string(input));
  const GradientCheck result = check_gradients(std::move(layer), input);
  INFO(result.worst << " is off by " << result.error);
  CHECK(result.passed);
}

/// y = 2 x, with a backward pass that multiplies by `slope`.
class Doubling final : public Layer<double> {
 public:
  explicit Doubling(double slope) : slope_(slope) {}
  LayerSpec spec() const override { return {"doubling"}; }
  Shape build(const Shape& input, Builder& /*builder*/) override { return input; }
  Activation<double> forward(Context<double>& /*context*/, Activation<double> x) const override {
    return scaled(x, 2);
  }
  Activation<double> backward(Context<double>& /*context*/, Activation<double> dy) const override {
    return scaled(dy, slope_);
  }

 private:
  static Activation<double> scaled(const Activation<double>& x, double factor) {
    for (double& value : x.values()) value *= factor;
    return x;
  }

  double slope_;
};

}  // namespace

TEST_CASE("the checker fails a wrong gradient and a NaN", "[gradients]") {
  CHECK(check_gradients(Doubling(2), {3}).passed);
  CHECK_FALSE(check_gradients(Doubling(2.001), {3}).passed);
  CHECK_FALSE(check_gradients(Doubling(test::nan), {3}).passed);
}

TEST_CASE("dense and convolution layers have the right gradients", "[gradients]") {
  for (const Nonlinearity f : {Nonlinearity::none, Nonlinearity::relu, Nonlinearity::sigmoid,
                               Nonlinearity::tanh, Nonlinearity::log_relu}) {
    check(Dense<double>({.units = 3, .activation = f}), {2, 4});
    check(Conv2D<double>({.filters = 2, .kernel = {3, 1}, .activation = f}), {4, 2, 2});
  }
  check(Conv2D<double>({.filters = 3,
                        .kernel = {3, 2},
                        .stride = {2, 1},
                        .padding = {2, 1},
                        .dilation = {2, 3}}),
        {7, 5, 2});
  check(Conv1D<double>({.filters = 3, .kernel = 3, .stride = 2, .padding = 1, .dilation = 2}),
        {9, 2});
}

TEST_CASE("groups, padding rules and a missing bias have the right gradients", "[gradients]") {
  for (const Pad pad : {Pad::none, Pad::same, Pad::causal}) {
    for (const Index groups : {1, 2, 4}) {
      check(Conv1D<double>({.filters = 8,
                            .kernel = 4,
                            .stride = groups,
                            .dilation = 2,
                            .activation = Nonlinearity::tanh,
                            .pad = pad,
                            .groups = groups,
                            .bias = groups != 2}),
            {9, 4});
      check(
          Conv2D<double>(
              {.filters = 4, .kernel = {3, 2}, .pad = pad, .groups = groups, .bias = groups == 2}),
          {4, 3, 4});
    }
    for (const Pooling kind : {Pooling::mean, Pooling::max})
      check(Pool<double>({.kind = kind, .kernel = {3, 2}, .stride = {2, 1}, .pad = pad}),
            {6, 3, 2});
  }
  check(Dense<double>({.units = 3, .bias = false}), {2, 4});
  check(LSTM<double>({.cells = 2, .bias = false}), {3, 2});
}

TEST_CASE("attention and its neighbours have the right gradients", "[gradients]") {
  for (const Shape& input : {Shape{5, 6}, Shape{1, 6}, Shape{2, 3, 6}}) {
    check(SelfAttention<double>({.heads = 3}), input);
    check(SelfAttention<double>({.bias = false, .scaled = false, .project = false}), input);
    check(LayerNorm<double>(), input);
    check(GELU<double>(), input);
    check(Scale<double>({0.7}), input);
  }
  check(LayerNorm<double>({.bias = false}), {4});
  check(AttentionPool<double>(), {5, 3});
  check(AttentionPool<double>({.units = 2}), {1, 3});
}

TEST_CASE("recurrent layers have the right gradients", "[gradients]") {
  for (const bool peepholes : {false, true}) {
    for (const bool reverse : {false, true})
      check(LSTM<double>({.cells = 3, .peepholes = peepholes, .reverse = reverse}), {5, 2});
    check(BiLSTM<double>({.cells = 2, .peepholes = peepholes}), {4, 3});
  }
  check(LSTM<double>({.cells = 2, .peepholes = true}), {1, 2});
  for (const bool reverse : {false, true}) {
    check(GRU<double>({.cells = 3, .reverse = reverse, .bias = reverse}), {5, 2});
    check(GRU<double>({.cells = 2, .reverse = reverse}), {1, 3});
  }
}

TEST_CASE("layers without products have the right gradients", "[gradients]") {
  check(ReLU<double>(), {7});
  check(Sigmoid<double>(), {7});
  check(Tanh<double>(), {7});
  check(Softmax<double>(), {2, 5});
  check(Dropout<double>({0.4}), {20});
  check(Reshape<double>({.shape = {3, 4}}), {2, 6});
  check(Flatten<double>(), {2, 3, 2});
  check(Flatten<double>({.keep_time = true}), {2, 3, 2});
  check(LastStep<double>(), {4, 3});
  for (const Shape& input : {Shape{3}, Shape{4, 3}, Shape{3, 2, 3}})
    check(BatchNorm<double>(), input);
  for (const Pooling kind : {Pooling::mean, Pooling::max}) {
    check(Pool<double>({.kind = kind, .kernel = {2, 2}}), {5, 4, 2});
    check(Pool<double>({.kind = kind, .kernel = {3, 1}, .stride = {1, 1}}), {6, 2});
    check(GlobalPool<double>({kind}), {3, 2, 2});
  }
}

TEST_CASE("containers and modules have the right gradients", "[gradients]") {
  check(Sequential<double>(), {3});
  check(Sequential(Dense<double>({.units = 4}), Tanh<double>(), Dropout<double>(),
                   Dense<double>({.units = 2})),
        {3});
  // A body that works in place must not disturb the shortcut.
  check(Residual(Sequential(Dropout<double>(), ReLU<double>(), Dense<double>({.units = 3}))),
        {2, 3});

  for (const Merge kind : {Merge::sum, Merge::mean, Merge::concatenate}) {
    Graph<double> graph;
    const Node squashed = graph.add(Tanh<double>(), graph.input);
    graph.merge(
        kind, {squashed, graph.input, squashed, graph.add(Dense<double>({.units = 3}), squashed)});
    check(std::move(graph), {2, 3});
  }
  for (const Fusion fusion :
       {Fusion::sum, Fusion::mean, Fusion::softmax_of_concatenation, Fusion::softmax_of_sum}) {
    Graph<double> graph;
    const Node next = graph.add(Conv2D<double>({.filters = 2}), graph.input);
    feature_aggregation(graph, {next, dense_connection(graph, {graph.input, next}, 2, fusion)}, 2);
    check(std::move(graph), {3, 3, 2});
  }
}

TEST_CASE("the losses' gradients are those of their values", "[gradients]") {
  Workspace<double> workspace(reference_device());
  const std::vector<int> labels{2, 0, 1, 2};
  for (const LossKind kind : {LossKind::softmax, LossKind::sigmoid}) {
    CrossEntropy<double> loss({.kind = kind, .label_smoothing = 0.2, .class_weights = {1, 3, 0.5}});
    Tensor<double> logits = test::noise<double>({4, 3});
    const std::vector<double> analytic = to_vector(loss(logits, labels, workspace));
    std::vector<double> numeric;
    for (double& logit : logits.values()) {
      const auto at = [&](double shift) {
        logit += shift;
        loss(logits, labels, workspace);
        logit -= shift;
        return loss.value();
      };
      numeric.push_back((at(1e-6) - at(-1e-6)) / 2e-6);
    }
    CHECK(test::relative_error(analytic, numeric) < 1e-7);
  }
}
