#pragma once

#include <numbers>
#include <numeric>

#include <harnn/export/onnx_recurrent.hpp>
#include <harnn/export/simplify.hpp>

namespace harnn::detail::onnx {

/// Writes a trace's operations as ONNX operators. Tensors stay channels-last between them; runtimes
/// cancel the transposes that this puts around convolutions.
class TraceWriter {
 public:
  TraceWriter(GraphWriter& graph, const Trace& trace, const std::string& input,
              bool fused_peepholes)
      : graph_(graph),
        trace_(trace),
        fused_peepholes_(fused_peepholes),
        names_(trace.values.size()) {
    names_[0] = input;
    // A fused recurrence does its own projection, so a `dense` is written only once it is read.
    for (const TraceNode* const node : trace.live_nodes()) {
      if (node->operation.op != Op::dense) name(node->output);
    }
  }

  /// The tensor of the graph that holds a value of the trace.
  std::string name(int number) {
    const TraceValue& value = trace_.values[number];
    if (names_[number].empty())
      names_[number] = value.is_constant() ? graph_.constant(value.shape, value.constant)
                                           : write(trace_.nodes[value.node]);
    return names_[number];
  }

 private:
  std::string write(const TraceNode& node) {
    const Operation& operation = node.operation;
    const Shape& shape = trace_.values[node.output].shape;
    const auto in = [&](std::size_t k) { return name(node.inputs[k]); };
    switch (operation.op) {
      case Op::reshape: return reshape(in(0), shape);
      case Op::transpose:
        return graph_.transpose(in(0),
                                {operation.axes.begin(), operation.axes.begin() + shape.rank()});
      case Op::broadcast: return graph_.apply("Expand", {in(0), graph_.integers(sizes(shape, 1))});
      case Op::slice:
        return graph_.slice(in(0), operation.axis, operation.first, shape[operation.axis]);
      case Op::pad: return pad(node);
      case Op::concatenate:
        return graph_.apply("Concat", all_inputs(node), {{"axis", operation.axis}});
      case Op::activate: return activate(operation.nonlinearity, in(0));
      case Op::map:
        return scale(apply(operation.function, in(0)), operation.scale, operation.constant);
      case Op::binary: return binary(operation.binary, in(0), in(1));
      case Op::add_all: return scale(graph_.apply("Sum", all_inputs(node)), operation.scale, 0);
      case Op::mix: return mix(node);
      case Op::reduce: return reduce(operation.reduction, in(0), operation.axis);
      case Op::softmax: return graph_.apply("Softmax", {in(0)}, {{"axis", -1}});
      case Op::normalise: return normalise(node);
      case Op::matmul:
        return graph_.apply("MatMul", {factor(node, 0, operation.transposed.left),
                                       factor(node, 1, operation.transposed.right)});
      case Op::dense: return dense(node);
      case Op::convolve: return convolve(node);
      case Op::pool: return pool(node);
      case Op::lstm:
      case Op::gru: break;
    }
    return recurrence(node);
  }

  std::vector<std::string> all_inputs(const TraceNode& node) {
    std::vector<std::string> inputs;
    for (const int input : node.inputs) inputs.push_back(name(input));
    return inputs;
  }

  /// With `first` in place of the axis that grows with the batch.
  static Integers sizes(const Shape& shape, Index first) {
    Integers all(shape.begin(), shape.end());
    all[0] = first;
    return all;
  }

  std::string reshape(const std::string& x, const Shape& shape) {
    return graph_.reshape(x, sizes(shape, -1));
  }
  std::string number(double value) { return graph_.constant(static_cast<float>(value)); }

  std::string scale(std::string x, double factor, double shift) {
    if (factor != 1) x = graph_.apply("Mul", {x, number(factor)});
    return shift != 0 ? graph_.apply("Add", {x, number(shift)}) : x;
  }

