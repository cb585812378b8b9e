#pragma once

// Lets the kernels' own source compile for the host.

#include "blocks.hpp"

namespace harnn::test {

template <class Kernel, class... Arguments>
void run_grid(Kernel kernel, unsigned blocks, unsigned threads, cudaStream_t stream,
              const Arguments&... arguments) {
  gpu::launch(blocks, threads, stream, [=] { kernel(arguments...); });
}

}  // namespace harnn::test

template <class T>
T& block_shared() {
  static_assert(sizeof(T) <= 48 << 10, "a block has 48 kB of static shared memory");
  return *static_cast<T*>(harnn::test::gpu::shared_memory(sizeof(T)));
}

// NOLINTBEGIN(bugprone-reserved-identifier, readability-identifier-naming): CUDA chose these names.
#define HARNN_LAUNCH harnn::test::run_grid
#define HARNN_UNROLL
#define HARNN_UNROLL_BY(count)
#undef __grid_constant__
#define __grid_constant__
#define __syncthreads() harnn::test::gpu::barrier(__LINE__, __FILE__)
#define __shfl_xor_sync(mask, value, offset) \
  harnn::test::gpu::shuffle_xor(mask, value, offset, __LINE__)
#define __ldg(pointer) (*(pointer))
#undef __launch_bounds__
#define __launch_bounds__(...)
// On the host it would be a private variable of each thread.
#undef __shared__
#define __shared__ use_block_shared_instead
// NOLINTEND(bugprone-reserved-identifier, readability-identifier-naming)
