#pragma once

// Rebuilds layers from their specs.

#include <vector>

#include <harnn/nn/layers.hpp>

namespace harnn {
namespace detail {

template <class T>
struct LayerMaker {
  const char* type;
  AnyLayer<T> (*make)(const Settings&);
};

template <class L>
constexpr LayerMaker<typename L::Scalar> maker_of{
    L::type, [](const Settings& settings) -> AnyLayer<typename L::Scalar> {
      if constexpr (requires { typename L::Options; }) {
        return L(from_settings<typename L::Options>(settings));
      } else {
        require(settings.empty(), "it takes no options");
        return L();
      }
    }};

template <class T>
std::vector<LayerMaker<T>>& layer_makers() {
  static std::vector<LayerMaker<T>> makers{
      maker_of<Dense<T>>,   maker_of<Conv1D<T>>,     maker_of<Conv2D<T>>,   maker_of<LSTM<T>>,
      maker_of<ReLU<T>>,    maker_of<Sigmoid<T>>,    maker_of<Tanh<T>>,     maker_of<Softmax<T>>,
      maker_of<Dropout<T>>, maker_of<Reshape<T>>,    maker_of<Flatten<T>>,  maker_of<LastStep<T>>,
      maker_of<Pool<T>>,    maker_of<GlobalPool<T>>, maker_of<BatchNorm<T>>};
  return makers;
}

template <class T>
AnyLayer<T> make_layer(const LayerSpec& spec);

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
    if (spec.type == maker.type)
      return within(spec.type, [&] { return maker.make(spec.settings); });
  }
  fail("the layer type '", spec.type,
       "' is unknown; if it is yours, call harnn::register_layer first");
}

}  // namespace detail

/// Lets model files hold a layer of your own. `L` has a static `type`, and either a default
/// constructor or one from `L::Options`. Call this before loading, and before starting threads that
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
