#pragma once

// Runs the blocks of a kernel on the host. Each thread has a fibre, which is suspended at a barrier
// or a shuffle. Blocks, and the threads between two barriers, run in a new pseudo-random order each
// time, so a kernel that counts on an order gives a wrong result.

#include <cstddef>
#include <cuda_runtime_api.h>
#include <functional>

// NOLINTBEGIN(readability-identifier-naming): CUDA chose these names.
inline uint3 threadIdx;
inline uint3 blockIdx;
inline dim3 blockDim;
inline dim3 gridDim;
// NOLINTEND(readability-identifier-naming)

namespace harnn::test::gpu {

/// False if the threads of a block, or the lanes of a warp, did not all reach the same barrier or
/// shuffle.
bool run_blocks(unsigned blocks, unsigned threads, const std::function<void()>& kernel);

/// Queues that. A divergent kernel makes the next wait fail, as a fault on a GPU does.
void launch(unsigned blocks, unsigned threads, cudaStream_t stream, std::function<void()> kernel);

/// `line` tells the barriers of a kernel apart.
void barrier(int line, const char* file);
float shuffle_xor(unsigned mask, float value, int offset, int line);

/// The running block's. It starts as NaN, and AddressSanitizer guards its ends.
void* shared_memory(std::size_t bytes);

}  // namespace harnn::test::gpu
