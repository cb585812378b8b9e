#pragma once

// What kernels are written with. Most are a function of one index, run over a grid by `for_each`.

#include <algorithm>
#include <cmath>

#include "kernels.hpp"
#include "status.hpp"

// The tests define these to run the grid on the host.
#ifndef HARNN_LAUNCH
#define HARNN_LAUNCH(kernel, blocks, threads, stream, ...) \
  kernel<<<blocks, threads, 0, stream>>>(__VA_ARGS__)
#define HARNN_PRAGMA(words) _Pragma(#words)
#define HARNN_UNROLL HARNN_PRAGMA(unroll)
#define HARNN_UNROLL_BY(count) HARNN_PRAGMA(unroll count)

/// The block's shared memory.
template <class T>
__device__ T& block_shared() {
  __shared__ T memory;
  return memory;
}
#endif

namespace harnn::detail::cuda {

inline constexpr int warp_size = 32;
inline constexpr unsigned whole_warp = 0xFFFFFFFFU;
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

__device__ inline float sigmoid(float x) { return 1 / (1 + expf(-x)); }

}  // namespace harnn::detail::cuda
