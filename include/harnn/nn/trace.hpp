#pragma once

// One inference pass as a list of operations, shapes and weights. Exporters and the PyTorch import
// read this list, and know no layer.

#include <vector>

#include <harnn/nn/operation.hpp>

namespace harnn::detail {

struct TraceValue {
  /// For a batch of one. Where the value depends on the input, its first axis grows with the batch.
  Shape shape;
  /// The elements of a value that does not depend on the input.
  std::vector<float> constant{};
  /// Its name, if it is a parameter of the network.
  std::string parameter{};
  /// The node that gives it, or -1.
  int node = -1;

  bool is_constant() const { return !constant.empty(); }
};

struct TraceNode {
  Operation operation;
  /// Numbers of values. An absent input is -1.
  std::vector<int> inputs;
  int output = -1;
  /// The innermost layer that it is part of.
  std::string layer{};

  bool operator==(const TraceNode&) const = default;
};

/// Value 0 is the input. Each node comes after those that it reads.
struct Trace {
  std::vector<TraceValue> values;
  std::vector<TraceNode> nodes;
  std::vector<int> outputs;

  const TraceValue& input(const TraceNode& node, std::size_t k) const {
    return values[node.inputs[k]];
  }

  /// The nodes that must run for the outputs. The results of all others are unused or constant.
  std::vector<const TraceNode*> live_nodes() const {
    std::vector<char> needed(values.size());
    for (const int output : outputs) needed[output] = 1;
    std::vector<const TraceNode*> live;
    for (Index i = std::ssize(nodes) - 1; i >= 0; --i) {
      const TraceNode* const node = &nodes[i];
      if (needed[node->output] == 0 || values[node->output].is_constant()) continue;
      live.push_back(node);
      for (const int input : node->inputs) {
        if (input >= 0) needed[input] = 1;
      }
    }
    return {live.rbegin(), live.rend()};
  }
};

}  // namespace harnn::detail
