#pragma once

// PyTorch keeps the maps of a convolution channels-first, and harnn channels-last. Once maps are
// flattened, the same features therefore stand in another order. This follows that order through a
// trace, to every parameter that it touches.

#include <map>

#include <harnn/nn/trace.hpp>

namespace harnn::detail::pytorch {

/// For each of our features, its place in PyTorch. Empty if they are in the same order.
using Order = std::vector<Index>;

/// The orders along a parameter's last two axes: a weight's inputs and outputs.
struct ParameterOrder {
  Order rows{};
  Order columns{};
};

class FeatureOrders {
 public:
  /// Where the network alone does not show whether PyTorch's tensor has its channels first, the
  /// next bit of `choices` says so.
  FeatureOrders(const Trace& trace, bool filters_first, std::uint32_t choices)
      : trace_(trace), filters_first_(filters_first), choices_(choices) {
    // A dense layer's outputs take whatever order their readers need, which a pass finds out.
    std::size_t known = 0;
    do {
      known = required_.size();
      layouts_.assign(trace.values.size(), {});
      doubts_.clear();
      conflict_.clear();
      for (const TraceNode& node : trace.nodes) {
        if (trace.values[node.output].is_constant()) continue;
        Layout& layout = layouts_[node.output] = follow(node);
        if (layout.channels == Channels::first && turns_channels_last(node))
          layout.channels = Channels::unknown;
      }
      require_order(trace.outputs[0], {}, "the output");
    } while (known != required_.size());
  }

  /// The layers at which a choice was taken.
  const std::vector<std::string>& doubts() const { return doubts_; }
  /// A layer at which no order fits, or empty.
  const std::string& conflict() const { return conflict_; }

  ParameterOrder of(const std::string& parameter) const {
    const auto found = parameters_.find(parameter);
    return found == parameters_.end() ? ParameterOrder{} : found->second;
  }

 private:
  enum class Channels : std::uint8_t { last, first, unknown };

  /// How PyTorch holds a value.
  struct Layout {
    Channels channels = Channels::last;
    /// Of the last axis.
    Order order{};
    /// The dense node whose outputs these features are, or -1.
    int source = -1;
  };

  const Shape& shape(int value) const { return trace_.values[value].shape; }
  Layout after_maps(const Layout& input) const {
    return {filters_first_ ? Channels::first : Channels::last, input.order, input.source};
  }

  /// PyTorch needs channels first to pool or normalise. Its user may or may not have turned back.
  Layout perhaps_turned(Layout layout) const {
    if (layout.channels == Channels::last && filters_first_) layout.channels = Channels::unknown;
    return layout;
  }

  /// PyTorch needs the channels last for these. Again its user may or may not have turned back.
  bool turns_channels_last(const TraceNode& node) const {
    return node.layer.starts_with("layer_norm_") ||
           ((node.layer.starts_with("flatten_") || node.layer.starts_with("reshape_")) &&
            shape(node.output).rank() < shape(node.inputs[0]).rank());
  }

  bool choose_first(const TraceNode& node) {
    doubts_.push_back(node.layer);
    return doubts_.size() <= 32 && ((choices_ >> (doubts_.size() - 1)) & 1U) != 0;
  }

  void require_order(int value, const Order& wanted, const std::string& layer) {
    const Layout& layout = layouts_[value];
    if (layout.order == wanted) return;
    if (layout.source < 0 || !required_.try_emplace(layout.source, wanted).second)
      conflict_ = layer;
  }

  /// Records the order of a constant operand. Only a parameter can be put in another.
  void reorder(int value, const ParameterOrder& order, const std::string& layer) {
    if (value < 0) return;
    const std::string& name = trace_.values[value].parameter;
    if (!name.empty()) parameters_[name] = order;
    if (name.empty() && (!order.rows.empty() || !order.columns.empty())) conflict_ = layer;
  }

  Layout follow(const TraceNode& node) {
    const Operation& operation = node.operation;
    const Layout& input = layouts_[node.inputs[0]];
    const int last_axis = shape(node.inputs[0]).rank() - 1;
    switch (operation.op) {
      case Op::reshape: return reshape(node);
      case Op::activate:
      case Op::map:
      case Op::broadcast:
      case Op::softmax: return input;
      case Op::pool: return perhaps_turned(input);
      case Op::normalise:
        for (const int vector : std::span(node.inputs).subspan(1))
          reorder(vector, {.columns = input.order}, node.layer);
        return last_axis > 1 ? perhaps_turned(input) : input;
      case Op::binary:
      case Op::add_all:
      case Op::mix: return combine(node);
      case Op::concatenate: return operation.axis == last_axis ? concatenate(node) : combine(node);
      case Op::dense: return dense(node);
      case Op::convolve:
        if (shape(node.inputs[1])[2] < shape(node.inputs[0]).back())
          require_order(node.inputs[0], {}, node.layer);
        reorder(node.inputs[1], {.rows = input.order}, node.layer);
        return after_maps({});
      case Op::reduce: return operation.axis == last_axis ? Layout{input.channels} : input;
      case Op::slice:
      case Op::pad:
        if (operation.axis != last_axis) return input;
        break;
      case Op::transpose:
        if (operation.axes[last_axis] == last_axis)
          return {Channels::unknown, input.order, input.source};
        break;
      case Op::matmul:
        // The right operand's features pass through, as they do in attention.
        if (operation.transposed.right) break;
        require_order(node.inputs[0], {}, node.layer);
        return {Channels::last, layouts_[node.inputs[1]].order, layouts_[node.inputs[1]].source};
      default: break;
    }
    // Any other operation needs its features in PyTorch's own order.
    for (const int value : node.inputs) {
      if (value >= 0) require_order(value, {}, node.layer);
    }
    return {};
  }

