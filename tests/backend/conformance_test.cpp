// Holds every device to the reference back end, through the layers that use each operation.

#include <functional>

#include <harnn/backend/reference.hpp>
#include <harnn/nn/layers.hpp>
#include <harnn/nn/loss.hpp>
#include <harnn/train/optimiser.hpp>

#include "devices.hpp"
#include "support/support.hpp"

using namespace harnn;
using test::noise;

namespace {

/// Of each tensor's largest value.
constexpr double tolerance = 3e-5;

using Results = std::vector<std::pair<std::string, std::vector<float>>>;
using Make = std::function<AnyLayer<float>()>;

void check_devices(const std::function<Results(const Device&)>& compute) {
  const Results expected = compute(reference_device());
  for (const Device& device : test::devices_under_test()) {
    const Results actual = compute(device);
    for (std::size_t i = 0; i < expected.size(); ++i) {
      INFO(device.name() << ": " << expected[i].first);
      CHECK(test::relative_error(actual[i].second, expected[i].second) <= tolerance);
    }
  }
}

Network<float> perturbed(const Make& make, const Shape& input, const Device& device) {
  Network<float> network(input, make(), {.seed = 3}, device);
  Tensor<float> state(network.state());
  const Tensor<float> shifts = noise({network.parameter_count()}, 4, 0.03);
  for (Index i = 0; i < shifts.size(); ++i) state.values()[i] += shifts.values()[i];
  copy(state.view(), network.state());
  return network;
}

Results passes(const Make& make, const Shape& batch, const Device& device) {
  Network<float> network = perturbed(make, batch.drop_front(), device);
  Workspace<float> workspace(device);
  const Tensor<float> x = noise(batch, 1);
  const Tensor<float> dy = noise(network.output_shape().prepend(batch[0]), 2);
  Tensor<float> dx(batch);
  // A pass on NaN first leaves it in all scratch and gradients, where any stale read would find it.
  const Tensor<float> state(network.state());
  const Tensor<float> poison(batch, std::vector<float>(batch.elements(), test::nan));
  network.forward(poison, workspace);
  network.backward(Tensor<float>(dy.shape(), std::vector<float>(dy.size(), test::nan)), workspace,
                   dx);
  copy(state.view(), network.state());

  Results results{{"training output", to_vector(network.forward(x, workspace))}};
  network.backward(dy, workspace, dx);
  results.emplace_back("input gradient", to_vector(dx.view()));
  for (const ParameterInfo& info : network.parameters()) {
    results.emplace_back(info.name,
                         to_vector(info.role == Role::statistic ? network.parameter(info.name)
                                                                : network.gradient(info.name)));
  }
  network.forward(x, workspace);
  network.backward(dy, workspace);
  results.emplace_back("gradients, without the input's", to_vector(network.gradients()));
  workspace.backend().freeze_weights();
  for (const char* name : {"inference", "inference on kept weights"})
    results.emplace_back(name, to_vector(network.infer(x, workspace)));
  return results;
}

/// `batch` is the input's shape, with the batch in front. A batch of 1 is tried as well.
void conforms(const Shape& batch, const Make& make, bool also_alone = true) {
  const LayerSpec spec = make()->spec();
  INFO(spec.type << " on " << to_string(batch));
  check_devices([&](const Device& device) { return passes(make, batch, device); });
  if (also_alone)
    check_devices(
        [&](const Device& device) { return passes(make, batch.drop_front().prepend(1), device); });
}

constexpr auto relu = Nonlinearity::relu;

}  // namespace

TEST_CASE("the comparison fails on NaN", "[conformance]") {
  CHECK(test::relative_error(std::vector{1.0F, test::nan}, std::vector{1.0F, 2.0F}) > tolerance);
  CHECK(test::relative_error(std::vector{test::nan}, std::vector{test::nan}) > tolerance);
}

