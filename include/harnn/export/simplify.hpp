#pragma once

// Rewrites a trace for inference: batch norm is folded into the weights before it, and ReLU is
// fused.

#include <cmath>

#include <harnn/nn/trace.hpp>

namespace harnn::detail {

/// A `normalise` as x * factor + shift.
struct ChannelAffine {
  std::vector<float> factor;
  std::vector<float> shift;
};

inline ChannelAffine affine_of_normalise(const Trace& trace, const TraceNode& node) {
  const auto vector = [&](std::size_t k) -> const std::vector<float>& {
    require(trace.input(node, k).is_constant(), node.layer,
            ": it normalises by statistics that depend on the input");
    return trace.input(node, k).constant;
  };
  const std::vector<float>& mean = vector(1);
  const std::vector<float>& variance = vector(2);
  ChannelAffine affine{.factor = vector(3), .shift = vector(4)};
  for (std::size_t c = 0; c < mean.size(); ++c) {
    affine.factor[c] /= std::sqrt(variance[c] + static_cast<float>(node.operation.constant));
    affine.shift[c] -= mean[c] * affine.factor[c];
  }
  return affine;
}

constexpr bool has_weights(Op op) { return op == Op::dense || op == Op::convolve; }
constexpr bool is_recurrent(Op op) { return op == Op::lstm || op == Op::gru; }

/// For each value, how many inputs of live nodes, and how many outputs, are that value.
inline std::vector<int> count_readers(const Trace& trace) {
  std::vector<int> readers(trace.values.size());
  for (const int output : trace.outputs) ++readers[output];
  for (const TraceNode* const node : trace.live_nodes()) {
    for (const int input : node->inputs) {
      if (input >= 0) ++readers[input];
    }
  }
  return readers;
}

/// The result has live nodes only, and no `normalise`. Each `dense` and `convolve` has a bias, and
/// either ReLU or no nonlinearity. A node that stands for several layers names them all.
class Simplifier {
 public:
  explicit Simplifier(const Trace& trace)
      : readers_(count_readers(trace)),
        result_{.values = trace.values, .nodes = {}, .outputs = trace.outputs} {
    for (TraceValue& value : result_.values) value.node = -1;
    for (const TraceNode* const node : trace.live_nodes()) rewrite(*node);
  }

  Trace take() { return std::move(result_); }

 private:
  void rewrite(TraceNode node) {
    const Operation& operation = node.operation;
    if (has_weights(operation.op)) {
      add_weighted(std::move(node));
    } else if (operation.op == Op::normalise) {
      add_normalise(node);
    } else if (operation.op == Op::activate && operation.nonlinearity == Nonlinearity::relu &&
               can_fuse(node)) {
      fuse(node).operation.nonlinearity = Nonlinearity::relu;
    } else {
      add(std::move(node));
    }
  }

  void add(TraceNode node) {
    result_.values[node.output].node = static_cast<int>(result_.nodes.size());
    result_.nodes.push_back(std::move(node));
  }

  int add_value(Shape shape, std::vector<float> constant = {}) {
    result_.values.push_back({.shape = shape, .constant = std::move(constant)});
    return static_cast<int>(result_.values.size()) - 1;
  }

  void add_weighted(TraceNode node) {
    const int output = node.output;
    const Shape shape = result_.values[output].shape;
    if (node.inputs[2] < 0)
      node.inputs[2] = add_value({shape.back()}, std::vector<float>(shape.back()));
    const Nonlinearity f = node.operation.nonlinearity;
    if (f == Nonlinearity::none || f == Nonlinearity::relu) {
      add(std::move(node));
      return;
    }
    node.operation.nonlinearity = Nonlinearity::none;
    node.output = add_value(shape);
    add(node);
    add({.operation = {.op = Op::activate, .nonlinearity = f},
         .inputs = {node.output},
         .output = output,
         .layer = node.layer});
  }

  /// Whether the node alone reads the plain result of a `dense` or a `convolve`.
  bool can_fuse(const TraceNode& node) const {
    const int source = result_.input(node, 0).node;
    return source >= 0 && readers_[node.inputs[0]] == 1 &&
           has_weights(result_.nodes[source].operation.op) &&
           result_.nodes[source].operation.nonlinearity == Nonlinearity::none;
  }

  /// Makes the node before this one give its output, and returns that node.
  TraceNode& fuse(const TraceNode& node) {
    const int number = result_.input(node, 0).node;
    TraceNode& source = result_.nodes[number];
    source.output = node.output;
    if (source.layer != node.layer) source.layer += ", " + node.layer;
    result_.values[node.output].node = number;
    return source;
  }

  void add_normalise(const TraceNode& node) {
    const auto [factor, shift] = affine_of_normalise(result_, node);
    const Shape channels{std::ssize(factor)};
    if (!can_fuse(node)) {
      const int scaled = add_value(result_.values[node.output].shape);
      add({.operation = {.op = Op::binary, .binary = Binary::multiply},
           .inputs = {node.inputs[0], add_value(channels, factor)},
           .output = scaled,
           .layer = node.layer});
      add({.operation = {.op = Op::binary, .binary = Binary::add},
           .inputs = {scaled, add_value(channels, shift)},
           .output = node.output,
           .layer = node.layer});
      return;
    }
    // The weights are copied, since another layer may share them.
    TraceNode& source = fuse(node);
    TraceValue weight = result_.input(source, 1);
    std::vector<float> bias = result_.input(source, 2).constant;
    for (std::size_t i = 0; i < weight.constant.size(); ++i)
      weight.constant[i] *= factor[i % factor.size()];
    for (std::size_t c = 0; c < bias.size(); ++c) bias[c] = (bias[c] * factor[c]) + shift[c];
    source.inputs[1] = add_value(weight.shape, std::move(weight.constant));
    source.inputs[2] = add_value(channels, std::move(bias));
  }

  std::vector<int> readers_;
  Trace result_;
};

inline Trace simplified(const Trace& trace) { return Simplifier(trace).take(); }

inline Index count_multiply_adds(const Trace& trace) {
  Index total = 0;
  for (const TraceNode* const node : trace.live_nodes()) {
    const Op op = node->operation.op;
    const Shape& output = trace.values[node->output].shape;
    if (has_weights(op) || is_recurrent(op))
      total += output.elements() / output.back() * trace.input(*node, 1).shape.elements();
    if (op != Op::matmul) continue;
    const Shape& left = trace.input(*node, 0).shape;
    total += output.elements() * left[left.rank() - (node->operation.transposed.left ? 2 : 1)];
  }
  return total;
}

}  // namespace harnn::detail
