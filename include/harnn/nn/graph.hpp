#pragma once

#include <array>
#include <vector>

#include <harnn/nn/lstm_pair.hpp>
#include <harnn/nn/merge.hpp>

namespace harnn {

/// One tensor in a Graph.
struct Node {
  int index = 0;
};

/// A layer made of layers that branch and merge. Its output is the node added last.
///
///     Graph<> block;
///     const Node body = block.add(Dense({.units = 8}), Graph<>::input);
///     block.merge(Merge::sum, {Graph<>::input, body});
///
/// Backward, nodes are visited in reverse, and a node with several readers sums their gradients.
template <class T = float>
class Graph : public Layer<T> {
 public:
  static constexpr const char* type = "graph";
  static constexpr Node input{0};
  /// A pass keeps its tensors on the stack. Graphs nest, so this does not limit a network.
  static constexpr int max_nodes = 64;

  Node add(AnyLayer<T> layer, Node from) { return append({.layer = std::move(layer)}, {from}); }

  Node merge(Merge kind, const std::vector<Node>& from) {
    return append({.merger = detail::Merger<T>(kind)}, from);
  }

  LayerSpec spec() const override {
    LayerSpec spec{type};
    for (const Step& step : steps_) {
      spec.layers.push_back(step.layer ? step.layer->spec()
                                       : LayerSpec{detail::format_value(step.merger.kind())});
      spec.layers.back().inputs = step.inputs;
    }
    return spec;
  }

  Shape build(const Shape& shape, Builder& builder) override {
    std::vector<Shape> shapes{shape};
    for (Step& step : steps_) {
      const auto node = shapes.size();
      detail::require(node == steps_.size() || last_reader_[node] > 0, "graph: nothing reads node ",
                      node);
      std::vector<Shape> inputs;
      for (const int from : step.inputs) inputs.push_back(shapes[from]);
      shapes.push_back(step.layer ? builder.build(*step.layer, inputs[0])
                                  : detail::within(detail::format_value(step.merger.kind()),
                                                   [&] { return step.merger.build(inputs); }));
      if (!step.layer) builder.count_activation(shapes.back());
    }
    if (is_two_branches()) pair_ = {*steps_[0].layer, *steps_[1].layer};
    return shapes.back();
  }

  Activation<T> forward(Context<T>& context, Activation<T> x) const override {
    if (pair_.runs_in(context)) return pair_.forward(context, x);
    std::array<Activation<T>, max_nodes> values;
    values[0] = std::move(x);
    for (int node = 1; node <= std::ssize(steps_); ++node) {
      const Step& step = steps_[node - 1];
      std::array<Activation<T>, detail::max_terms> xs;
      for (std::size_t k = 0; k < step.inputs.size(); ++k) xs[k] = values[step.inputs[k]];
      // Releasing a tensor that no later node reads frees its memory, or lets this node work in
      // place.
      for (const int from : step.inputs) {
        if (last_reader_[from] == node) values[from] = {};
      }
      values[node] = step.layer ? context.forward(*step.layer, std::move(xs[0]))
                                : step.merger.forward(context, {xs.data(), step.inputs.size()});
    }
    return std::move(values[steps_.size()]);
  }

  Activation<T> backward(Context<T>& context, Activation<T> dy) const override {
    if (pair_.runs_in(context)) return pair_.backward(context, dy);
    std::array<Activation<T>, max_nodes> gradients;
    gradients[steps_.size()] = std::move(dy);
    for (auto node = steps_.size(); node > 0; --node) {
      const Step& step = steps_[node - 1];
      std::array<Activation<T>, detail::max_terms> dxs;
      if (step.layer) {
        dxs[0] = context.backward(*step.layer, std::move(gradients[node]));
        if (dxs[0].empty()) return {};
      } else {
        step.merger.backward(context, std::move(gradients[node]), {dxs.data(), step.inputs.size()});
      }
      for (std::size_t k = 0; k < step.inputs.size(); ++k) {
        Activation<T>& total = gradients[step.inputs[k]];
        total = total.empty() ? std::move(dxs[k])
                              : ops::add(context, std::move(total), std::move(dxs[k]));
      }
    }
    return std::move(gradients[0]);
  }

 private:
  /// A layer if there is one, else a merge.
  struct Step {
    AnyLayer<T> layer{};
    detail::Merger<T> merger = detail::Merger<T>();
    std::vector<int> inputs{};
  };

  /// Whether it is two layers on the input, concatenated.
  bool is_two_branches() const {
    return steps_.size() == 3 && steps_[0].layer && steps_[1].layer && !steps_[2].layer &&
           steps_[1].inputs == std::vector{0} && steps_[2].inputs == std::vector{1, 2} &&
           steps_[2].merger.kind() == Merge::concatenate;
  }

  Node append(Step step, const std::vector<Node>& from) {
    const int node = static_cast<int>(steps_.size()) + 1;
    detail::require(node < max_nodes, "graph: at most ", max_nodes,
                    " nodes fit; nest graphs for more");
    for (const Node source : from) {
      detail::require(source.index >= 0 && source.index < node, "graph: node ", node,
                      " cannot read node ", source.index);
      step.inputs.push_back(source.index);
      last_reader_[source.index] = node;
    }
    steps_.push_back(std::move(step));
    return {node};
  }

  std::vector<Step> steps_;
  std::array<int, max_nodes> last_reader_{};
  detail::LstmPair<T> pair_;
};

}  // namespace harnn