TEST_CASE("dense layers conform", "[conformance]") {
  for (const auto& [rows, features, units] : std::vector<std::array<Index, 3>>{{1, 1, 1},
                                                                               {2, 3, 5},
                                                                               {3, 17, 16},
                                                                               {4, 9, 33},
                                                                               {5, 28, 112},
                                                                               {7, 300, 70},
                                                                               {8, 531, 290},
                                                                               {13, 64, 129},
                                                                               {601, 28, 49},
                                                                               {19, 30, 33},
                                                                               {12, 7, 111},
                                                                               {530, 130, 32}}) {
    conforms({rows, features}, [n = units] { return Dense({.units = n}); });
  }
  for (const Nonlinearity f : {relu, Nonlinearity::sigmoid, Nonlinearity::tanh}) {
    conforms({5, 7, 11}, [&] { return Dense({.units = 13, .activation = f}); });
  }
  conforms({9, 5}, [] {
    return Dense({.units = 7, .activation = Nonlinearity::log_relu, .initial_bias = 6});
  });
  conforms({9, 5}, [] {
    return Dense({.units = 7, .activation = Nonlinearity::log_relu, .initial_bias = -9});
  });
}

TEST_CASE("convolutions conform", "[conformance]") {
  const auto maps = [](const Shape& batch, const Conv2DOptions& options) {
    conforms(batch, [&] { return Conv2D(options); });
  };
  // Samples with few positions, which go through in groups.
  maps({29, 15, 1, 20}, {.filters = 24, .kernel = {7, 1}, .stride = {2, 1}, .padding = {3, 0}});
  maps({29, 4, 3, 5}, {.filters = 9, .kernel = {2, 3}, .activation = relu});
  maps({29, 3, 3, 5}, {.filters = 9});
  maps({3, 11, 5, 1}, {.filters = 64, .kernel = {5, 1}, .activation = relu});
  maps({3, 19, 23, 1}, {.filters = 5, .kernel = {5, 5}, .activation = Nonlinearity::sigmoid});
  maps({3, 4, 37, 1}, {.filters = 1, .kernel = {2, 7}, .activation = relu});
  for (const Index filters : {2, 3, 4, 6})
    maps({2, 5, 17 + filters, 1}, {.filters = filters, .kernel = {3, filters - 1}});
  maps({4, 8, 16, 5}, {.filters = 10, .kernel = {5, 5}, .activation = Nonlinearity::tanh});
  maps({5, 13, 7, 3},
       {.filters = 17, .kernel = {3, 2}, .stride = {2, 3}, .padding = {2, 1}, .dilation = {2, 2}});
  maps({2, 9, 9, 2}, {.filters = 3, .kernel = {2, 2}, .stride = {4, 4}});
  maps({3, 31, 9, 67}, {.filters = 3});
  maps({3, 6, 5, 4}, {.filters = 8, .stride = {2, 1}});
  maps({3, 5, 3, 64}, {.filters = 32, .kernel = {1, 3}, .padding = {0, 1}, .activation = relu});
  maps({3, 7, 2, 32}, {.filters = 32, .kernel = {3, 3}, .padding = {1, 1}});
  conforms({5, 37, 48},
           [] { return Conv1D({.filters = 20, .kernel = 7, .stride = 2, .padding = 3}); });
  conforms({2, 21, 3},
           [] { return Conv1D({.filters = 9, .kernel = 3, .dilation = 4, .activation = relu}); });
}

TEST_CASE("convolutions that Winograd's algorithm serves conform", "[conformance]") {
  for (const Index taps : {3, 5}) {
    for (Index padding = 0; padding < taps; padding += taps / 2) {
      for (const Index length : {12, 17, 22}) {
        conforms({3, length, 3, 48}, [&] {
          return Conv2D({.filters = 32, .kernel = {taps, 1}, .padding = {padding, 0}});
        });
      }
      conforms({3, 2, 19, 32}, [&] {
        return Conv2D({.filters = 48, .kernel = {1, taps}, .padding = {0, padding}});
      });
    }
  }
  conforms({3, 17, 3, 64}, [] {
    return Conv2D({.filters = 64, .kernel = {1, 3}, .padding = {0, 1}, .activation = relu});
  });
  conforms({5, 12, 9, 64},
           [] { return Conv2D({.filters = 64, .kernel = {5, 1}, .activation = relu}); });
  conforms({4, 29, 80},
           [] { return Conv1D({.filters = 48, .kernel = 3, .padding = 1, .activation = relu}); });
}

