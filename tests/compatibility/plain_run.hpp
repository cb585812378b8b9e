#pragma once

// The run whose checkpoint is kept under v1/.

#include <harnn/nn/layers.hpp>
#include <harnn/train/fit.hpp>

namespace harnn::test {

/// A checkpoint knows its data by checksum, so this data takes nothing from the maths library.
inline Windows plain_windows() {
  Dataset data{.format = {.channels = {"x", "y"}}, .classes = {"low", "high"}, .recordings = {{}}};
  for (int i = 0; i < 640; ++i) {
    const int label = i / 32 % 2;
    data.recordings[0].samples.insert(
        data.recordings[0].samples.end(),
        {static_cast<float>((i * 7 % 11) + (3 * label)), static_cast<float>(i % 5)});
    data.recordings[0].labels.push_back(label);
  }
  return Windows(data, {.length = 16, .step = 16});
}

inline Network<float> plain_network() {
  return {{16, 2},
          Sequential(LSTM({.cells = 3}), BatchNorm(), LastStep(), Dropout(), Dense({.units = 2}))};
}

inline TrainOptions plain_options(const Path& checkpoint) {
  return {.epochs = 3,
          .batch = 8,
          .optimiser = adam(0.01),
          .keep = Keep::last,
          .checkpoint = checkpoint,
          .log = nullptr};
}

}  // namespace harnn::test
