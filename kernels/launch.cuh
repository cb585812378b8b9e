#pragma once

// Every kernel is a function of one index, run over a grid by `for_each`. No thread talks to
// another.

#include <algorithm>
#include <cmath>

#include "kernels.hpp"
#include "status.hpp"

// The tests define this to run the grid on the host.
#ifndef HARNN_LAUNCH
#define HARNN_LAUNCH(kernel, blocks, threads, stream, ...) \
  kernel<<<blocks, threads, 0, stream>>>(__VA_ARGS__)
#endif

namespace harnn::detail::cuda {

inline constexpr unsigned block_size = 256;
/// Enough to fill any GPU. Each thread strides over what is left.
inline constexpr Index most_blocks = 2048;

template <class Body>
__global__ void for_each_kernel(Index count, Body body) {
  const Index stride = Index{gridDim.x} * blockDim.x;
  for (Index i = (Index{blockIdx.x} * blockDim.x) + threadIdx.x; i < count; i += stride) body(i);
}

template <class Body>
void for_each(const Queue& queue, Index count, const Body& body) {
  if (count == 0) return;
  const auto blocks = static_cast<unsigned>(std::min(divide_up(count, block_size), most_blocks));
  HARNN_LAUNCH(for_each_kernel<Body>, blocks, block_size, queue.stream, count, body);
  check(cudaGetLastError(), "launching a kernel");
}

/// sums[j] = scale * the sum over rows i of term(i, j). Neighbouring threads read neighbouring
/// elements.
template <class Term>
void sum_columns(const Queue& queue, Matrix shape, float scale, float* sums, Term term) {
  // About the square root of the rows keeps both passes short.
  const Index balanced = static_cast<Index>(std::sqrt(static_cast<double>(shape.rows))) * 4;
  const Index chunks =
      std::max<Index>(std::min({balanced, shape.rows, partial_size / shape.columns}), 1);
  float* const partial = chunks > 1 ? queue.partial : sums;
  for_each(queue, chunks * shape.columns, [=] __device__(Index i) {
    float sum = 0;
    for (Index row = i / shape.columns; row < shape.rows; row += chunks)
      sum += term(row, i % shape.columns);
    partial[i] = scale * sum;
  });
  if (chunks == 1) return;
  for_each(queue, shape.columns, [=] __device__(Index column) {
    float sum = 0;
    for (Index chunk = 0; chunk < chunks; ++chunk) sum += partial[(chunk * shape.columns) + column];
    sums[column] = sum;
  });
}

__device__ inline float sigmoid(float x) { return 1 / (1 + expf(-x)); }

}  // namespace harnn::detail::cuda
