#pragma once

// TinyHAR (Zhou, Zhao, Huang, Hefenbrock, Riedel and Beigl, 2022).
//
//     [window, channels] -> 4 x (5x1 convolution of each channel, ReLU, batch norm)
//                        -> at each step, self-attention across the channels -> dense -> LSTM
//                        -> the last step, plus an attention-weighted mean of all -> classes

#include <harnn/models/common.hpp>

namespace harnn {

struct TinyHarOptions {
  Index window = 0;
  Index channels = 0;
  Index classes = 0;
  /// The LSTM has twice as many cells.
  Index filters = 20;
  Index kernel = 5;
  double dropout = 0.1;
  std::uint64_t seed = 0;

  void fields(auto&& visit) {
    visit("filters", filters);
    visit("kernel", kernel);
    visit("dropout", dropout);
  }
};

/// For a training set of that many windows: a small one gets smaller batches and more epochs.
inline TrainOptions tinyhar_recipe(Index windows) {
  TrainOptions options = detail::short_recipe(windows, 32, 16);
  options.optimiser.clip_norm = 1;
  return options;
}

template <class T = float>
Network<T> tinyhar(const TinyHarOptions& options, const Device& device = cpu_device()) {
  constexpr const char* name = "tinyhar";
  detail::require_task(name, options);
  detail::require_positive("tinyhar: filters", options.filters);
  Sequential<T> layers(Reshape<T>({.shape = {options.window, options.channels, 1}}));
  for (const Index stride : {1, 2, 1, 2}) {
    layers
        .add(Conv2D<T>({.filters = options.filters,
                        .kernel = {options.kernel, 1},
                        .stride = {stride, 1},
                        .activation = Nonlinearity::relu}))
        .add(BatchNorm<T>());
  }
  Graph<T> summary;
  summary.merge(
      Merge::sum,
      {summary.add(LastStep<T>(), summary.input),
       summary.add(Sequential<T>(AttentionPool<T>(), Scale<T>({.initial = 0})), summary.input)});
  layers
      .add(Residual<T>(
          Sequential<T>(SelfAttention<T>({.bias = false, .scaled = false, .project = false}),
                        Scale<T>({.initial = 0}))))
      .add(Dropout<T>({options.dropout}))
      .add(Flatten<T>({.keep_time = true}))
      .add(Dense<T>({.units = 2 * options.filters, .activation = Nonlinearity::relu}))
      .add(LSTM<T>({.cells = 2 * options.filters}))
      .add(std::move(summary))
      .add(Dense<T>({.units = options.classes}));
  return detail::on_windows(name, std::move(layers), options, tinyhar_recipe, device);
}

#ifdef HARNN_PRECOMPILED
extern template Network<float> tinyhar(const TinyHarOptions&, const Device&);
#endif

}  // namespace harnn
