// Exports untrained networks that between them use every operation, in odd shapes, for
// tests/cli/test_c_export.py. Each gets a folder with a float and an int8 export, its windows, and
// the probabilities that `Predictor` gives them.

#include <iostream>
#include <map>

#include <harnn/core/checksum.hpp>
#include <harnn/export/c.hpp>
#include <harnn/infer/evaluate.hpp>
#include <harnn/nn/layers.hpp>

#include "support/scripted.hpp"

using namespace harnn;

namespace {

using Maps = Activation<float>;
constexpr Index steps = 14;
constexpr Index width = 6;

Maps functions(Context<float>& c, const Maps& x) {
  const Maps positive = ops::map(c, Function::abs, x, 1, 0.5);
  const Maps a = ops::divide(c, ops::map(c, Function::exp, ops::scale(c, x, -0.3)),
                             ops::map(c, Function::sqrt, positive));
  const Maps b = ops::binary(c, Binary::minimum, ops::map(c, Function::log, positive),
                             ops::map(c, Function::gelu_slope, x));
  const Maps gate = ops::binary(c, Binary::greater, x, ops::full(c, {1}, -100));
  const std::array terms{a, ops::multiply(c, b, gate),
                         ops::activate(c, Nonlinearity::log_relu, positive)};
  return ops::add_all(c, terms, -0.5);
}

Maps movements(Context<float>& c, const Maps& x) {
  const Index batch = x.shape()[0];
  // A reshape that splits the channels, of a value that is not in memory.
  const Maps split = ops::transpose(c, x, {0, 2, 1}).as({batch, 3, 4, steps * width / 12});
  const Maps turned = ops::transpose(c, split, {0, 3, 1, 2}).as(x.shape());
  const Maps delayed = ops::slice(c, ops::pad(c, turned, 1, 2, 1, -0.5), 1, 0, steps);
  const Maps peak = ops::broadcast(c, ops::reduce(c, Reduction::max, x, 2), x.shape());
  const Maps swapped =
      ops::concatenate(c, {ops::slice(c, delayed, 2, 4, 2), ops::slice(c, peak, 2, 0, 4)});
  return ops::matmul(c, swapped, ops::softmax(c, ops::matmul(c, x, delayed, {.left = true})),
                     {.right = true});
}

Graph<> mixture() {
  Graph<> graph;
  const Node body =
      graph.add(Dense({.units = width, .activation = Nonlinearity::tanh}), graph.input);
  const Node weights = graph.add(Softmax(), graph.add(Dense({.units = 2}), graph.input));
  const Node mixed = graph.merge(Merge::weighted_sum, {weights, body, graph.input});
  graph.add(BatchNorm(), graph.merge(Merge::mean, {mixed, body}));
  return graph;
}

std::map<std::string, Sequential<>> assorted() {
  constexpr auto relu = Nonlinearity::relu;
  std::map<std::string, Sequential<>> all;
  all["functions"].add(Conv1D({.filters = width})).add(test::Scripted(functions)).add(GELU());
  all["movements"].add(Dense({.units = width})).add(test::Scripted(movements)).add(Sigmoid());
  all["mixture"].add(mixture());
  all["sequences"]
      .add(Conv1D(
          {.filters = 7, .kernel = 3, .dilation = 2, .activation = relu, .pad = Pad::causal}))
      .add(Conv1D({.filters = 14, .kernel = 4, .pad = Pad::same, .groups = 7, .bias = false}))
      .add(Pool({.kind = Pooling::max, .kernel = {3, 1}, .stride = {2, 1}, .pad = Pad::same}))
      .add(Conv1D({.filters = 1, .kernel = 5, .padding = 2}));
  all["maps"]
      .add(Reshape({.shape = {steps, width, 1}}))
      .add(Conv2D({.filters = 5, .kernel = {3, 2}, .stride = {1, 2}, .pad = Pad::same}))
      .add(BatchNorm())
      .add(ReLU())
      .add(Pool({.kernel = {2, 2}, .stride = {1, 1}, .pad = Pad::same}))
      .add(Conv2D({.filters = 9, .kernel = {2, 3}, .activation = relu}))
      .add(Flatten())
      .add(Dense({.units = 11, .activation = relu}));
  all["recurrences"]
      .add(Conv1D({.filters = 5, .kernel = 3}))
      .add(GRU({.cells = 6, .reverse = true}))
      .add(GRU({.cells = 3, .bias = false}))
      .add(Dense({.units = 5}))
      .add(LSTM({.cells = 7, .peepholes = true, .reverse = true}));
  all["attention"]
      .add(SelfAttention({.heads = 2}))
      .add(LayerNorm())
      .add(AttentionPool({.units = 3}));
  return all;
}

void export_both(const Path& folder, Sequential<> layers) {
  layers.add(Flatten()).add(Dense({.units = 3}));
  Network<float> network({steps, width}, std::move(layers));
  // Biases, peepholes and statistics start at 0 or 1, which would hide their misuse.
  Random random(1);
  for (float& value : network.state().values())
    value += static_cast<float>(random.uniform(-0.2, 0.2));
  Dataset data{.format = {.channels = {"a", "b", "c", "d", "e", "f"}}, .classes = {"x", "y", "z"}};
  Recording& recording = data.recordings.emplace_back();
  recording.labels.resize(40 * steps);
  for (Index i = 0; i < 40 * steps * width; ++i)
    recording.samples.push_back(static_cast<float>(random.normal()));
  const Windows windows(data, {.length = steps, .step = steps});
  const Classifier classifier(std::move(network), {.format = data.format, .classes = data.classes});
  export_c(classifier, folder / "float");
  export_c(classifier, folder / "int8", {.int8 = true, .calibration = windows});
  const WindowPredictions expected = classify(classifier, windows);
  detail::write_atomically(folder / "windows", detail::bytes_of(std::span(recording.samples)));
  detail::write_atomically(folder / "probabilities",
                           detail::bytes_of(expected.probabilities.values()));
}

}  // namespace

int main(int count, char** arguments) try {
  detail::require(count == 2, "usage: assorted_networks FOLDER");
  for (auto& [name, layers] : assorted()) export_both(Path(arguments[1]) / name, std::move(layers));
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
