#pragma once

// CUDA's streams and library handles, each owned by an object.

#include <cublas_v2.h>
#include <cudnn.h>
#include <limits>

#include <harnn/core/tensor.hpp>

#include "status.hpp"

namespace harnn::detail::cuda {

// A library that fails may leave an error in the runtime too. These clear it, since it would be
// blamed on the next kernel.

inline void check(cublasStatus_t status, const char* doing) {
  if (status == CUBLAS_STATUS_SUCCESS) return;
  cudaGetLastError();
  fail("cuBLAS: ", doing, " failed: ", cublasGetStatusString(status));
}

inline void check(cudnnStatus_t status, const char* doing) {
  if (status == CUDNN_STATUS_SUCCESS) return;
  cudaGetLastError();
  fail("cuDNN: ", doing, " failed: ", cudnnGetErrorString(status));
}

/// cuBLAS and cuDNN count in int.
inline int narrow(Index size) {
  require(size <= std::numeric_limits<int>::max(), "CUDA: the size ", size,
          " is more than cuBLAS and cuDNN take");
  return static_cast<int>(size);
}

/// Whatever `Create(&handle, arguments...)` makes and `Destroy(handle)` ends.
template <class Handle, auto Create, auto Destroy>
class Owned {
 public:
  template <class... Arguments>
  explicit Owned(Arguments... arguments) {
    check(Create(&handle_, arguments...), "creating a handle");
  }
  Owned(const Owned&) = delete;
  Owned& operator=(const Owned&) = delete;
  /// A failure here is an earlier one's, which its own check has reported, or the runtime's
  /// shutdown.
  ~Owned() { Destroy(handle_); }

  operator Handle() const { return handle_; }

 private:
  Handle handle_{};
};

using Stream = Owned<cudaStream_t, cudaStreamCreateWithFlags, cudaStreamDestroy>;
using Event = Owned<cudaEvent_t, cudaEventCreateWithFlags, cudaEventDestroy>;
using Blas = Owned<cublasHandle_t, cublasCreate_v2, cublasDestroy_v2>;
using Dnn = Owned<cudnnHandle_t, cudnnCreate, cudnnDestroy>;

struct DestroyGraph {
  void operator()(cudaGraphExec_t graph) const { cudaGraphExecDestroy(graph); }
};
using GraphExecutable = std::unique_ptr<CUgraphExec_st, DestroyGraph>;

/// Makes a GPU the thread's current one while it lives. The caller's own comes back afterwards.
class OnDevice {
 public:
  explicit OnDevice(int index) : index_(index) {
    check(cudaGetDevice(&before_), "asking for the current GPU");
    if (before_ != index) check(cudaSetDevice(index), "choosing the GPU");
  }
  OnDevice(const OnDevice&) = delete;
  OnDevice& operator=(const OnDevice&) = delete;
  ~OnDevice() {
    if (before_ != index_) cudaSetDevice(before_);
  }

 private:
  int index_;
  int before_ = 0;
};

}  // namespace harnn::detail::cuda
