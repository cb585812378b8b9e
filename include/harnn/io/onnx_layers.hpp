#pragma once

#include <harnn/io/layout.hpp>
#include <harnn/io/onnx_writer.hpp>
#include <harnn/nn/layers.hpp>

namespace harnn::detail::onnx {

/// A tensor of the graph, and the shape of one of its samples.
struct Value {
  std::string name;
  Shape shape;
};

/// Writes a network's layers as ONNX operators. Tensors stay channels-last between layers; runtimes
/// cancel the transposes that this puts around convolutions.
class LayerWriter {
 public:
  LayerWriter(GraphWriter& graph, const Network<float>& network)
      : graph_(graph), network_(network) {}

  Value write(const LayerSpec& spec, Value x) {
    if (spec.type == Graph<>::type && !spec.layers.empty()) return write_graph(spec, std::move(x));
    if (!spec.layers.empty()) {
      for (const LayerSpec& child : spec.layers) x = write(child, std::move(x));
      return x;
    }
    layer_ = &network_.layers().at(next_++);
    return {.name = write_leaf(spec, x), .shape = layer_->output};
  }

 private:
  std::string write_leaf(const LayerSpec& spec, const Value& x) {
    const std::string& type = spec.type;
    if (is_one_of(type, {Dropout<>::type, Sequential<>::type, Graph<>::type})) return x.name;
    if (is_one_of(type, {Reshape<>::type, Flatten<>::type})) return reshape(x.name, layer_->output);
    if (is_one_of(type, {ReLU<>::type, Sigmoid<>::type, Tanh<>::type}))
      return activate(parse_value<Nonlinearity>(type), x.name);
    if (type == Softmax<>::type) return graph_.apply("Softmax", {x.name}, {{"axis", -1}});
    if (type == LastStep<>::type) {
      return reshape(
          graph_.apply("Gather", {x.name, graph_.integers({x.shape[0] - 1})}, {{"axis", 1}}),
          layer_->output);
    }
    if (type == Dense<>::type) {
      const std::string product = graph_.apply("MatMul", {x.name, constant("weight")});
      return activate(from_settings<DenseOptions>(spec.settings).activation,
                      graph_.apply("Add", {product, constant("bias")}));
    }
    if (type == Conv2D<>::type) return convolve(from_settings<Conv2DOptions>(spec.settings), x);
    if (type == Conv1D<>::type)
      return convolve(from_settings<Conv1DOptions>(spec.settings).on_maps(), x);
    if (type == LSTM<>::type) return lstm(from_settings<LSTMOptions>(spec.settings), x);
    if (type == BatchNorm<>::type)
      return batch_norm(from_settings<BatchNormOptions>(spec.settings), x);
    if (type == Pool<>::type) return pool(from_settings<PoolOptions>(spec.settings), x);
    require(type == GlobalPool<>::type, "ONNX has no operator for the layer ", layer_->name);
    const bool mean = from_settings<GlobalPoolOptions>(spec.settings).kind == Pooling::mean;
    return graph_.apply(mean ? "ReduceMean" : "ReduceMax",
                        {reshape(x.name, {x.shape.elements() / x.shape.back(), x.shape.back()})},
                        {{"axes", Integers{1}}, {"keepdims", 0}});
  }

  Value write_graph(const LayerSpec& spec, Value x) {
    std::vector<Value> nodes{std::move(x)};
    for (const LayerSpec& node : spec.layers) {
      std::vector<Value> inputs;
      for (const int index : node.inputs) inputs.push_back(nodes[index]);
      const bool merges = std::ranges::count(names(Merge{}), node.type) > 0;
      nodes.push_back(merges ? merge(parse_value<Merge>(node.type), inputs)
                             : write(node, inputs[0]));
    }
    return nodes.back();
  }

  Value merge(Merge kind, const std::vector<Value>& inputs) {
    std::vector<std::string> terms;
    Index columns = 0;
    for (Index k = kind == Merge::weighted_sum ? 1 : 0; k < std::ssize(inputs); ++k) {
      terms.push_back(inputs[k].name);
      columns += inputs[k].shape.back();
      if (kind != Merge::weighted_sum) continue;
      terms.back() = graph_.apply(
          "Mul", {terms.back(), graph_.apply("Gather", {inputs[0].name, graph_.integers({k - 1})},
                                             {{"axis", -1}})});
    }
    const Shape& shape = inputs.back().shape;
    if (kind == Merge::concatenate)
      return {.name = graph_.apply("Concat", terms, {{"axis", -1}}),
              .shape = shape.with_back(columns)};
    return {.name = graph_.apply(kind == Merge::mean ? "Mean" : "Sum", terms), .shape = shape};
  }