  std::string pad(const TraceNode& node) {
    const Operation& operation = node.operation;
    const Shape& input = trace_.input(node, 0).shape;
    Integers pads(Index{2} * input.rank());
    pads[operation.axis] = operation.first;
    pads[input.rank() + operation.axis] =
        trace_.values[node.output].shape[operation.axis] - input[operation.axis] - operation.first;
    return graph_.apply("Pad",
                        {name(node.inputs[0]), graph_.integers(pads), number(operation.constant)});
  }

  std::string activate(Nonlinearity f, const std::string& x) {
    if (f == Nonlinearity::none) return x;
    if (f == Nonlinearity::sigmoid || f == Nonlinearity::tanh)
      return graph_.apply(f == Nonlinearity::tanh ? "Tanh" : "Sigmoid", {x});
    const std::string rectified = graph_.apply("Relu", {x});
    return f == Nonlinearity::relu ? rectified
                                   : graph_.apply("Log", {scale(rectified, 1, log_relu_floor)});
  }

  std::string apply(Function f, const std::string& x) {
    if (f == Function::identity) return x;
    if (f < Function::gelu)
      return graph_.apply(
          std::array{"", "Sqrt", "Log", "Exp", "Abs"}.at(static_cast<std::size_t>(f)), {x});
    const std::string distribution =
        scale(graph_.apply("Erf", {scale(x, 1 / std::numbers::sqrt2, 0)}), 0.5, 0.5);
    if (f == Function::gelu) return graph_.apply("Mul", {x, distribution});
    const std::string density =
        scale(graph_.apply("Exp", {scale(graph_.apply("Mul", {x, x}), -0.5, 0)}),
              std::numbers::inv_sqrtpi / std::numbers::sqrt2, 0);
    return graph_.apply("Add", {distribution, graph_.apply("Mul", {x, density})});
  }

  std::string binary(Binary f, const std::string& a, const std::string& b) {
    constexpr std::array operators{"Add", "Sub", "Mul", "Div", "Max", "Min", "Greater"};
    const std::string y = graph_.apply(operators.at(static_cast<std::size_t>(f)), {a, b});
    return f == Binary::greater ? graph_.apply("Cast", {y}, {{"to", 1}}) : y;
  }

  std::string mix(const TraceNode& node) {
    std::vector<std::string> terms;
    for (Index k = 1; k < std::ssize(node.inputs); ++k)
      terms.push_back(graph_.apply(
          "Mul", {name(node.inputs[k]), graph_.slice(name(node.inputs[0]), -1, k - 1, 1)}));
    return graph_.apply("Sum", terms);
  }

  std::string reduce(Reduction kind, const std::string& x, int axis) {
    // In opset 17 only the sum takes its axes as an input.
    if (kind == Reduction::sum) return graph_.apply("ReduceSum", {x, graph_.integers({axis})});
    return graph_.apply(kind == Reduction::mean ? "ReduceMean" : "ReduceMax", {x},
                        {{"axes", Integers{axis}}});
  }

  std::string normalise(const TraceNode& node) {
    const auto [factor, shift] = affine_of_normalise(trace_, node);
    const Shape each{std::ssize(factor)};
    return graph_.apply("Add",
                        {graph_.apply("Mul", {name(node.inputs[0]), graph_.constant(each, factor)}),
                         graph_.constant(each, shift)});
  }

  std::string factor(const TraceNode& node, std::size_t k, bool transposed) {
    if (!transposed) return name(node.inputs[k]);
    Integers axes(trace_.input(node, k).shape.rank());
    std::iota(axes.begin(), axes.end(), 0);
    std::swap(axes.back(), axes[axes.size() - 2]);
    return graph_.transpose(name(node.inputs[k]), axes);
  }

  std::string dense(const TraceNode& node) {
    std::string y = graph_.apply("MatMul", {name(node.inputs[0]), name(node.inputs[1])});
    if (node.inputs[2] >= 0) y = graph_.apply("Add", {y, name(node.inputs[2])});
    return activate(node.operation.nonlinearity, y);
  }

