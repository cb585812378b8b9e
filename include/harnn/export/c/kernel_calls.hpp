#pragma once

// The calls of the kernels, with the weights and shapes that they read.

#include <harnn/export/c/loops.hpp>

namespace harnn::detail::c {

/// From [filters, taps] to the layout that the int8 kernels read.
inline std::vector<std::int8_t> packed_weights(const Int8Layer& layer) {
  const Index filters = std::ssize(layer.biases);
  const Index taps = std::ssize(layer.weights) / filters;
  const Index padded = round_up(taps, tap_block);
  std::vector<std::int8_t> packed(round_up(filters, 2) * padded);
  for (Index f = 0; f < filters; ++f) {
    for (Index k = 0; k < taps; ++k)
      packed[(f / 2 * 2 * padded) + (((k / tap_block * 2) + (f % 2)) * tap_block) +
             (k % tap_block)] = layer.weights[(f * taps) + k];
  }
  return packed;
}

class KernelCall {
 public:
  KernelCall(Generation& generation, const TraceNode& node)
      : g_(generation),
        node_(node),
        stem_(identifier(node.layer)),
        shape_(generation.trace.values[node.output].shape),
        output_(generation.tensors.of(node.output, node.layer)) {}

  std::string write() {
    g_.file.add_code(24);
    if (g_.quantisation.layers.contains(node_.output))
      return int8_layer(g_.quantisation.layers.at(node_.output));
    // A float kernel whose reader is an int8 one writes a copy, which is then quantised.
    const bool quantised = output_.int8 != nullptr;
    const std::string y =
        quantised ? g_.tensors.add(stem_ + "_float", shape_.elements(), false) : output_.name;
    const Op op = node_.operation.op;
    std::string call;
    if (has_weights(op)) {
      call = float_layer(y);
    } else {
      call = op == Op::softmax ? softmax(y) : recurrence(y);
    }
    return preparation_ + call + (quantised ? LoopWriter(g_, node_, output_).copy(y) : "");
  }

 private:
  /// The name of a float tensor with that value, which is dequantised first if it must be.
  std::string float_input(int value) {
    const int owner = g_.fusion.owner(value);
    const Buffer buffer = g_.tensors.of(owner, node_.layer);
    if (buffer.int8 == nullptr) return buffer.name;
    std::string name =
        g_.tensors.add(stem_ + "_in", g_.trace.values[owner].shape.elements(), false);
    preparation_ += LoopWriter(g_, g_.fusion.producer(owner), {name}).copy(owner);
    return name;
  }

  std::string weights(const TraceNode& node, std::size_t k, const char* role) {
    if (node.inputs[k] < 0) return "NULL";
    return g_.file.array("float", text(stem_, '_', role), g_.trace.input(node, k).constant);
  }

  /// The initialiser of a `conv_shape`.
  std::string conv_shape() const {
    const Shape& input = g_.trace.input(node_, 0).shape;
    const Shape& weight = g_.trace.input(node_, 1).shape;
    const bool dense = node_.operation.op == Op::dense;
    const auto sizes = [&](const Shape& shape) {
      const Shape maps =
          dense ? Shape{1, shape.elements() / shape.back(), 1, shape.back()} : as_maps(shape);
      return join(maps.drop_front());
    };
    const auto pair = [](const Extent& extent) { return text(extent.height, ", ", extent.width); };
    const ConvGeometry& geometry = node_.operation.geometry;
    return text("{/* input */ ", sizes(input), ", /* output */ ", sizes(shape_), ", /* kernel */ ",
                pair(geometry.kernel), ",\n     /* stride */ ", pair(geometry.stride),
                ", /* dilation */ ", pair(geometry.dilation), ", /* padding */ ",
                pair(geometry.before), ", /* groups */ ", input.back() / weight[weight.rank() - 2],
                '}');
  }

