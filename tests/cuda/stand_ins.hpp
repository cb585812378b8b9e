#pragma once

// A pretend GPU behind the CUDA, cuBLAS and cuDNN calls that the back end makes.
//
// Its memory can be touched only by work that it runs; the host's own reads fault. Work is queued,
// and runs as late as CUDA's rules allow, so a missing wait shows as a wrong result.

#include <cstddef>
#include <cuda_runtime_api.h>
#include <functional>

namespace harnn::test::gpu {

struct State {
  /// What counting the devices reports.
  cudaError_t presence = cudaSuccess;
  long allocations = 0;
  /// Times that the host blocked.
  long waits = 0;
  /// Blocks and handles not yet freed.
  long alive = 0;
  long pinned_uploads = 0;
  bool blas_tf32 = false;
  bool dnn_tf32 = false;
};

State& state();

/// Whether the bytes lie within one block of device memory.
bool owns(const void* first, std::size_t bytes);

void enqueue(cudaStream_t stream, std::function<void()> work);
void launch(unsigned blocks, unsigned threads, cudaStream_t stream, std::function<void()> work);

/// A library's handle is a pointer to a `T`.
template <class T, class Status>
Status create(T** handle) {
  *handle = new T();
  ++state().alive;
  return {};
}

template <class T, class Status>
Status destroy(T* handle) {
  delete handle;
  --state().alive;
  return {};
}

}  // namespace harnn::test::gpu
