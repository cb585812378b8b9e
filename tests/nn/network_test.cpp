#include <harnn/nn/layers.hpp>
#include <harnn/nn/loss.hpp>

#include "support/support.hpp"

using namespace harnn;

TEST_CASE("a wrong shape is an error that names the layer and the shapes", "[nn]") {
  CHECK_ERROR(Network({3, 2, 1}, Conv2D({.filters = 1, .kernel = {5, 1}})),
              "conv2d_1: the input is too short: the kernel spans 5 and only 3");
  CHECK_ERROR(Network({3}, LSTM({.cells = 2})),
              "lstm_1: expected an input of [time, features], got [3]");
  CHECK_ERROR(Network({3}, Dense({.units = 0})), "units must be from 1");
  CHECK_ERROR(Network({3}, Residual(Dense({.units = 2}))),
              "sum: expected input 1 to have the shape [2], got [3]");
  CHECK_ERROR(Network({3, 2}, Reshape({.shape = {4}})), "cannot reshape [3, 2] to [4]");
  CHECK_ERROR(Network({3, 2}, Pool({.kernel = {4, 1}})), "smaller than the kernel");
  CHECK_ERROR(Network({3}, Dropout({1})), "rate must be");

  Network network({3}, Dense({.units = 2}));
  Workspace workspace(network.device());
  CHECK_ERROR(network.infer(Tensor<float>({5, 4}), workspace),
              "samples of shape [3], got the shape [5, 4]");
  CHECK_ERROR(network.infer(Tensor<float>({0, 3}), workspace), "got the shape [0, 3]");
  CHECK_ERROR(network.backward(Tensor<float>({5, 2}), workspace), "needs a forward pass");
  const auto logits = network.forward(Tensor<float>({2, 3}), workspace);
  CHECK_ERROR(network.backward(Tensor<float>({5, 2}), workspace),
              "expected a gradient of shape [2, 2]");
  CrossEntropy loss;
  CHECK_ERROR(loss(logits, std::vector{0, 2}, workspace),
              "the label 2 is out of range for 2 classes");
  CHECK_ERROR(loss(logits, std::vector{0, -1}, workspace), "the label -1 is out of range");
  CHECK_ERROR(loss(logits, std::vector{0}, workspace), "expected logits of shape [1, classes]");
}

TEST_CASE("a graph refuses a node that nothing reads, or that does not exist", "[nn]") {
  Graph graph;
  graph.add(ReLU(), graph.input);
  CHECK_ERROR(graph.add(ReLU(), Node{5}), "cannot read node 5");
  graph.add(Tanh(), graph.input);
  CHECK_ERROR(Network({2}, std::move(graph)), "nothing reads node 1");
}

TEST_CASE("orthogonal weights are orthonormal, gate by gate", "[nn]") {
  const Index features = GENERATE(3, 6, 40);
  const Network network({2, features}, LSTM({.cells = 6}));
  const auto weight = network.parameter("lstm_1.input_weight").values();
  const bool by_rows = features < 6;
  std::vector<double> products;
  std::vector<double> identity;
  for (Index pair = 0; pair < 4 * 36; ++pair) {
    const auto [gate, a, b] = std::array{pair / 36, pair / 6 % 6, pair % 6};
    if (std::max(a, b) >= features) continue;
    const auto at = [&, first = 6 * gate](Index vector, Index k) {
      return weight[first + (by_rows ? (vector * 24) + k : (k * 24) + vector)];
    };
    products.push_back(0);
    for (Index k = 0; k < std::max<Index>(features, 6); ++k) products.back() += at(a, k) * at(b, k);
    identity.push_back(a == b ? 1 : 0);
  }
  CHECK(test::relative_error(products, identity) < 1e-6);
}

TEST_CASE("Glorot weights fill their range, and a seed decides them", "[nn]") {
  const auto weights = [](std::uint64_t seed) {
    return to_vector(Network({9, 9, 10}, Conv2D({.filters = 20, .kernel = {3, 3}}), {.seed = seed})
                         .parameter("conv2d_1.weight"));
  };
  CHECK(std::ranges::max(weights(1)) == Approx(std::sqrt(6.0 / (90 + 180))).epsilon(0.01));
  CHECK(weights(1) == weights(1));
  CHECK(weights(1) != weights(2));
}

TEST_CASE("dropout draws a new mask each step, and is off at inference", "[nn]") {
  Network network({200}, Dropout({0.25}));
  Workspace workspace(network.device());
  const Tensor<float> ones({1, 200}, std::vector<float>(200, 1));
  const auto first = to_vector(network.forward(ones, workspace));
  CHECK(std::ranges::count(first, 0.0F) + std::ranges::count(first, 1 / 0.75F) == 200);
  CHECK(to_vector(network.forward(ones, workspace)) != first);
  CHECK(to_vector(network.infer(ones, workspace)) == to_vector(ones.view()));
}

TEST_CASE("batch normalisation keeps a small variance under a large mean", "[nn]") {
  Network network({1}, BatchNorm({.momentum = 1}));
  Workspace workspace(network.device());
  Tensor<float> x({1000, 1});
  for (Index i = 0; i < 1000; ++i) x.values()[i] = i % 2 == 0 ? 10001 : 9999;
  network.forward(x, workspace);
  CHECK(network.parameter("batch_norm_1.running_mean").values()[0] == Approx(10000));
  CHECK(network.parameter("batch_norm_1.running_variance").values()[0] == Approx(1000.0 / 999));
}
