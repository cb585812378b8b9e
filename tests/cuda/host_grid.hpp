#pragma once

// Lets the kernels' own source compile for the host. A launch runs every thread of the real grid in
// turn, last first, which a kernel that counts on their order would not survive.

#include <cuda_runtime_api.h>

#include "stand_ins.hpp"

// NOLINTBEGIN(readability-identifier-naming): CUDA chose these names.
inline uint3 threadIdx;
inline uint3 blockIdx;
inline dim3 blockDim;
inline dim3 gridDim;
// NOLINTEND(readability-identifier-naming)

namespace harnn::test {

template <class Kernel, class... Arguments>
void run_grid(Kernel kernel, unsigned blocks, unsigned threads, cudaStream_t stream,
              const Arguments&... arguments) {
  gpu::launch(blocks, threads, stream, [=] {
    gridDim = blocks;
    blockDim = threads;
    for (blockIdx.x = blocks; blockIdx.x-- > 0;) {
      for (threadIdx.x = threads; threadIdx.x-- > 0;) kernel(arguments...);
    }
  });
}

}  // namespace harnn::test

#define HARNN_LAUNCH harnn::test::run_grid
