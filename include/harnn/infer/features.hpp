#pragma once

// A network's features are what its last layer reads.

#include <harnn/nn/network.hpp>
#include <harnn/nn/sequential.hpp>

namespace harnn::detail {

/// The root's layers, if it is a `Sequential` that ends in a dense layer on a vector. Otherwise
/// none, and the logits stand in for the features.
inline std::span<const AnyLayer<float>> layers_up_to_dense(const Network<float>& network) {
  const auto* const root = dynamic_cast<const Sequential<float>*>(&network.root());
  if (root == nullptr || root->layers().empty() || root->layers().back()->spec().type != "dense" ||
      network.layers().back().input.rank() != 1)
    return {};
  return root->layers();
}

inline Index feature_count(const Network<float>& network) {
  return (layers_up_to_dense(network).empty() ? network.output_shape()
                                              : network.layers().back().input)
      .elements();
}

/// Runs a network, or the last of its layers, and gives the features beside the logits.
class FeaturePass {
 public:
  struct Result {
    Activation<float> features;
    Activation<float> logits;
  };

  explicit FeaturePass(const Network<float>& network)
      : network_(network), layers_(layers_up_to_dense(network)) {}

  /// `rest` are the root's layers from some point on.
  Result finish(Context<float>& context, std::span<const AnyLayer<float>> rest,
                Activation<float> x) const {
    Activation<float> features;
    for (const AnyLayer<float>& layer : rest) {
      if (!layers_.empty() && &layer == &layers_.back()) features = x;
      x = context.forward(*layer, std::move(x));
    }
    return {.features = features.empty() ? x : features, .logits = x};
  }

  Result run(Context<float>& context, Activation<float> x) const {
    return layers_.empty() ? finish(context, {}, context.forward(network_.root(), std::move(x)))
                           : finish(context, layers_, std::move(x));
  }

  /// From inputs on the host, to results on the host.
  void run(Workspace<float>& workspace, const ConstView<float>& inputs, const View<float>& features,
           const View<float>& logits) const {
    const auto run_slice = [&](Context<float>& context, Index first, Index count) {
      Result result;
      context.backend().as_one_graph([&] {
        Activation<float> x = context.allocate(inputs.slice(first, count).shape());
        context.backend().upload(inputs.slice(first, count), x);
        result = run(context, std::move(x));
      });
      store(result, features.empty() ? features : features.slice(first, count),
            logits.slice(first, count));
    };
    network_.in_slices(workspace, inputs.shape()[0], run_slice);
  }

  static void store(const Result& result, const View<float>& features, const View<float>& logits) {
    copy(result.logits.reshaped(logits.shape()), logits);
    if (!features.empty()) copy(result.features.reshaped(features.shape()), features);
  }

 private:
  const Network<float>& network_;
  std::span<const AnyLayer<float>> layers_;
};

}  // namespace harnn::detail