TEST_CASE("long and strided kernels conform when they are cut into pieces", "[conformance]") {
  const auto series = [](const Shape& batch, const Conv1DOptions& options) {
    INFO("kernel " << options.kernel << ", stride " << options.stride);
    conforms(batch, [&] { return Conv1D(options); });
  };
  series({2, 101, 32}, {.filters = 32, .kernel = 40, .pad = Pad::same});
  series({2, 97, 32}, {.filters = 48, .kernel = 9, .padding = 4, .activation = relu});
  series({2, 93, 32}, {.filters = 48, .kernel = 4});
  series({2, 200, 32}, {.filters = 64, .kernel = 11, .stride = 2});
  series({1, 260, 16}, {.filters = 64, .kernel = 14, .stride = 3, .padding = 7});
  // Too short for pieces in inference, but not in a training batch.
  series({50, 32, 48}, {.filters = 64, .kernel = 5, .stride = 2, .padding = 2});
  conforms({2, 40, 3, 32}, [] { return Conv2D({.filters = 32, .kernel = {10, 1}}); });
}

TEST_CASE("products that skip zeros conform", "[conformance]") {
  for (const auto& [rows, features, units] : std::vector<std::array<Index, 3>>{
           {5, 300, 128}, {13, 40, 64}, {131, 330, 150}, {300, 130, 128}}) {
    conforms({rows, features},
             [n = units] { return Sequential(ReLU(), Dropout({0.5}), Dense({.units = n})); });
  }
}

TEST_CASE("LSTMs conform", "[conformance]") {
  for (const auto& [batch, steps, features, cells] :
       std::vector<std::array<Index, 4>>{{2, 1, 3, 1},
                                         {3, 5, 7, 5},
                                         {7, 19, 9, 28},
                                         {15, 6, 20, 64},
                                         {5, 4, 6, 128},
                                         {2, 3, 4, 81},
                                         {4, 3, 5, 131},
                                         {2, 270, 2, 8}}) {
    for (const bool reverse : {false, true}) {
      conforms({batch, steps, features}, [&, n = cells] {
        return LSTM({.cells = n, .peepholes = reverse == (n % 2 == 0), .reverse = reverse});
      });
    }
  }
  for (const Index cells : {9, 40, 129})
    conforms({3, 6, 4}, [&] { return BiLSTM({.cells = cells, .peepholes = true}); });
}

TEST_CASE("grouped and padded convolutions conform", "[conformance]") {
  for (const Pad pad : {Pad::same, Pad::causal}) {
    for (const Index groups : {1, 2, 16}) {
      conforms({3, 19, 16}, [&] {
        return Conv1D({.filters = 32,
                       .kernel = 4,
                       .activation = relu,
                       .pad = pad,
                       .groups = groups,
                       .bias = groups == 2});
      });
    }
    conforms({3, 9, 5, 6}, [&] {
      return Conv2D({.filters = 9, .kernel = {3, 2}, .stride = {2, 1}, .pad = pad, .groups = 3});
    });
    conforms({3, 9, 19}, [&] {
      return Pool({.kind = Pooling::max, .kernel = {3, 1}, .stride = {1, 1}, .pad = pad});
    });
  }
  conforms({5, 7, 11}, [] { return Dense({.units = 13, .bias = false}); });
}

TEST_CASE("GRUs, attention and layer norm conform", "[conformance]") {
  for (const Shape& batch : {Shape{3, 5, 6}, Shape{4, 37, 36}}) {
    conforms(batch, [] { return GRU({.cells = 19}); });
    conforms(batch, [] { return GRU({.cells = 4, .reverse = true, .bias = false}); });
    conforms(batch, [] { return SelfAttention({.heads = 2}); });
    conforms(batch, [] { return AttentionPool(); });
    conforms(batch, [] { return LayerNorm(); });
    conforms(batch, [] { return GELU(); });
    conforms(batch, [] { return Scale({0.5}); });
  }
  conforms({3, 7, 9, 20}, [] { return SelfAttention({.bias = false, .project = false}); });
}

TEST_CASE("layers without products conform", "[conformance]") {
  for (const Shape& batch : {Shape{3, 5, 7}, Shape{5, 301, 29}}) {
    conforms(batch, [] { return ReLU(); });
    conforms(batch, [] { return Sigmoid(); });
    conforms(batch, [] { return Tanh(); });
    conforms(batch, [] { return Softmax(); });
    conforms(batch, [] { return Dropout({0.3}); });
    conforms(batch, [] { return LastStep(); });
    conforms(batch, [] { return BatchNorm(); });
  }
  conforms({4, 9, 5, 64}, [] { return BatchNorm(); });
  conforms({6, 3}, [] { return BatchNorm(); }, false);
}