  std::string float_layer(const std::string& y) {
    const std::string x = float_input(node_.inputs[0]);
    const std::string weight = weights(node_, 1, "weights");
    const std::string bias = weights(node_, 2, "bias");
    const bool relu = node_.operation.nonlinearity == Nonlinearity::relu;
    const Index units = shape_.back();
    if (node_.operation.op == Op::dense && shape_.elements() == units && !relu) {
      g_.file.use(routines::accumulate);
      return text("memcpy(", y, ", ", bias, ", sizeof ", bias, ");\naccumulate(", x, ", ",
                  g_.trace.input(node_, 0).shape.back(), ", ", weight, ", ", units, ", ", y, ", ",
                  units, ");\n");
    }
    g_.file.use(routines::convolve);
    const std::string shape = g_.file.fresh_name(stem_ + "_shape");
    g_.file.define(text("conv_shape ", shape, " =\n    ", conv_shape()), 60);
    return text("convolve(&", shape, ", ", x, ", ", weight, ", ", bias, ", ", relu ? 1 : 0, ", ", y,
                ");\n");
  }

  std::string int8_layer(const Int8Layer& layer) {
    const Buffer x = g_.tensors.of(layer.input, node_.layer);
    const Index filters = std::ssize(layer.biases);
    const Index taps = round_up(std::ssize(layer.weights) / filters, tap_block);
    std::vector<std::int32_t> rescaling(2 * round_up(filters, 2));
    for (Index f = 0; f < filters; ++f) {
      rescaling[2 * f] = layer.biases[f];
      rescaling[(2 * f) + 1] = layer.multipliers[f];
    }
    const std::string packed = g_.file.array("int8_t", stem_ + "_weights", packed_weights(layer));
    const std::string table = g_.file.array("int32_t", stem_ + "_rescaling", rescaling);
    const std::string name = g_.file.fresh_name(stem_ + "_layer");
    g_.file.define(text("int8_layer ", name, " = {\n    ", conv_shape(), ",\n    ", taps, ", ",
                        x.int8->zero, ", ", packed, ", ", table, '}'),
                   76);
    const std::string arguments = text('&', name, ", ", x.name, ", ", output_.name);
    if (node_.operation.op == Op::dense && shape_.elements() == filters) {
      g_.file.use(routines::dense_int8);
      return text("dense_int8(", arguments, ");\n");
    }
    g_.file.use(routines::convolve_int8);
    return text("convolve_int8(", arguments, ", ", g_.tensors.add("scratch", 6 * taps, true),
                ");\n");
  }

  std::string softmax(const std::string& y) {
    g_.file.use(routines::softmax);
    return text("softmax(", float_input(node_.inputs[0]), ", ", shape_.elements() / shape_.back(),
                ", ", shape_.back(), ", ", y, ");\n");
  }

  std::string recurrence(const std::string& y) {
    const bool lstm = node_.operation.op == Op::lstm;
    const TraceNode* const projection = g_.fusion.projection(node_);
    const int input = (projection != nullptr ? *projection : node_).inputs[0];
    const Index features = g_.trace.values[input].shape.back();
    const Index cells = shape_[2];
    std::string tables = "NULL, NULL";
    if (projection != nullptr) {
      tables = weights(*projection, 1, "input_weights");
      tables += ", " + weights(*projection, 2, "bias");
    }
    tables += ",\n    " + weights(node_, 1, "recurrent_weights");
    tables += ", " + weights(node_, 2, lstm ? "peepholes" : "recurrent_bias");
    const std::string name = g_.file.fresh_name(stem_ + "_layer");
    g_.file.use(lstm ? routines::lstm : routines::gru);
    g_.file.define(text("recurrence ", name, " = {\n    ", shape_[1], ", ", features, ", ", cells,
                        ", ", node_.operation.reverse ? 1 : 0, ", ", tables, '}'),
                   32);
    const std::string x = float_input(input);
    const std::string scratch = g_.tensors.add("scratch", (lstm ? 5 : 6) * cells, false);
    // A layer may have folded another axis into the batch, which leaves several sequences.
    const auto start = [&](Index width) {
      return shape_[0] > 1 ? text(" + i * ", shape_[1] * width) : "";
    };
    const std::string call = text(lstm ? "lstm(&" : "gru(&", name, ", ", x, start(features), ", ",
                                  y, start(cells), ", ", scratch, ");\n");
    return shape_[0] > 1 ? for_loop("i", shape_[0], call) : call;
  }

  Generation& g_;
  const TraceNode& node_;
  std::string stem_;
  Shape shape_;
  Buffer output_;
  std::string preparation_;
};

}  // namespace harnn::detail::c
