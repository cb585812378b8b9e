#pragma once

// Rebuilds layers from their specs.

#include <vector>

#include <harnn/nn/layers.hpp>

namespace harnn {
namespace detail {

template <class T>
AnyLayer<T> make_layer(const LayerSpec& spec);

template <class T>
struct LayerMaker {
  const char* type;
  AnyLayer<T> (*make)(const LayerSpec&);
};

/// An L from its options, if it has any, and from its children, if a constructor takes them.
template <class L, class... Options>
L construct(const LayerSpec& spec, const Options&... options) {
  using T = typename L::Scalar;
  if constexpr (std::is_constructible_v<L, Options..., std::vector<AnyLayer<T>>>) {
    std::vector<AnyLayer<T>> children;
    for (const LayerSpec& child : spec.layers) children.push_back(make_layer<T>(child));
    return L(options..., std::move(children));
  } else if constexpr (std::is_constructible_v<L, Options..., AnyLayer<T>>) {
    require(spec.layers.size() == 1, "it takes one child, but the file has ", spec.layers.size());
    return L(options..., make_layer<T>(spec.layers[0]));
  } else {
    return L(options...);
  }
}

template <class L>
constexpr LayerMaker<typename L::Scalar> maker_of{
    L::type, [](const LayerSpec& spec) -> AnyLayer<typename L::Scalar> {
      if constexpr (requires { typename L::Options; }) {
        return construct<L>(spec, from_settings<typename L::Options>(spec.settings));
      } else {
        require(spec.settings.empty(), "it takes no options");
        return construct<L>(spec);
      }
    }};

template <class T>
std::vector<LayerMaker<T>>& layer_makers() {
  static std::vector<LayerMaker<T>> makers{
      maker_of<Dense<T>>,     maker_of<Conv1D<T>>,        maker_of<Conv2D<T>>,
      maker_of<LSTM<T>>,      maker_of<ReLU<T>>,          maker_of<Sigmoid<T>>,
      maker_of<Tanh<T>>,      maker_of<Softmax<T>>,       maker_of<Dropout<T>>,
      maker_of<Reshape<T>>,   maker_of<Flatten<T>>,       maker_of<LastStep<T>>,
      maker_of<Pool<T>>,      maker_of<GlobalPool<T>>,    maker_of<BatchNorm<T>>,
      maker_of<LayerNorm<T>>, maker_of<GRU<T>>,           maker_of<GELU<T>>,
      maker_of<Scale<T>>,     maker_of<SelfAttention<T>>, maker_of<AttentionPool<T>>};
  return makers;
}

template <class T>
Graph<T> make_graph(const LayerSpec& spec) {
  Graph<T> graph;
  for (const LayerSpec& node : spec.layers) {
    std::vector<Node> inputs;
    for (const int index : node.inputs) inputs.push_back({index});
    if (std::ranges::count(names(Merge{}), node.type) > 0) {
      graph.merge(parse_value<Merge>(node.type), inputs);
    } else {
      require(inputs.size() == 1, "the layer '", node.type, "' takes one input, got ",
              inputs.size());
      graph.add(make_layer<T>(node), inputs[0]);
    }
  }
  return graph;
}

template <class T>
AnyLayer<T> make_layer(const LayerSpec& spec) {
  if (spec.type == Graph<T>::type) return make_graph<T>(spec);
  if (spec.type == Sequential<T>::type) {
    Sequential<T> sequence;
    for (const LayerSpec& child : spec.layers) sequence.add(make_layer<T>(child));
    return sequence;
  }
  for (const auto& maker : layer_makers<T>()) {
    if (spec.type != maker.type) continue;
    AnyLayer<T> layer = within(spec.type, [&] { return maker.make(spec); });
    require(spec.layers.empty() || layer->spec().layers == spec.layers, spec.type,
            ": the file gives it children that it was not rebuilt with; "
            "give it a constructor that takes them last, as an AnyLayer or a vector of them");
    return layer;
  }
  fail("the layer type '", spec.type,
       "' is unknown; if it is yours, call harnn::register_layer first");
}

}  // namespace detail

/// Lets model files hold a layer of your own. `L` has a static `type`. Its constructor takes its
/// `L::Options`, if it has any, and then its children, if it does not make them itself: one
/// `AnyLayer`, or a vector of them. Call this before loading, and before starting threads that
/// load.
template <class L>
void register_layer() {
  auto& makers = detail::layer_makers<typename L::Scalar>();
  for (const auto& maker : makers) {
    if (maker.make == detail::maker_of<L>.make) return;
    detail::require(std::string_view(maker.type) != L::type, "register_layer: the type '", L::type,
                    "' is taken");
  }
  makers.push_back(detail::maker_of<L>);
}

}  // namespace harnn