TEST_CASE("part of a batch gets its part of the dropout mask", "[conformance]") {
  const Tensor<float> x = noise({9, 77});
  for (const Device& device : test::devices_under_test()) {
    Network<float> network({77}, Dropout(), {}, device);
    Workspace<float> workspace(device);
    const std::vector<float> whole = to_vector(network.forward(x, workspace));
    for (const auto& [first, count] : {std::pair<Index, Index>{2, 1}, {3, 6}}) {
      network.set_noise(0, 0);
      const auto part = network.forward(x.view().slice(first, count), workspace, {.first = first});
      CHECK(std::ranges::equal(to_vector(part), std::span(whole).subspan(first * 77, count * 77)));
    }
  }
}

TEST_CASE("pooling conforms", "[conformance]") {
  for (const Pooling kind : {Pooling::mean, Pooling::max}) {
    conforms({5, 33, 66, 5}, [&] { return Pool({.kind = kind, .kernel = {4, 4}}); });
    conforms({3, 9, 8, 19},
             [&] { return Pool({.kind = kind, .kernel = {3, 2}, .stride = {2, 1}}); });
    conforms({3, 9, 11, 3},
             [&] { return Pool({.kind = kind, .kernel = {2, 2}, .stride = {3, 3}}); });
    conforms({2, 15, 7}, [&] { return Pool({.kind = kind, .kernel = {2, 1}}); });
    conforms({3, 7, 2, 33}, [&] { return GlobalPool({kind}); });
  }
  // Rectified inputs tie at 0.
  conforms({3, 8, 6},
           [] { return Sequential(ReLU(), Pool({.kind = Pooling::max, .kernel = {2, 1}})); });
}

TEST_CASE("merges conform", "[conformance]") {
  for (const Fusion fusion :
       {Fusion::sum, Fusion::mean, Fusion::softmax_of_concatenation, Fusion::softmax_of_sum}) {
    conforms({5, 41, 3, 21}, [&] {
      Graph graph;
      fuse(graph,
           {graph.input, graph.add(Tanh(), graph.input),
            graph.add(Dense({.units = 21}), graph.input)},
           fusion);
      return graph;
    });
  }
}

TEST_CASE("losses conform", "[conformance]") {
  const std::vector<int> labels{0, 4, 2, 2, 1, 3, 0};
  for (const LossKind kind : {LossKind::softmax, LossKind::sigmoid}) {
    check_devices([&](const Device& device) {
      Workspace<float> workspace(device);
      CrossEntropy loss({.kind = kind, .label_smoothing = 0.1, .class_weights = {1, 2, 0.5, 1, 3}});
      Results results{
          {"gradient", to_vector(loss(noise({7, 5}, 1, 40).to(device), labels, workspace))}};
      results.push_back({"loss", {static_cast<float>(loss.value())}});
      return results;
    });
  }
}

TEST_CASE("optimisers conform", "[conformance]") {
  for (OptimiserOptions options :
       {sgd(0.1), rmsprop(0.01), adam(0.01), adamw(0.01, 0.5), adadelta()}) {
    for (const double clip : {0.0, 3.0}) {
      options.clip_norm = clip;
      options.l2 = clip / 300;
      check_devices([&](const Device& device) {
        Network<float> network = perturbed([] { return Dense({.units = 211}); }, {201}, device);
        Workspace<float> workspace(device);
        Optimiser optimiser(options);
        for (int step = 0; step < 3; ++step) {
          copy(noise(network.gradients().shape(), step).view(), network.gradients());
          optimiser.step(network, workspace);
        }
        return Results{{"weights", to_vector(network.state())},
                       {"running means", to_vector(optimiser.memory(network))}};
      });
    }
  }
}

TEST_CASE("NaN reaches the output on every device", "[conformance]") {
  for (const Device& device : test::devices_under_test()) {
    Network<float> network(
        {12, 16},
        Sequential(Conv1D({.filters = 16, .kernel = 5, .activation = relu}), ReLU(),
                   Pool({.kind = Pooling::max, .kernel = {2, 1}}), LSTM({.cells = 3}), LastStep(),
                   Dense({.units = 2, .activation = relu}), Softmax()),
        {}, device);
    Workspace<float> workspace(device);
    Tensor<float> x = noise({1, 12, 16});
    x.values()[100] = test::nan;
    INFO(device.name());
    CHECK(std::isnan(to_vector(network.infer(x, workspace))[0]));
  }
}
