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

}  // namespace harnn::detail
