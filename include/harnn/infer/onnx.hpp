#pragma once

// Export to ONNX. It needs protozero: link harnn::onnx.

#include <harnn/core/json.hpp>
#include <harnn/infer/classifier.hpp>
#include <harnn/infer/form_transform.hpp>
#include <harnn/infer/image_transform.hpp>
#include <harnn/io/onnx_layers.hpp>

namespace harnn {
namespace detail::onnx {

/// [window, 68]: the matrix that takes a channel to its interpolated signal, without gravity if
/// asked. Both steps are linear, so its rows are the responses to impulses.
inline std::vector<float> signal_matrix(Index length, double gravity_rate) {
  const ImageTransform probe(ImageOptions{.window = {length, 3},
                                          .sources = {0, 1, 2},
                                          .gravity_rate = gravity_rate,
                                          .spectrum = false});
  const Index row =
      std::ranges::find(probe.rows(), gravity_rate > 0 ? 3 : 0) - probe.rows().begin();
  std::vector<float> image(probe.output_shape().elements());
  std::vector<double> scratch(probe.scratch_size());
  std::vector<float> matrix;
  for (Index t = 0; t < length; ++t) {
    std::vector<float> impulse(3 * length);
    impulse[3 * t] = 1;
    probe.apply(impulse.data(), image.data(), scratch.data());
    std::copy_n(image.begin() + (row * ImageTransform::columns), ImageTransform::columns,
                std::back_inserter(matrix));
  }
  return matrix;
}

/// The cosines or sines of a DFT whose output has its zero frequency in the middle: [output,
/// input].
inline std::vector<float> dft_matrix(Index size, bool sine) {
  std::vector<float> matrix;
  for (Index i = 0; i < size * size; ++i) {
    const Index frequency = (i / size) - (size / 2);
    const double angle = 2 * std::numbers::pi * static_cast<double>(frequency * (i % size) % size) /
                         static_cast<double>(size);
    matrix.push_back(static_cast<float>(sine ? std::sin(angle) : std::cos(angle)));
  }
  return matrix;
}

/// The activity image in matrix products, which every runtime has.
inline std::string write_image(GraphWriter& graph, const ImageTransform& transform,
                               const std::string& window) {
  constexpr Index columns = ImageTransform::columns;
  const ImageOptions& options = transform.options();
  const Index length = options.window[0];
  const std::string channels = graph.apply("Transpose", {window}, {{"perm", Integers{0, 2, 1}}});
  const auto signals = [&](std::span<const Index> sources, double gravity_rate) {
    return graph.apply(
        "MatMul",
        {graph.apply("Gather", {channels, graph.integers({sources.begin(), sources.end()})},
                     {{"axis", 1}}),
         graph.constant({length, columns}, signal_matrix(length, gravity_rate))});
  };
  std::string all = signals(options.sources, 0);
  if (options.gravity_rate > 0)
    all = graph.apply("Concat",
                      {all, signals(std::span(options.sources).last(3), options.gravity_rate)},
                      {{"axis", 1}});
  std::string image = graph.apply(
      "Gather", {all, graph.integers({transform.rows().begin(), transform.rows().end()})},
      {{"axis", 1}});
  if (!options.spectrum) return image;

  const Index rows = std::ssize(transform.rows());
  std::array<std::string, 2> across;
  std::array<std::string, 2> down;
  for (const bool sine : {false, true}) {
    const Shape square{columns, columns};
    across[sine ? 1 : 0] = graph.apply(
        "MatMul",
        {image, graph.constant(square, permuted(dft_matrix(columns, sine), square, {1, 0}))});
    down[sine ? 1 : 0] = graph.constant({rows, rows}, dft_matrix(rows, sine));
  }
  const auto product = [&](int a, int b) { return graph.apply("MatMul", {down[a], across[b]}); };
  const std::string real = graph.apply("Sub", {product(0, 0), product(1, 1)});
  const std::string imaginary = graph.apply("Add", {product(0, 1), product(1, 0)});
  return graph.apply("Sqrt", {graph.apply("Add", {graph.apply("Mul", {real, real}),
                                                  graph.apply("Mul", {imaginary, imaginary})})});
}

inline std::string write_forms(GraphWriter& graph, const FormTransform& transform,
                               const std::string& window) {
  const auto mean = [&](const std::string& x) {
    return graph.apply("ReduceMean", {x}, {{"axes", Integers{1}}});
  };
  const std::string centred = graph.apply("Sub", {window, mean(window)});
  const std::string variance = mean(graph.apply("Mul", {centred, centred}));
  const std::string epsilon = graph.constant(static_cast<float>(transform.options().epsilon));
  const std::string deviation = graph.apply("Sqrt", {graph.apply("Add", {variance, epsilon})});
  std::string size = graph.apply("Div", {graph.apply("Log", {deviation}), graph.constant(2)});
  size = graph.apply("Add", {size, graph.constant(1)});
  size = graph.apply("Tile", {size, graph.integers({1, transform.window_shape()[0], 1})});
  return graph.apply("Concat", {window, graph.apply("Div", {centred, deviation}), size},
                     {{"axis", -1}});
}

inline std::string write_transform(GraphWriter& graph, const Transform& transform,
                                   const std::string& window) {
  if (const auto* forms = dynamic_cast<const FormTransform*>(&transform))
    return write_forms(graph, *forms, window);
  return write_image(graph, dynamic_cast<const ImageTransform&>(transform), window);
}

}  // namespace detail::onnx

/// Writes a graph from "windows" [batch, time, channels], unscaled, to "probabilities" [batch,
/// classes]. The metadata holds the classes, channels, rate, window, step and filters as JSON. As
/// for a `Predictor`, the caller runs the filters, if there are any.
inline void export_onnx(const Classifier& classifier, const Path& path) {
  using namespace detail;
  const Trained& trained = classifier.contents();
  require(!trained.referee,
          "cannot export activity-image-plus: its SVM stage sorts signals and walks the classes, "
          "which has no portable ONNX form; export a model trained as activity-image");
  const ClassifierInfo& info = classifier.info();
  const Network<float>& network = classifier.network();
  const Shape channels{info.format.width()};

  onnx::GraphWriter graph;
  graph.input("windows", trained.model->window_shape());
  std::string x = graph.apply("Sub", {"windows", graph.constant(channels, info.scaling.offset)});
  x = graph.apply("Mul", {x, graph.constant(channels, info.scaling.scale)});
  if (trained.model->transform) x = onnx::write_transform(graph, *trained.model->transform, x);
  x = onnx::LayerWriter(graph, network)
          .write(network.root().spec(), {.name = x, .shape = network.input_shape()})
          .name;
  x = graph.apply("Div", {x, graph.constant(static_cast<float>(info.temperature))});
  graph.output(graph.apply("Softmax", {x}, {{"axis", -1}}, "probabilities"),
               network.output_shape());

  write_atomically(
      path, graph.finish(network.name(),
                         {{"classes", Json::array(info.classes).dump()},
                          {"channels", Json::array(info.format.filtered_channels()).dump()},
                          {"rate_hz", Json(info.format.rate).dump()},
                          {"window", text(classifier.window())},
                          {"step", text(info.step)},
                          {"filters", Json::from(to_settings(info.format.filters)).dump()}}));
}

}  // namespace harnn
