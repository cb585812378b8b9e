#pragma once

// An ensemble is an ordinary network. Its members' layers lie side by side in a graph, their
// features are concatenated, and one output layer holds all of theirs, each divided by their
// number. So it averages their logits, and is saved, streamed, fine-tuned and exported like any
// other.

#include <harnn/infer/model.hpp>
#include <harnn/nn/registry.hpp>
#include <harnn/train/options.hpp>

namespace harnn::detail {

/// Far apart, so that the ensembles of neighbouring seeds share no member.
constexpr std::uint64_t member_seed(std::uint64_t seed, Index member) {
  return seed + (static_cast<std::uint64_t>(member) << 32U);
}

/// The first member has the options themselves.
inline TrainOptions member_options(TrainOptions options, Index member) {
  options.seed = member_seed(options.seed, member);
  if (member > 0 && !options.checkpoint.empty())
    options.checkpoint.replace_extension(text('.', member + 1, options.checkpoint.extension()));
  return options;
}

/// The model, and then copies with fresh weights.
inline std::vector<Model> make_members(Model model, Index count) {
  std::vector<Model> members;
  members.reserve(count);
  const Model& first = members.emplace_back(std::move(model));
  const Network<float>& network = first.network;
  for (Index k = 1; k < count; ++k) {
    Network<float> other(network.input_shape(), make_layer<float>(network.root().spec()),
                         {.name = network.name(), .seed = member_seed(network.seed(), k)},
                         network.device());
    members.emplace_back(std::move(other), first.transform).alignment = first.alignment;
  }
  return members;
}

/// Whether the network's logits are its features times a matrix, plus a bias.
inline bool ends_in_linear_layer(const Network<float>& network) {
  const auto layers = layers_up_to_dense(network);
  if (layers.empty()) return false;
  const auto last = from_settings<DenseOptions>(layers.back()->spec().settings);
  return last.activation == Nonlinearity::none && last.bias;
}

/// The layers of an ensemble of `count` bodies.
inline Sequential<float> side_by_side(const LayerSpec& body, Index count, Index classes) {
  Graph<float> graph;
  std::vector<Node> features;
  for (Index k = 0; k < count; ++k) {
    features.push_back(graph.add(make_layer<float>(body), Graph<float>::input));
    if (std::ssize(features) == max_terms || k + 1 == count)
      features = {graph.merge(Merge::concatenate, features)};
  }
  return Sequential<float>(std::move(graph), Dense<float>({.units = classes}));
}

/// Of two or more members. A member that ends otherwise than in a linear layer is taken whole, with
/// its logits as its features.
inline Model join_members(std::span<const Model> members) {
  const Network<float>& first = members[0].network;
  const Index classes = first.output_shape()[0];
  const bool linear = ends_in_linear_layer(first);
  LayerSpec body = first.root().spec();
  if (linear) body.layers.pop_back();
  Model joined(Network<float>(first.input_shape(), side_by_side(body, std::ssize(members), classes),
                              {.name = first.name(), .initialise = false}, first.device()),
               members[0].transform);
  joined.alignment = members[0].alignment;

  auto next = joined.network.parameters().begin();
  const auto fill_next = [&](const ConstView<float>& values) {
    const View<float> own = joined.network.parameter((next++)->name);
    copy(values.reshaped(own.shape()), own);
  };
  const float share = 1 / static_cast<float>(members.size());
  std::vector<float> weight;
  std::vector<float> bias(classes);
  for (const Model& member : members) {
    const std::span<const ParameterInfo> all = member.network.parameters();
    for (const ParameterInfo& info : all.first(all.size() - (linear ? 2 : 0)))
      fill_next(member.network.parameter(info.name));
    if (!linear) {
      for (Index i = 0; i < classes * classes; ++i)
        weight.push_back(i % (classes + 1) == 0 ? share : 0);
      continue;
    }
    for (const float w : to_vector(member.network.parameter(all[all.size() - 2].name)))
      weight.push_back(share * w);
    for (Index k = 0; const float b : to_vector(member.network.parameter(all.back().name)))
      bias[k++] += share * b;
  }
  fill_next({weight.data(), {std::ssize(weight)}});
  fill_next({bias.data(), {classes}});
  return joined;
}

}  // namespace harnn::detail