  Layout dense(const TraceNode& node) {
    const int number = trace_.values[node.output].node;
    const Order outputs = required_.contains(number) ? required_[number] : Order();
    reorder(node.inputs[1], {.rows = layouts_[node.inputs[0]].order, .columns = outputs},
            node.layer);
    reorder(node.inputs[2], {.columns = outputs}, node.layer);
    return {.order = outputs, .source = number};
  }

  /// Operands that meet element by element must agree.
  Layout combine(const TraceNode& node) {
    std::vector<int> full;
    for (const int value : std::span(node.inputs).subspan(node.operation.op == Op::mix ? 1 : 0)) {
      if (shape(value).back() == shape(node.output).back() && shape(value).back() > 1)
        full.push_back(value);
    }
    Layout layout = layouts_[node.inputs[node.inputs.size() - 1]];
    bool first = true;
    for (const int value : full) {
      const Layout& own = layouts_[value];
      if (trace_.values[value].is_constant()) continue;
      if (std::exchange(first, false)) layout = own;
      if (own.channels != layout.channels && shape(value) == shape(node.output))
        layout.channels = Channels::unknown;
      if (!own.order.empty() && (layout.order.empty() || own.source < 0)) layout.order = own.order;
      if (own.source < 0) layout.source = -1;
    }
    for (const int value : full) {
      if (trace_.values[value].is_constant()) {
        reorder(value, {.columns = layout.order}, node.layer);
      } else {
        require_order(value, layout.order, node.layer);
      }
    }
    return layout;
  }

  Layout concatenate(const TraceNode& node) {
    Layout layout{layouts_[node.inputs[0]].channels};
    for (const int value : node.inputs) {
      const Layout& own = layouts_[value];
      if (own.channels != layout.channels) layout.channels = Channels::unknown;
      const Index first = std::ssize(layout.order);
      for (Index j = 0; j < shape(value).back(); ++j)
        layout.order.push_back(first + (own.order.empty() ? j : own.order[j]));
    }
    if (std::ranges::is_sorted(layout.order)) layout.order.clear();
    return layout;
  }

  /// The order of `positions` runs of these features, once they are one axis.
  static Order flattened(const Order& features, Index count, Index positions, bool channels_first) {
    Order order;
    for (Index i = 0; i < positions * count; ++i) {
      const Index feature = features.empty() ? i % count : features[i % count];
      order.push_back(channels_first ? (feature * positions) + (i / count)
                                     : (i / count * count) + feature);
    }
    return std::ranges::is_sorted(order) ? Order() : order;
  }

  Layout reshape(const TraceNode& node) {
    const Layout& input = layouts_[node.inputs[0]];
    const Index before = shape(node.inputs[0]).back();
    const Index after = shape(node.output).back();
    const int rank = shape(node.output).rank();
    if (before == after)
      return {rank > 2 ? input.channels : Channels::last, input.order, input.source};
    // These layers' own reshapes, as into heads, are the same in PyTorch.
    const bool as_it_lies = !filters_first_ || node.layer.starts_with("self_attention") ||
                            node.layer.starts_with("attention_pool");
    if (after % before == 0) {
      const bool first = before > 1 && !as_it_lies &&
                         (input.channels == Channels::unknown ? choose_first(node)
                                                              : input.channels == Channels::first);
      return {rank > 2 && !as_it_lies ? Channels::unknown : Channels::last,
              flattened(input.order, before, after / before, first)};
    }
    const bool first = after > 1 && !as_it_lies && choose_first(node);
    if (first && before % after != 0) conflict_ = node.layer;
    require_order(node.inputs[0],
                  first && conflict_.empty() ? flattened({}, after, before / after, true) : Order(),
                  node.layer);
    return {first ? Channels::first : Channels::last};
  }

  const Trace& trace_;
  bool filters_first_;
  std::uint32_t choices_;
  std::vector<Layout> layouts_;
  /// The order that each dense node's outputs must have, where it is not PyTorch's own.
  std::map<int, Order> required_;
  std::map<std::string, ParameterOrder> parameters_;
  std::vector<std::string> doubts_;
  std::string conflict_;
};

/// A parameter [..., rows, columns], from PyTorch's order of features to ours.
inline std::vector<float> in_our_order(const std::vector<float>& values, const Shape& shape,
                                       const ParameterOrder& order) {
  const Index columns = shape.back();
  const Index rows = order.rows.empty() ? 1 : std::ssize(order.rows);
  std::vector<float> result(values.size());
  for (Index i = 0; i < std::ssize(values); ++i) {
    const Index row = i / columns;
    const Index their_row = order.rows.empty() ? row : (row / rows * rows) + order.rows[row % rows];
    result[i] = values[(their_row * columns) +
                       (order.columns.empty() ? i % columns : order.columns[i % columns])];
  }
  return result;
}

}  // namespace harnn::detail::pytorch