  /// Applies an operator on maps [batch, channels, height, width]. A sequence is one sensor wide.
  std::string on_maps(const TraceNode& node, const char* op, std::vector<std::string> inputs,
                      std::vector<Attribute> attributes) {
    const ConvGeometry& geometry = node.operation.geometry;
    const Shape& input = trace_.input(node, 0).shape;
    const std::string x = name(node.inputs[0]);
    inputs.insert(inputs.begin(),
                  graph_.transpose(input.rank() == 3 ? reshape(x, {1, input[1], 1, input[2]}) : x,
                                   {0, 3, 1, 2}));
    attributes.insert(attributes.end(),
                      {{"kernel_shape", Integers{geometry.kernel.height, geometry.kernel.width}},
                       {"strides", Integers{geometry.stride.height, geometry.stride.width}},
                       {"pads", Integers{geometry.before.height, geometry.before.width,
                                         geometry.after.height, geometry.after.width}}});
    const std::string y = graph_.transpose(
        activate(node.operation.nonlinearity, graph_.apply(op, inputs, attributes)), {0, 2, 3, 1});
    return input.rank() == 3 ? reshape(y, trace_.values[node.output].shape) : y;
  }

  std::string convolve(const TraceNode& node) {
    const TraceValue& weight = trace_.input(node, 1);
    const Shape& shape = weight.shape;
    std::vector inputs{graph_.constant({shape[3], shape[2], shape[0], shape[1]},
                                       permuted(weight.constant, shape, {3, 2, 0, 1}))};
    if (node.inputs[2] >= 0) inputs.push_back(name(node.inputs[2]));
    const Extent dilation = node.operation.geometry.dilation;
    return on_maps(node, "Conv", inputs,
                   {{"dilations", Integers{dilation.height, dilation.width}},
                    {"group", trace_.input(node, 0).shape.back() / shape[2]}});
  }

  std::string pool(const TraceNode& node) {
    const bool mean = node.operation.pooling == Pooling::mean;
    const Shape& input = trace_.input(node, 0).shape;
    if (input.rank() == 3 && node.operation.geometry == ConvGeometry{.kernel = {input[1], 1}})
      return reduce(mean ? Reduction::mean : Reduction::max, name(node.inputs[0]), 1);
    return mean ? on_maps(node, "AveragePool", {}, {{"count_include_pad", 1}})
                : on_maps(node, "MaxPool", {}, {});
  }

  /// The `dense` that feeds a recurrence, or else the identity.
  Projection projection(const TraceNode& node) {
    const TraceValue& gates = trace_.input(node, 0);
    const Index size = gates.shape.back();
    if (gates.node >= 0 && trace_.nodes[gates.node].operation == Operation{.op = Op::dense}) {
      const TraceNode& source = trace_.nodes[gates.node];
      return {name(source.inputs[0]), trace_.input(source, 1),
              source.inputs[2] >= 0 ? trace_.input(source, 2).constant : std::vector<float>(size)};
    }
    TraceValue identity{.shape = {size, size}, .constant = std::vector<float>(size * size)};
    for (Index i = 0; i < size; ++i) identity.constant[i * (size + 1)] = 1;
    return {name(node.inputs[0]), identity, std::vector<float>(size)};
  }

  std::string recurrence(const TraceNode& node) {
    const TraceValue* const extra = node.inputs[2] >= 0 ? &trace_.input(node, 2) : nullptr;
    if (node.operation.op == Op::lstm && extra != nullptr) {
      // Imported weights leave the peepholes at 0.
      if (std::ranges::count(extra->constant, 0.0F) == std::ssize(extra->constant))
        return fused_recurrence(graph_, node.operation, projection(node), trace_.input(node, 1),
                                nullptr, trace_.input(node, 0).shape[1]);
      if (!fused_peepholes_)
        return scanned_lstm(graph_, name(node.inputs[0]), trace_.input(node, 1), *extra,
                            node.operation.reverse);
    }
    return fused_recurrence(graph_, node.operation, projection(node), trace_.input(node, 1), extra,
                            trace_.input(node, 0).shape[1]);
  }

  GraphWriter& graph_;
  const Trace& trace_;
  bool fused_peepholes_;
  std::vector<std::string> names_;
};

}  // namespace harnn::detail::onnx
