#pragma once

// What `compact` and `tiny` share: strided convolutions over time, pooling, and the output layer.

#include <harnn/infer/form_transform.hpp>
#include <harnn/infer/motion_transform.hpp>
#include <harnn/models/common.hpp>

namespace harnn::detail {

struct StridedCnn {
  std::vector<Index> widths;
  Index kernel;
  Index first_stride;
  /// Whether the maximum over time is a feature too, beside the mean.
  bool maximum;
  double dropout;
  Index classes;
};

/// Each convolution after the first halves the length.
template <class T>
Network<T> strided_cnn(const Shape& input, const StridedCnn& design, NetworkOptions options,
                       const Device& device) {
  within(options.name, [&] { require_positive("first_stride", design.first_stride); });
  Sequential<T> layers;
  Index steps = input[0];
  for (Index wanted = design.first_stride; const Index filters : design.widths) {
    // Short windows stop shrinking, so that something is left to pool.
    const Index stride = steps > 12 ? std::exchange(wanted, 2) : 1;
    layers
        .add(Conv1D<T>({.filters = filters,
                        .kernel = design.kernel,
                        .stride = stride,
                        .padding = same_padding({design.kernel, 1}).height}))
        .add(BatchNorm<T>())
        .add(ReLU<T>());
    steps = divide_up(steps, stride);
  }
  if (design.maximum) {
    Graph<T> pooling;
    pooling.merge(Merge::concatenate, {pooling.add(GlobalPool<T>({Pooling::mean}), pooling.input),
                                       pooling.add(GlobalPool<T>({Pooling::max}), pooling.input)});
    layers.add(std::move(pooling));
  } else {
    layers.add(GlobalPool<T>({Pooling::mean}));
  }
  layers.add(Dropout<T>({design.dropout})).add(Dense<T>({.units = design.classes}));
  return {input, std::move(layers), std::move(options), device};
}

#ifdef HARNN_PRECOMPILED
extern template Network<float> strided_cnn(const Shape&, const StridedCnn&, NetworkOptions,
                                           const Device&);
#endif

/// `transform` may be null.
inline Model strided_model(const Shape& window, const std::shared_ptr<const Transform>& transform,
                           const StridedCnn& design, const NetworkOptions& options,
                           const Device& device) {
  return {
      strided_cnn<float>(transform ? transform->output_shape() : window, design, options, device),
      transform};
}

}  // namespace harnn::detail
