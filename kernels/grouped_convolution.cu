// Convolutions in groups. The weight is [taps, channels of a group, filters].

#include "sums.cuh"

namespace harnn::detail::cuda {
namespace {

__host__ __device__ Index area(Extent extent) { return extent.height * extent.width; }

__device__ Index group_filters(const GroupedShape& shape) {
  return shape.filters / (shape.channels / shape.group_channels);
}

/// The position in the input that lies under a tap at a position of the output, or -1 in the
/// padding. Positions count through the whole batch.
__device__ Index under_tap(const GroupedShape& shape, Index position, Index tap) {
  const KernelGeometry& geometry = shape.geometry;
  const Index row = (position % area(shape.output) / shape.output.width * geometry.stride.height) +
                    (tap / geometry.kernel.width * geometry.dilation.height) -
                    geometry.padding.height;
  const Index column = (position % shape.output.width * geometry.stride.width) +
                       (tap % geometry.kernel.width * geometry.dilation.width) -
                       geometry.padding.width;
  if (row < 0 || row >= shape.input.height || column < 0 || column >= shape.input.width) return -1;
  return (position / area(shape.output) * area(shape.input)) + (row * shape.input.width) + column;
}

/// The reverse: the position in the output whose tap lies on a position of the input, or -1.
__device__ Index above_tap(const GroupedShape& shape, Index position, Index tap) {
  const KernelGeometry& geometry = shape.geometry;
  const Index down = (position % area(shape.input) / shape.input.width) + geometry.padding.height -
                     (tap / geometry.kernel.width * geometry.dilation.height);
  const Index across = (position % shape.input.width) + geometry.padding.width -
                       (tap % geometry.kernel.width * geometry.dilation.width);
  const Index row = down / geometry.stride.height;
  const Index column = across / geometry.stride.width;
  if (down < 0 || across < 0 || down % geometry.stride.height != 0 ||
      across % geometry.stride.width != 0 || row >= shape.output.height ||
      column >= shape.output.width)
    return -1;
  return (position / area(shape.input) * area(shape.output)) + (row * shape.output.width) + column;
}

}  // namespace

void convolve_groups(const Queue& queue, GroupedShape shape, const float* x, const float* weight,
                     const float* bias, float* y) {
  for_each(queue, shape.batch * area(shape.output) * shape.filters, [=] __device__(Index i) {
    const Index filter = i % shape.filters;
    const Index first = filter / group_filters(shape) * shape.group_channels;
    float sum = bias[filter];
    for (Index tap = 0; tap < area(shape.geometry.kernel); ++tap) {
      const Index from = under_tap(shape, i / shape.filters, tap);
      for (Index c = 0; from >= 0 && c < shape.group_channels; ++c)
        sum += x[(from * shape.channels) + first + c] *
               weight[(((tap * shape.group_channels) + c) * shape.filters) + filter];
    }
    y[i] = sum;
  });
}

void convolve_groups_backward(const Queue& queue, GroupedShape shape, const float* x,
                              const float* weight, const float* dz, float* dx, float* dweight) {
  const Index weights = area(shape.geometry.kernel) * shape.group_channels * shape.filters;
  sum_columns(
      queue, {shape.batch * area(shape.output), weights}, 1, dweight,
      [=] __device__(Index position, Index k) -> float {
        const Index filter = k % shape.filters;
        const Index from = under_tap(shape, position, k / shape.filters / shape.group_channels);
        const Index channel = (filter / group_filters(shape) * shape.group_channels) +
                              (k / shape.filters % shape.group_channels);
        if (from < 0) return 0;
        return x[(from * shape.channels) + channel] * dz[(position * shape.filters) + filter];
      });
  if (dx == nullptr) return;
  for_each(queue, shape.batch * area(shape.input) * shape.channels, [=] __device__(Index i) {
    const Index channel = i % shape.channels;
    const Index first = channel / shape.group_channels * group_filters(shape);
    float sum = 0;
    for (Index tap = 0; tap < area(shape.geometry.kernel); ++tap) {
      const Index to = above_tap(shape, i / shape.channels, tap);
      const Index row = (tap * shape.group_channels) + (channel % shape.group_channels);
      for (Index f = first; to >= 0 && f < first + group_filters(shape); ++f)
        sum += weight[(row * shape.filters) + f] * dz[(to * shape.filters) + f];
    }
    dx[i] = sum;
  });
}

}  // namespace harnn::detail::cuda
