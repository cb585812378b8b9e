#pragma once

// Two pretend GPUs behind the CUDA, cuBLAS and cuDNN calls that the back end makes.
//
// Their memory can be touched only by work that they run; the host's own reads fault. Work is
// queued, and runs at one of the extremes that CUDA's rules allow, so a missing wait shows as a
// wrong result.

#include <cstddef>
#include <cuda_runtime_api.h>
#include <functional>
#include <string>

namespace harnn::test::gpu {

enum class Schedule : std::uint8_t {
  /// Nothing runs until the host waits for it.
  late,
  /// Everything runs as soon as it is queued.
  early,
  /// Copies from the host do, and all else is late.
  early_uploads,
};

/// What a test may set, and what it can count.
struct State {
  Schedule schedule = Schedule::late;
  /// What counting the devices reports.
  cudaError_t presence = cudaSuccess;
  /// The compute capability, times ten. The kernels load from 75 on.
  int capability = 80;
  std::size_t cudnn_version = 90'100;
  /// Leaves cuDNN only its nondeterministic engine.
  bool only_nondeterministic = false;
  /// Makes cuDNN refuse to be captured.
  bool cudnn_refuses_capture = false;
  /// Makes the next product fail, and leave an error in the runtime.
  bool fail_next_product = false;
  /// The threads of the LSTM's kernels ignore their first (1) or second (2) barrier of each step.
  int skipped_barrier = 0;

  long allocations = 0;
  /// Times that the host blocked.
  long waits = 0;
  /// Blocks and handles not yet freed.
  long alive = 0;
  long pinned_uploads = 0;
  /// Kernels, library calls, and copies and clearings within a GPU, that were launched singly.
  long launches = 0;
  long graph_launches = 0;
  /// How many of those the last graph that was launched holds.
  long graph_size = 0;
  long backward_plans = 0;
  bool blas_tf32 = false;
  /// The engine of the last convolution that ran.
  long last_engine = -1;
  /// Milliseconds that convolutions have taken, which is what events measure.
  float clock = 0;
};

State& state();

/// Whether the bytes lie within one block of the current GPU's memory.
bool owns(const void* first, std::size_t bytes);

bool is_capturing(cudaStream_t stream);
/// Sets the error that `cudaGetLastError` returns.
cudaError_t failure(cudaError_t error);

/// The stream must belong to the current GPU, and must not be the legacy one.
cudaError_t enqueue(cudaStream_t stream, std::function<void()> work);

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
