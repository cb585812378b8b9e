#pragma once

// harnn's own small model, and the one to try first.
//
//     [window, channels] -> each channel, and the form and the size of its movement
//                        -> 4 x (7-tap convolution across all channels, stride 2, batch norm, ReLU)
//                        -> the mean and the maximum over time -> classes

#include <harnn/infer/form_transform.hpp>
#include <harnn/models/common.hpp>

namespace harnn {

struct CompactOptions {
  Index window = 0;
  Index channels = 0;
  Index classes = 0;
  /// Off gives the convolutions the channels alone, without their forms and sizes.
  bool forms = true;
  /// The filters of each convolution.
  std::vector<Index> widths{48, 64, 64, 96};
  Index kernel = 7;
  double dropout = 0.2;
  std::uint64_t seed = 0;

  void fields(auto&& visit) {
    visit("forms", forms);
    visit("widths", widths);
    visit("kernel", kernel);
    visit("dropout", dropout);
  }
};

/// For a training set of that many windows: a small one gets smaller batches and more epochs.
inline TrainOptions compact_recipe(Index windows) { return detail::short_recipe(windows, 64, 16); }

namespace detail {

template <class T>
Network<T> compact_network(const Shape& input, const CompactOptions& options,
                           const Device& device) {
  Sequential<T> layers;
  Index steps = options.window;
  for (const Index filters : options.widths) {
    // Short windows stop shrinking, so that something is left to pool.
    const Index stride = steps > 12 ? 2 : 1;
    layers
        .add(Conv1D<T>({.filters = filters,
                        .kernel = options.kernel,
                        .stride = stride,
                        .padding = same_padding({options.kernel, 1}).height}))
        .add(BatchNorm<T>())
        .add(ReLU<T>());
    steps = divide_up(steps, stride);
  }
  Graph<T> pooling;
  pooling.merge(Merge::concatenate, {pooling.add(GlobalPool<T>({Pooling::mean}), pooling.input),
                                     pooling.add(GlobalPool<T>({Pooling::max}), pooling.input)});
  layers.add(std::move(pooling))
      .add(Dropout<T>({options.dropout}))
      .add(Dense<T>({.units = options.classes}));
  return {input,
          std::move(layers),
          {.name = "compact", .seed = options.seed, .recipe = compact_recipe},
          device};
}

#ifdef HARNN_PRECOMPILED
extern template Network<float> compact_network(const Shape&, const CompactOptions&, const Device&);
#endif

}  // namespace detail

inline Model compact(const CompactOptions& options, const Device& device = cpu_device()) {
  detail::require_task("compact", options);
  const Shape window{options.window, options.channels};
  if (!options.forms) return detail::compact_network<float>(window, options, device);
  auto forms = std::make_shared<const detail::FormTransform>(detail::FormOptions{.window = window});
  return {detail::compact_network<float>(forms->output_shape(), options, device), forms};
}

}  // namespace harnn
