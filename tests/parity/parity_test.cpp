// The published networks, and one of the remaining layers, against their PyTorch twins.

#include <harnn/activity_image.hpp>
#include <harnn/backend/reference.hpp>
#include <harnn/deepconvlstm.hpp>
#include <harnn/dense_convlstm.hpp>
#include <harnn/inception_time.hpp>
#include <harnn/res_bidir_lstm.hpp>
#include <harnn/single_accelerometer.hpp>
#include <harnn/tinyhar.hpp>

#include "backend/devices.hpp"
#include "vectors.hpp"

using namespace harnn;
using test::relative_error;
using test::Vectors;

namespace {

constexpr std::array models{
    "deepconvlstm", "single-accelerometer", "res-bidir-lstm", "dense-convlstm", "activity-image",
    "tinyhar",      "inception-time",       "assorted"};

template <class T>
Sequential<T> assorted_layers() {
  Graph<T> both_ways;
  both_ways.merge(Merge::concatenate,
                  {both_ways.add(GRU<T>({.cells = 3}), both_ways.input),
                   both_ways.add(GRU<T>({.cells = 3, .reverse = true}), both_ways.input)});
  return Sequential<T>(
      Conv1D<T>({.filters = 4, .kernel = 3, .dilation = 2, .pad = Pad::causal, .groups = 2}),
      GELU<T>(),
      Conv1D<T>({.filters = 6, .kernel = 4, .pad = Pad::same, .groups = 2, .bias = false}),
      LayerNorm<T>(), SelfAttention<T>({.heads = 2}), std::move(both_ways), AttentionPool<T>(),
      Dense<T>({.units = 4, .bias = false}));
}

template <class T>
Network<T> build(const std::string& name, const Vectors& vectors, const Device& device) {
  const Shape input = vectors.file().entry("input").shape.drop_front();
  const Settings settings = detail::parse_json(vectors.file().metadata().at("options")).settings();
  const auto options = [&]<class Options>(Options /*type*/) {
    return from_settings(settings, Options{.window = input[0], .channels = input[1], .classes = 4});
  };
  if (name == "deepconvlstm") return deepconvlstm<T>(options(DeepConvLstmOptions{}), device);
  if (name == "single-accelerometer")
    return single_accelerometer<T>(options(SingleAccelerometerOptions{}), device);
  if (name == "res-bidir-lstm") return res_bidir_lstm<T>(options(ResBidirLstmOptions{}), device);
  if (name == "dense-convlstm") return dense_convlstm<T>(options(DenseConvLstmOptions{}), device);
  if (name == "tinyhar") return tinyhar<T>(options(TinyHarOptions{}), device);
  if (name == "inception-time") return inception_time<T>(options(InceptionTimeOptions{}), device);
  if (name == "assorted") return {input, assorted_layers<T>(), {}, device};
  return activity_image_network<T>(input, {.classes = 4}, device);
}

OptimiserOptions paper_optimiser(const std::string& name) {
  if (name == "dense-convlstm") return adadelta();
  if (detail::is_one_of(name, {"activity-image", "tinyhar", "inception-time", "assorted"}))
    return sgd();
  if (name != "res-bidir-lstm") return rmsprop();
  OptimiserOptions options = adam();
  options.l2 = 0.005;
  options.clip_norm = 0.5;
  return options;
}

/// A network with its twin's weights, and what trains it on the stored batch.
template <class T>
struct Session {
  Session(const std::string& name, const Vectors& vectors, const Device& device)
      : network(build<T>(name, vectors, device)),
        workspace(device),
        optimiser(paper_optimiser(name)),
        x(vectors.tensor<T>("input")) {
    const auto stored = std::ranges::count_if(vectors.file().entries(), [](const auto& entry) {
      return entry.name.starts_with("start/");
    });
    REQUIRE(stored == std::ssize(network.parameters()));
    for (const ParameterInfo& info : network.parameters())
      copy(vectors.tensor<T>("start/" + info.name).view(), network.parameter(info.name));
    for (int i = 0; i < x.shape()[0]; ++i) labels.push_back(i % 4);
  }

  /// Returns the logits.
  std::vector<T> compute_gradients() {
    const ConstView<T> logits = network.forward(x, workspace);
    network.backward(loss(logits, labels, workspace), workspace);
    return to_vector(logits);
  }

  void train(int steps) {
    for (int step = 0; step < steps; ++step) {
      compute_gradients();
      optimiser.step(network, workspace);
    }
  }

  Network<T> network;
  Workspace<T> workspace;
  CrossEntropy<T> loss;
  Optimiser<T> optimiser;
  Tensor<T> x;
  std::vector<int> labels;
};

/// Each gradient is measured against its own largest value. Some are 0 but for rounding, as for a
/// bias under batch normalisation, so that is taken to be at least a hundredth of the largest of
/// all.
template <class T>
void check_first_pass(const std::string& name, const Device& device, double tolerance) {
  INFO(name << " on " << device.name());
  const Vectors vectors(name);
  Session<T> session(name, vectors, device);
  CHECK(relative_error(session.compute_gradients(), vectors["logits"]) <= tolerance);
  double largest = 0;
  for (const double gradient : to_vector(session.network.gradients()))
    largest = std::max(largest, std::abs(gradient));
  for (const ParameterInfo& info : session.network.parameters()) {
    if (info.role == Role::statistic) continue;
    INFO(info.name);
    CHECK(relative_error(to_vector(session.network.gradient(info.name)),
                         vectors["gradient/" + info.name], largest / 100) <= tolerance);
  }
}

}  // namespace

TEST_CASE("in double, logits, gradients and five optimiser steps equal PyTorch's", "[parity]") {
  for (const std::string name : models) {
    check_first_pass<double>(name, reference_device(), 1e-9);
    const Vectors vectors(name);
    Session<double> session(name, vectors, reference_device());
    session.train(5);
    for (const ParameterInfo& info : session.network.parameters()) {
      INFO(name << ' ' << info.name);
      CHECK(relative_error(session.network.parameter(info.name).values(),
                           vectors["end/" + info.name]) <= 1e-9);
    }
    CHECK(relative_error(session.network.infer(session.x, session.workspace).values(),
                         vectors["final_logits"]) <= 1e-9);
  }
}

TEST_CASE("in float, logits and gradients equal PyTorch's on every device", "[parity]") {
  for (const std::string name : models) {
    check_first_pass<float>(name, reference_device(), 1e-4);
    for (const Device& device : test::devices_under_test())
      check_first_pass<float>(name, device, 1e-4);
  }
}

TEST_CASE("a few training steps on every device end where the reference's do", "[conformance]") {
  for (const std::string name : models) {
    const Vectors vectors(name);
    const auto logits_after = [&](const Device& device) {
      Session<float> session(name, vectors, device);
      // The adaptive methods would blow the rounding of gradients near 0 up to whole steps.
      session.optimiser = Optimiser(sgd(0.05));
      session.train(3);
      return to_vector(session.network.infer(session.x, session.workspace));
    };
    const std::vector<float> expected = logits_after(reference_device());
    for (const Device& device : test::devices_under_test()) {
      INFO(name << " on " << device.name());
      CHECK(relative_error(logits_after(device), expected) <= 1e-4);
    }
  }
}
