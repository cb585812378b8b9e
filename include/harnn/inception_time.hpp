#pragma once

// One network of InceptionTime (Ismail Fawaz et al., 2020). The paper averages five.
//
//     [window, channels] -> 2 x (3 Inception modules, with a shortcut around them)
//                        -> the mean over time -> classes
//
// A module has three long convolutions of a bottleneck, and a 1-tap convolution of a max pool, side
// by side.

#include <harnn/models/common.hpp>

namespace harnn {

struct InceptionTimeOptions {
  Index window = 0;
  Index channels = 0;
  Index classes = 0;
  /// Every three have a shortcut around them.
  Index modules = 6;
  /// The filters of the bottleneck, and of each of a module's four branches.
  Index filters = 32;
  /// The longest kernel. The other two have a half and a quarter of its taps.
  Index kernel = 40;
  std::uint64_t seed = 0;

  void fields(auto&& visit) {
    visit("modules", modules);
    visit("filters", filters);
    visit("kernel", kernel);
  }
};

/// For a training set of that many windows: a small one gets smaller batches and more epochs.
inline TrainOptions inception_time_recipe(Index windows) {
  return detail::short_recipe(windows, 32, 5);
}

namespace detail {

template <class T>
Sequential<T> inception_module(const InceptionTimeOptions& options, bool bottleneck) {
  const auto convolution = [&](Index kernel) {
    return Conv1D<T>({.filters = options.filters,
                      .kernel = std::max<Index>(kernel, 1),
                      .pad = Pad::same,
                      .bias = false});
  };
  Graph<T> graph;
  const Node narrow = bottleneck ? graph.add(convolution(1), graph.input) : graph.input;
  std::vector<Node> branches;
  for (const Index divisor : {1, 2, 4})
    branches.push_back(graph.add(convolution(options.kernel / divisor), narrow));
  const Pool<T> pool({.kind = Pooling::max, .kernel = {3, 1}, .stride = {1, 1}, .pad = Pad::same});
  branches.push_back(graph.add(Sequential<T>(pool, convolution(1)), graph.input));
  graph.merge(Merge::concatenate, branches);
  return Sequential<T>(std::move(graph), BatchNorm<T>(), ReLU<T>());
}

}  // namespace detail

template <class T = float>
Network<T> inception_time(const InceptionTimeOptions& options,
                          const Device& device = cpu_device()) {
  constexpr const char* name = "inception-time";
  detail::require_task(name, options);
  detail::require_positive("inception-time: filters", options.filters);
  detail::require_positive("inception-time: kernel", options.kernel);
  detail::require(options.modules > 0 && options.modules <= 30, name,
                  ": modules must be from 1 to 30, got ", options.modules);
  Sequential<T> layers;
  for (Index first = 0; first < options.modules; first += 3) {
    Sequential<T> body;
    for (Index i = first; i < std::min(first + 3, options.modules); ++i)
      body.add(detail::inception_module<T>(options, i > 0 || options.channels > 1));
    if (first + 3 > options.modules) {
      layers.add(std::move(body));
      break;
    }
    Graph<T> block;
    block.merge(Merge::sum,
                {block.add(std::move(body), block.input),
                 block.add(Sequential<T>(Conv1D<T>({.filters = 4 * options.filters, .bias = false}),
                                         BatchNorm<T>()),
                           block.input)});
    layers.add(std::move(block)).add(ReLU<T>());
  }
  layers.add(GlobalPool<T>()).add(Dense<T>({.units = options.classes}));
  return detail::on_windows(name, std::move(layers), options, inception_time_recipe, device);
}

#ifdef HARNN_PRECOMPILED
extern template Network<float> inception_time(const InceptionTimeOptions&, const Device&);
#endif

}  // namespace harnn
