#pragma once

// The two modules of Lv et al. (2020). Each adds nodes to a graph, on maps [time, sensor, filters].

#include <harnn/nn/batch_norm.hpp>
#include <harnn/nn/convolution.hpp>
#include <harnn/nn/graph.hpp>
#include <harnn/nn/nonlinearities.hpp>
#include <harnn/nn/sequential.hpp>

namespace harnn {

/// The paper's modes A to D. The last two weight the maps at each position by a softmax, whose
/// scores are a 1x1 convolution of the maps' concatenation or of their sum.
enum class Fusion : std::uint8_t { sum, mean, softmax_of_concatenation, softmax_of_sum };
constexpr auto names(Fusion /*unused*/) { return std::array{"a", "b", "c", "d"}; }

template <class T>
Node fuse(Graph<T>& graph, std::vector<Node> maps, Fusion fusion) {
  if (fusion == Fusion::sum) return graph.merge(Merge::sum, maps);
  if (fusion == Fusion::mean) return graph.merge(Merge::mean, maps);
  const Node joined =
      graph.merge(fusion == Fusion::softmax_of_sum ? Merge::sum : Merge::concatenate, maps);
  const Node weights =
      graph.add(Sequential<T>(Conv2D<T>({.filters = std::ssize(maps), .init = Init::orthogonal}),
                              Softmax<T>()),
                joined);
  maps.insert(maps.begin(), weights);
  return graph.merge(Merge::weighted_sum, maps);
}

/// The dense connection module (DCM): ReLU(BatchNorm(1x1 convolution(the fusion of all earlier
/// maps))).
template <class T>
Node dense_connection(Graph<T>& graph, const std::vector<Node>& earlier, Index filters,
                      Fusion fusion = Fusion::sum) {
  const Node fused = fuse(graph, earlier, fusion);
  return graph.add(Sequential<T>(Conv2D<T>({.filters = filters, .init = Init::orthogonal}),
                                 BatchNorm<T>(), ReLU<T>()),
                   fused);
}

/// The multilayer feature aggregation module (MFAM): each layer's maps are convolved across
/// sensors, and the results are summed with learned weights at each position.
template <class T>
Node feature_aggregation(Graph<T>& graph, std::vector<Node> layers, Index filters,
                         Index kernel = 3) {
  for (Node& maps : layers) {
    maps = graph.add(Conv2D<T>({.filters = filters,
                                .kernel = {1, kernel},
                                .padding = same_padding({1, kernel}),
                                .activation = Nonlinearity::relu,
                                .init = Init::orthogonal}),
                     maps);
  }
  return fuse(graph, layers, Fusion::softmax_of_concatenation);
}

}  // namespace harnn
