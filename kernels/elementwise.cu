#include "launch.cuh"

// Loops over the terms of a merge have a fixed length, so that they unroll and index no array at
// run time.

namespace harnn::detail::cuda {

namespace {
__global__ void empty_kernel() {}
}  // namespace

cudaError_t probe_kernels() {
  cudaFuncAttributes attributes{};
  return cudaFuncGetAttributes(&attributes, reinterpret_cast<const void*>(empty_kernel));
}

void copy_columns(const Queue& queue, const float* from, Index from_stride, float* to,
                  Index to_stride, Matrix block) {
  for_each(queue, block.size(), [=] __device__(Index i) {
    const Index row = i / block.columns;
    const Index column = i % block.columns;
    to[(row * to_stride) + column] = from[(row * from_stride) + column];
  });
}

void transpose(const Queue& queue, const float* from, Matrix shape, float* to) {
  for_each(queue, shape.size(), [=] __device__(Index i) {
    to[i] = from[(i % shape.rows * shape.columns) + (i / shape.rows)];
  });
}

void combine(const Queue& queue, Several<const float*> xs, Several<float> scales, int terms,
             float* y, Index count) {
  for_each(queue, count, [=] __device__(Index i) {
    float sum = 0;
    for (int k = 0; k < max_terms; ++k) sum += k < terms ? scales[k] * xs[k][i] : 0;
    y[i] = sum;
  });
}

void mix(const Queue& queue, const float* weights, Several<const float*> xs, int terms,
         Matrix shape, float* y) {
  for_each(queue, shape.size(), [=] __device__(Index i) {
    float sum = 0;
    for (int k = 0; k < max_terms; ++k)
      sum += k < terms ? weights[(i / shape.columns * terms) + k] * xs[k][i] : 0;
    y[i] = sum;
  });
}

void mix_backward(const Queue& queue, const float* weights, Several<const float*> xs, int terms,
                  Matrix shape, const float* dy, float* dweights, Several<float*> dxs) {
  for (int k = 0; k < terms; ++k) {
    const float* const x = xs[k];
    float* const dx = dxs[k];
    for_each(queue, shape.size(),
             [=] __device__(Index i) { dx[i] = weights[(i / shape.columns * terms) + k] * dy[i]; });
    for_each(queue, shape.rows, [=] __device__(Index row) {
      float sum = 0;
      for (Index i = row * shape.columns; i < (row + 1) * shape.columns; ++i) sum += dy[i] * x[i];
      dweights[(row * terms) + k] = sum;
    });
  }
}

void activate(const Queue& queue, Nonlinearity f, const float* x, const float* bias, Matrix shape,
              float* y) {
  for_each(queue, shape.size(), [=] __device__(Index i) {
    float value = x[i] + (bias != nullptr ? bias[i % shape.columns] : 0);
    if (f == Nonlinearity::relu || f == Nonlinearity::log_relu) value = value < 0 ? 0 : value;
    if (f == Nonlinearity::log_relu) value = logf(value + static_cast<float>(log_relu_floor));
    if (f == Nonlinearity::sigmoid) value = sigmoid(value);
    if (f == Nonlinearity::tanh) value = tanhf(value);
    y[i] = value;
  });
}

void activate_backward(const Queue& queue, Nonlinearity f, const float* y, const float* dy,
                       Index count, float* dx) {
  for_each(queue, count, [=] __device__(Index i) {
    float gradient = dy[i];
    if (f == Nonlinearity::relu) gradient = y[i] > 0 ? gradient : 0;
    if (f == Nonlinearity::log_relu)
      gradient = y[i] > static_cast<float>(log_relu_active) ? gradient / expf(y[i]) : 0;
    if (f == Nonlinearity::sigmoid) gradient *= y[i] * (1 - y[i]);
    if (f == Nonlinearity::tanh) gradient *= 1 - (y[i] * y[i]);
    dx[i] = gradient;
  });
}

/// A thread takes one Philox call, and the eight elements that it decides.
void dropout(const Queue& queue, const DropoutMask* on_device, Index first_element, const float* x,
             Index count, float* y) {
  // A slice of a batch may start within a group.
  const Index before = first_element % DropoutMask::group;
  for_each(queue, divide_up(before + count, DropoutMask::group) * DropoutMask::lanes,
           [=] __device__(Index call) {
             const DropoutMask mask = *on_device;
             const auto scale = static_cast<float>(1 / (1 - mask.rate));
             const std::uint32_t threshold = mask.threshold();
             const Index first = (call / DropoutMask::lanes * DropoutMask::group) +
                                 (call % DropoutMask::lanes) - before;
             const Philox::Words words =
                 Philox::generate(mask.counter(mask.first + first), mask.seed);
             for (Index draw = 0; draw < 8; ++draw) {
               const Index i = first + (draw * DropoutMask::lanes);
               if (i < 0 || i >= count) continue;
               y[i] = DropoutMask::bits(words, draw) >= threshold ? x[i] * scale : 0;
             }
           });
}

}  // namespace harnn::detail::cuda
