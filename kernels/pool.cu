#include "launch.cuh"

namespace harnn::detail::cuda {
namespace {

struct Place {
  Index sample;
  Index row;
  Index column;
  Index channel;
};

__device__ Place place_of(Index element, Extent map, Index channels) {
  const Index position = element / channels;
  return {position / map.width / map.height, position / map.width % map.height,
          position % map.width, element % channels};
}

__device__ Index element_at(const Place& place, Extent map, Index channels) {
  return (((((place.sample * map.height) + place.row) * map.width) + place.column) * channels) +
         place.channel;
}

/// The input element under one tap of an output's kernel.
__device__ Index under(const PoolShape& shape, const Place& out, Index tap) {
  return element_at({out.sample, (out.row * shape.stride.height) + (tap / shape.kernel.width),
                     (out.column * shape.stride.width) + (tap % shape.kernel.width), out.channel},
                    shape.input, shape.channels);
}

/// The first of the largest; NaN counts as the largest.
__device__ Index largest_under(const PoolShape& shape, const Place& out, const float* x) {
  Index best = under(shape, out, 0);
  for (Index tap = 1; tap < shape.kernel.height * shape.kernel.width; ++tap) {
    const Index i = under(shape, out, tap);
    if (x[i] > x[best] || std::isnan(x[i])) best = i;
  }
  return best;
}

/// The first output along an axis whose kernel reaches the input at `at`.
__device__ Index first_reaching(Index at, Index kernel, Index stride) {
  return at < kernel ? 0 : ((at - kernel) / stride) + 1;
}

}  // namespace

void pool(const Queue& queue, PoolShape shape, const float* x, float* y) {
  const Index taps = shape.kernel.height * shape.kernel.width;
  for_each(queue, shape.batch * shape.output.height * shape.output.width * shape.channels,
           [=] __device__(Index i) {
             const Place out = place_of(i, shape.output, shape.channels);
             if (shape.kind == Pooling::max) {
               y[i] = x[largest_under(shape, out, x)];
               return;
             }
             float sum = 0;
             for (Index tap = 0; tap < taps; ++tap) sum += x[under(shape, out, tap)];
             y[i] = sum / static_cast<float>(taps);
           });
}

/// Each input gathers from the outputs that cover it, so no two threads write one element.
void pool_backward(const Queue& queue, PoolShape shape, const float* x, const float* dy,
                   float* dx) {
  const float share = shape.kind == Pooling::mean
                          ? 1 / static_cast<float>(shape.kernel.height * shape.kernel.width)
                          : 1;
  for_each(queue, shape.batch * shape.input.height * shape.input.width * shape.channels,
           [=] __device__(Index i) {
             const Place in = place_of(i, shape.input, shape.channels);
             Place out = in;
             float sum = 0;
             for (out.row = first_reaching(in.row, shape.kernel.height, shape.stride.height);
                  out.row < shape.output.height && out.row * shape.stride.height <= in.row;
                  ++out.row) {
               for (out.column = first_reaching(in.column, shape.kernel.width, shape.stride.width);
                    out.column < shape.output.width && out.column * shape.stride.width <= in.column;
                    ++out.column) {
                 if (shape.kind == Pooling::mean || largest_under(shape, out, x) == i)
                   sum += dy[element_at(out, shape.output, shape.channels)];
               }
             }
             dx[i] = share * sum;
           });
}

}  // namespace harnn::detail::cuda
