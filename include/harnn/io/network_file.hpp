#pragma once

// A network as a description and named tensors.

#include <harnn/io/archive.hpp>
#include <harnn/nn/registry.hpp>

namespace harnn::detail {

[[gnu::cold]] inline Json to_json(const LayerSpec& spec) {
  Json json = Json::object();
  json.set("type", spec.type);
  if (!spec.inputs.empty()) json.set("inputs", Json::array(spec.inputs));
  if (!spec.settings.empty()) json.set("options", Json::from(spec.settings));
  if (spec.layers.empty()) return json;
  Json layers = Json::of(Json::Kind::array);
  for (const LayerSpec& child : spec.layers) layers.push(to_json(child));
  json.set("layers", std::move(layers));
  return json;
}

inline LayerSpec layer_spec_from(const Json& json, Index& count) {
  limits::layers.check(++count);
  LayerSpec spec{json["type"].string()};
  if (const Json* inputs = json.find("inputs")) spec.inputs = inputs->list<int>();
  if (const Json* options = json.find("options")) spec.settings = options->settings();
  if (const Json* layers = json.find("layers")) {
    for (const Json& child : layers->items()) spec.layers.push_back(layer_spec_from(child, count));
  }
  return spec;
}

template <class T>
[[gnu::cold]] Json describe(const Network<T>& network) {
  Json json = Json::object();
  json.set("name", network.name())
      .set("input", Json::array(network.input_shape()))
      .set("root", to_json(network.root().spec()));
  return json;
}

/// Views of `state`, a host copy of the network's flat buffer.
[[gnu::cold]] inline std::vector<NamedTensor> named_parameters(const Network<float>& network,
                                                               const Tensor<float>& state) {
  std::vector<NamedTensor> tensors;
  for (const ParameterInfo& info : network.parameters()) {
    tensors.push_back({info.name, {state.view().data() + info.offset, info.shape}});
  }
  return tensors;
}

/// Files of version 1 may name a container's own parameter without its layer, as ".gain".
inline std::string stored_name(const std::string& name, const Safetensors& tensors) {
  const auto has = [&](const std::string& wanted) {
    return std::ranges::count(tensors.entries(), wanted, &Safetensors::Entry::name) > 0;
  };
  const std::string bare = name.substr(name.find('.'));
  return !has(name) && has(bare) ? bare : name;
}

template <class T>
Network<T> read_network(const Json& description, const Safetensors& tensors, const Device& device) {
  Index count = 0;
  const LayerSpec spec = layer_spec_from(description["root"], count);
  const Shape input(description["input"].list<Index>());
  require(input.elements() > 0, "the network's input cannot have the shape ", input);

  // A dry run allocates nothing, so the description cannot ask for more than the file holds.
  Builder dry_run;
  dry_run.build(*make_layer<T>(spec), input);
  limits::activations.check(input.elements() + dry_run.activations());
  for (const ParameterInfo& info : dry_run.parameters())
    tensors.require_shape(stored_name(info.name, tensors), info.shape);

  Network<T> network(input, make_layer<T>(spec),
                     {.name = description["name"].string(), .initialise = false}, device);
  for (const ParameterInfo& info : network.parameters())
    tensors.read(stored_name(info.name, tensors), network.parameter(info.name));
  return network;
}

}  // namespace harnn::detail
