#pragma once

// What every model header gives its user: the layers, training, scoring and prediction.

#include <harnn/infer/evaluate.hpp>
#include <harnn/infer/stream.hpp>
#include <harnn/nn/layers.hpp>
#include <harnn/train/fit.hpp>

namespace harnn::detail {

template <class Options>
void require_task(const char* model, const Options& options) {
  within(model, [&] {
    require_positive("window", options.window);
    require_positive("channels", options.channels);
    require_positive("classes", options.classes);
  });
}

/// The layers as a network on the options' windows.
template <class T, class Options>
Network<T> on_windows(const char* model, Sequential<T> layers, const Options& options,
                      const Device& device) {
  return {{options.window, options.channels},
          std::move(layers),
          {.name = model, .seed = options.seed},
          device};
}

}  // namespace harnn::detail
