#pragma once

// The PyTorch modules that a network's parameters stand for.

#include <harnn/io/layout.hpp>
#include <harnn/io/safetensors.hpp>
#include <harnn/nn/network.hpp>
#include <harnn/nn/trace.hpp>

namespace harnn::detail::pytorch {

/// One tensor of a module, and the parameter that it fills.
struct Slot {
  /// PyTorch's name for it, such as "weight_ih".
  std::string role;
  /// Ours. It is empty if the layer has no such parameter.
  std::string parameter;
  /// What the parameter gets if the module lacks the tensor, as with bias=False.
  std::optional<float> absent{};
};

/// A module that the network needs. It is found by its first slot.
struct Need {
  std::string layer;
  std::vector<Slot> slots;
  /// Whether its tensors end in a suffix such as "_l0".
  bool recurrent = false;
};

/// A module of the file. Its tensors are named prefix + role + suffix.
struct Module {
  std::string prefix;
  std::string suffix{};

  std::string operator[](const std::string& role) const { return prefix + role + suffix; }
  std::string name() const {
    return prefix.substr(0, prefix.size() - (prefix.ends_with('.') ? 1 : 0)) + suffix;
  }
  bool operator==(const Module&) const = default;
};

inline std::string layer_of(const std::string& parameter) {
  return parameter.substr(0, parameter.find('.'));
}

/// In the order in which the network uses them. The operations show what most parameters are, also
/// in a user's layer. One that none explains is looked for by its own name.
inline std::vector<Need> needs_of(const Network<float>& network, const Trace& trace) {
  std::vector<Need> needs;
  std::vector<std::string> taken;
  const auto own = [&](const std::string& layer, const char* name) {
    const std::string full = text(layer, '.', name);
    return std::ranges::count(network.parameters(), full, &ParameterInfo::name) > 0 ? full : "";
  };
  const auto add = [&](std::vector<Slot> slots, bool recurrent = false) {
    const std::string first = slots[0].parameter;
    if (first.empty() || std::ranges::count(taken, first) > 0) return;
    for (const Slot& slot : slots) taken.push_back(slot.parameter);
    needs.push_back({layer_of(first), std::move(slots), recurrent});
  };
  for (const TraceNode& node : trace.nodes) {
    const auto input = [&](const TraceNode& of, std::size_t k) {
      return of.inputs[k] < 0 ? "" : trace.input(of, k).parameter;
    };
    const auto is_read_by = [&](Op op) {
      return std::ranges::find_if(trace.nodes, [&](const TraceNode& other) {
        return other.operation.op == op && other.inputs[0] == node.output;
      });
    };
    const Op op = node.operation.op;
    if (node.layer.starts_with("layer_norm_"))
      add({{"weight", own(node.layer, "weight")}, {"bias", own(node.layer, "bias"), 0}});
    if (op == Op::normalise)
      add({{"running_mean", input(node, 1)},
           {"running_var", input(node, 2)},
           {"weight", input(node, 3), 1},
           {"bias", input(node, 4), 0}});
    if (op != Op::dense && op != Op::convolve) continue;
    if (const auto lstm = is_read_by(Op::lstm); lstm != trace.nodes.end()) {
      // PyTorch's gates are in our order. Its two biases add up, and it has no peepholes.
      add({{"weight_ih", input(node, 1)},
           {"weight_hh", input(*lstm, 1)},
           {"bias_ih", input(node, 2), 0},
           {"bias_hh", input(node, 2), 0},
           {"peephole", input(*lstm, 2), 0}},
          true);
    } else if (const auto gru = is_read_by(Op::gru); gru != trace.nodes.end()) {
      add({{"weight_ih", input(node, 1)},
           {"weight_hh", input(*gru, 1)},
           {"bias_ih", input(node, 2), 0},
           {"bias_hh", input(*gru, 2), 0}},
          true);
    } else if (node.layer.starts_with("self_attention_")) {
      add({{"in_proj_weight", own(node.layer, "input_weight")},
           {"in_proj_bias", own(node.layer, "input_bias"), 0},
           {"out_proj.weight", own(node.layer, "output_weight")},
           {"out_proj.bias", own(node.layer, "output_bias"), 0}});
    } else {
      add({{"weight", input(node, 1)}, {"bias", input(node, 2), 0}});
    }
  }
  for (const ParameterInfo& info : network.parameters())
    add({{info.name.substr(info.name.find('.') + 1), info.name}});
  return needs;
}

/// Whether PyTorch stores this tensor with its outputs first, as it does the weights of products.
inline bool is_transposed(const std::string& role, const Shape& ours) {
  return ours.rank() > 1 && role.find("weight") != std::string::npos;
}

/// Whether a tensor of the file has the shape for one of our parameters. A kernel of nn.Conv1d
/// lacks the last axis, and a single number may have any shape.
inline bool fits(const Shape& theirs, const std::string& role, const Shape& ours) {
  if (!is_transposed(role, ours))
    return theirs == ours || (ours.elements() == 1 && theirs.rank() <= 1 && theirs.elements() <= 1);
  if (ours.rank() == 2) return theirs == Shape{ours[1], ours[0]};
  return ours.rank() == 4 && (theirs == Shape{ours[3], ours[2], ours[0], ours[1]} ||
                              (ours[1] == 1 && theirs == Shape{ours[3], ours[2], ours[0]}));
}

inline Shape their_shape(const std::string& role, const Shape& ours) {
  if (!is_transposed(role, ours)) return ours;
  return ours.rank() == 4 ? Shape{ours[3], ours[2], ours[0], ours[1]} : Shape{ours[1], ours[0]};
}

inline std::vector<float> with_our_axes(const std::vector<float>& values, const std::string& role,
                                        const Shape& ours) {
  if (!is_transposed(role, ours)) return values;
  return ours.rank() == 4 ? permuted(values, their_shape(role, ours), {2, 3, 1, 0})
                          : permuted(values, their_shape(role, ours), {1, 0});
}

}  // namespace harnn::detail::pytorch