  ConstView<float> view(const char* name) const {
    return network_.parameter(text(layer_->name, '.', name));
  }
  std::vector<float> values(const char* name) const { return to_vector(view(name)); }
  std::string constant(const char* name) {
    return graph_.constant(view(name).shape(), values(name));
  }

  std::string reshape(const std::string& x, const Shape& shape) {
    Integers sizes{-1};
    sizes.insert(sizes.end(), shape.begin(), shape.end());
    return graph_.apply("Reshape", {x, graph_.integers(sizes)});
  }

  std::string transpose(const std::string& x, const Integers& axes) {
    return graph_.apply("Transpose", {x}, {{"perm", axes}});
  }

  std::string activate(Nonlinearity f, const std::string& x) {
    if (f == Nonlinearity::none) return x;
    if (f == Nonlinearity::sigmoid || f == Nonlinearity::tanh)
      return graph_.apply(f == Nonlinearity::tanh ? "Tanh" : "Sigmoid", {x});
    std::string rectified = graph_.apply("Relu", {x});
    if (f == Nonlinearity::relu) return rectified;
    return graph_.apply(
        "Log",
        {graph_.apply("Add", {rectified, graph_.constant(static_cast<float>(log_relu_floor))})});
  }

  /// A sequence becomes maps one sensor wide.
  std::string channels_first(const Value& x) {
    return transpose(x.shape.rank() == 2 ? reshape(x.name, {x.shape[0], 1, x.shape[1]}) : x.name,
                     {0, 3, 1, 2});
  }

  std::string channels_last(const std::string& maps) {
    const std::string y = transpose(maps, {0, 2, 3, 1});
    return layer_->output.rank() == 2 ? reshape(y, layer_->output) : y;
  }

  static Integers pair(Extent extent) { return {extent.height, extent.width}; }

  std::string convolve(const Conv2DOptions& options, const Value& x) {
    const Shape shape = view("weight").shape();
    const std::string weight = graph_.constant({shape[3], shape[2], shape[0], shape[1]},
                                               permuted(values("weight"), shape, {3, 2, 0, 1}));
    const auto [top, left] = options.padding;
    const std::string maps = graph_.apply("Conv", {channels_first(x), weight, constant("bias")},
                                          {{"kernel_shape", pair(options.kernel)},
                                           {"strides", pair(options.stride)},
                                           {"dilations", pair(options.dilation)},
                                           {"pads", Integers{top, left, top, left}}});
    return channels_last(activate(options.activation, maps));
  }

  std::string pool(const PoolOptions& options, const Value& x) {
    return channels_last(
        graph_.apply(options.kind == Pooling::mean ? "AveragePool" : "MaxPool", {channels_first(x)},
                     {{"kernel_shape", pair(options.kernel)}, {"strides", pair(options.step())}}));
  }

  std::string batch_norm(const BatchNormOptions& options, const Value& x) {
    std::vector<float> scale = values("weight");
    std::vector<float> shift = values("bias");
    const std::vector<float> mean = values("running_mean");
    for (std::size_t c = 0; const float variance : values("running_variance")) {
      scale[c] /= std::sqrt(variance + static_cast<float>(options.epsilon));
      shift[c] -= mean[c] * scale[c];
      ++c;
    }
    const Shape each{x.shape.back()};
    return graph_.apply("Add", {graph_.apply("Mul", {x.name, graph_.constant(each, scale)}),
                                graph_.constant(each, shift)});
  }

  /// ONNX orders the gates i, o, f, g and the peepholes i, o, f, has two biases, and puts time
  /// first.
  std::string lstm(const LSTMOptions& options, const Value& x) {
    const Index cells = options.cells;
    const auto matrix = [&](const char* name) {
      const Shape shape = view(name).shape();
      return graph_.constant({1, shape[1], shape[0]},
                             reordered(permuted(values(name), shape, {1, 0}), {0, 3, 1, 2}));
    };
    std::vector<float> bias = reordered(values("bias"), {0, 3, 1, 2});
    bias.resize(2 * bias.size());
    std::vector<std::string> inputs{transpose(x.name, {1, 0, 2}), matrix("input_weight"),
                                    matrix("recurrent_weight"),
                                    graph_.constant({1, 8 * cells}, bias)};
    if (options.peepholes)
      inputs.insert(
          inputs.end(),
          {"", "", "", graph_.constant({1, 3 * cells}, reordered(values("peephole"), {0, 2, 1}))});
    const std::string y = graph_.apply(
        "LSTM", inputs,
        {{"hidden_size", cells}, {"direction", options.reverse ? "reverse" : "forward"}});
    return transpose(graph_.apply("Squeeze", {y, graph_.integers({1})}), {1, 0, 2});
  }

  GraphWriter& graph_;
  const Network<float>& network_;
  /// The network lists its leaves in the order that they are met here.
  std::size_t next_ = 0;
  const LayerInfo* layer_ = nullptr;
};

}  // namespace harnn::detail::onnx
