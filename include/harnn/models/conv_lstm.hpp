#pragma once

// The parts that the three convolutional LSTM papers share.

#include <harnn/models/common.hpp>

namespace harnn::detail {

/// Unpadded ReLU convolutions along time, with the same kernels for every sensor channel:
/// [window, channels] to [fewer steps, channels, filters].
template <class T, class Options>
Sequential<T> time_convolutions(const char* model, const Options& options) {
  require_task(model, options);
  within(model, [&] {
    require_positive("convolutions", options.convolutions);
    require_positive("kernel", options.kernel);
    const Index needed = (options.convolutions * (options.kernel - 1)) + 1;
    require(options.window >= needed, "a window of ", options.window, " samples is too short for ",
            options.convolutions, " unpadded convolutions of ", options.kernel,
            " taps, which need ", needed);
  });
  Sequential<T> layers(Reshape<T>({.shape = {options.window, options.channels, 1}}));
  for (Index i = 0; i < options.convolutions; ++i) {
    layers.add(Conv2D<T>({.filters = options.filters,
                          .kernel = {options.kernel, 1},
                          .activation = Nonlinearity::relu,
                          .init = Init::orthogonal}));
  }
  return layers;
}

/// Two LSTMs over the maps, and the output layer on their last step. Dropout comes before the first
/// LSTM at `first_dropout`, and after each at the options' rate.
template <class T, class Options>
void add_recurrent_head(Sequential<T>& layers, const Options& options, double first_dropout) {
  const LSTMOptions lstm{.cells = options.cells, .peepholes = options.peepholes};
  layers.add(Flatten<T>({.keep_time = true}))
      .add(Dropout<T>({first_dropout}))
      .add(LSTM<T>(lstm))
      .add(Dropout<T>({options.dropout}))
      .add(LSTM<T>(lstm))
      .add(LastStep<T>())
      .add(Dropout<T>({options.dropout}))
      .add(Dense<T>({.units = options.classes, .init = Init::orthogonal}));
}

/// Two ReLU dense layers in place of the LSTMs, with dropout before each layer.
template <class T, class Options>
void add_dense_head(Sequential<T>& layers, const Options& options, double dropout) {
  const DenseOptions hidden{
      .units = options.cells, .activation = Nonlinearity::relu, .init = Init::orthogonal};
  layers.add(Flatten<T>());
  for (const DenseOptions& dense :
       {hidden, hidden, {.units = options.classes, .init = Init::orthogonal}}) {
    layers.add(Dropout<T>({dropout})).add(Dense<T>(dense));
  }
}

}  // namespace harnn::detail
