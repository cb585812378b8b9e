#pragma once

// Decides which values of a trace get memory. All others are fused: each element is computed where
// it is read. So a window is scaled, transformed and quantised without a float copy of it.

#include <set>

#include <harnn/export/quantise.hpp>

namespace harnn::detail::c {

/// It moves no element: it only changes how they are indexed.
constexpr bool is_view(Op op) {
  return op == Op::reshape || op == Op::transpose || op == Op::broadcast || op == Op::slice;
}

constexpr bool is_elementwise(Op op) {
  return op == Op::activate || op == Op::map || op == Op::binary || op == Op::add_all ||
         op == Op::mix;
}

/// A routine computes it, from tensors in memory.
constexpr bool is_kernel(Op op) { return has_weights(op) || is_recurrent(op) || op == Op::softmax; }

/// The sizes that are not 1.
inline std::vector<Index> squeezed(const Shape& shape) {
  std::vector<Index> sizes(shape.begin(), shape.end());
  std::erase(sizes, 1);
  return sizes;
}

class Fusion {
 public:
  Fusion(const Trace& trace, const Quantisation& quantisation)
      : trace_(trace),
        quantisation_(quantisation),
        readers_(count_readers(trace)),
        stored_(trace.values.size()),
        reads_(trace.values.size()) {
    for (const auto& [value, tensor] : quantisation.tensors) stored_[value] = 1;
    for (const int output : trace.outputs) stored_[owner(output)] = 1;
    for (Index i = std::ssize(trace.nodes) - 1; i >= 0; --i) note_demands(trace.nodes[i]);
    store_costly_values();
  }

  /// Whether its elements lie in memory: the input, a constant, or a buffer of its own.
  bool is_stored(int value) const { return trace_.values[value].node < 0 || stored_[value] != 0; }

  /// The value whose memory a reshaped value shares.
  int owner(int value) const {
    while (trace_.values[value].node >= 0 && !quantisation_.tensors.contains(value) &&
           producer(value).operation.op == Op::reshape)
      value = producer(value).inputs[0];
    return value;
  }

  /// The `dense` that a recurrence computes step by step, so that the gates of all steps need no
  /// memory. Null if there is none.
  const TraceNode* projection(const TraceNode& recurrence) const {
    const int gates = recurrence.inputs[0];
    const bool fits = trace_.values[gates].node >= 0 && readers_[gates] == 1 &&
                      producer(gates).operation == Operation{.op = Op::dense};
    return fits ? &producer(gates) : nullptr;
  }

  const TraceNode& producer(int value) const { return trace_.nodes[trace_.values[value].node]; }

 private:
  /// Reads of a value that is broadcast, or is a factor of a matrix product, count as this many.
  static constexpr int many = 1000;

  /// Is called for a node after all that read it.
  void note_demands(const TraceNode& node) {
    const Op op = node.operation.op;
    const Shape& shape = trace_.values[node.output].shape;
    if (!is_view(op) && !is_elementwise(op) && !projections_.contains(node.output))
      stored_[node.output] = 1;
    if (is_recurrent(op) && projection(node) != nullptr) {
      projections_.insert(node.inputs[0]);
    } else if (is_kernel(op) ||
               (op == Op::reshape && squeezed(shape) != squeezed(trace_.input(node, 0).shape))) {
      stored_[owner(node.inputs[0])] = 1;
    }
    for (const int input : std::set<int>(node.inputs.begin(), node.inputs.end())) {
      if (input >= 0) reads_[input] = std::min(reads_[input] + reads_by(node, input), many);
    }
  }

  /// How often the node reads each element of that input.
  int reads_by(const TraceNode& node, int input) const {
    const Operation& o = node.operation;
    const bool expands =
        trace_.values[input].shape.elements() < trace_.values[node.output].shape.elements();
    if (o.op == Op::matmul || (expands && (is_view(o.op) || is_elementwise(o.op)))) return many;
    if (o.op == Op::pool) return o.geometry.kernel == o.geometry.stride ? 1 : 2;
    return is_view(o.op) && stored_[node.output] == 0 ? reads_[node.output] : 1;
  }

  static int cost(const Operation& o) {
    const bool slow = o.function > Function::identity || o.nonlinearity > Nonlinearity::relu ||
                      o.binary == Binary::divide;
    // So that the scaling's bound does not cost a copy of the window.
    const bool bound = o.binary == Binary::maximum || o.binary == Binary::minimum;
    return is_view(o.op) || bound ? 0 : 1 + (slow && o.function != Function::abs ? 3 : 0);
  }

  /// A value that is read several times is computed again each time only if that is cheap, and
  /// keeps no more than one large tensor alive.
  void store_costly_values() {
    constexpr int cheap = 3;
    constexpr int longest_expression = 16;
    std::vector<int> costs(trace_.values.size());
    std::vector<std::set<int>> sources(trace_.values.size());
    for (const TraceNode& node : trace_.nodes) {
      const int value = node.output;
      if (stored_[value] != 0 || projections_.contains(value)) continue;
      costs[value] = cost(node.operation);
      for (const int input : std::set<int>(node.inputs.begin(), node.inputs.end())) {
        if (!is_stored(input)) {
          costs[value] += costs[input];
          sources[value].insert(sources[input].begin(), sources[input].end());
        } else if (!trace_.values[input].is_constant() &&
                   2 * trace_.values[input].shape.elements() >
                       trace_.values[value].shape.elements()) {
          sources[value].insert(input);
        }
      }
      const bool worth_it =
          reads_[value] == many || costs[value] > longest_expression ||
          (reads_[value] > 1 && (costs[value] > cheap || sources[value].size() > 1));
      if (worth_it && is_elementwise(node.operation.op)) stored_[value] = 1;
    }
  }

  const Trace& trace_;
  const Quantisation& quantisation_;
  std::vector<int> readers_;
  std::vector<char> stored_;
  std::vector<int> reads_;
  std::set<int> projections_;
};

}  // namespace harnn::detail::c
