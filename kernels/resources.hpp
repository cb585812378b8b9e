#pragma once

// CUDA's memory, streams and library handles, each owned by an object.

#include <cublas_v2.h>
#include <cudnn.h>
#include <limits>

#include <harnn/core/tensor.hpp>

#include "status.hpp"

namespace harnn::detail::cuda {

inline void check(cublasStatus_t status, const char* doing) {
  if (status != CUBLAS_STATUS_SUCCESS)
    fail("cuBLAS: ", doing, " failed: ", cublasGetStatusString(status));
}

inline void check(cudnnStatus_t status, const char* doing) {
  if (status != CUDNN_STATUS_SUCCESS)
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
using FilterDescriptor =
    Owned<cudnnFilterDescriptor_t, cudnnCreateFilterDescriptor, cudnnDestroyFilterDescriptor>;
using ConvolutionDescriptor = Owned<cudnnConvolutionDescriptor_t, cudnnCreateConvolutionDescriptor,
                                    cudnnDestroyConvolutionDescriptor>;
using TensorDescriptor =
    Owned<cudnnTensorDescriptor_t, cudnnCreateTensorDescriptor, cudnnDestroyTensorDescriptor>;

/// Of maps [batch, height, width, channels].
class MapsDescriptor : public TensorDescriptor {
 public:
  explicit MapsDescriptor(const Shape& shape) {
    narrow(shape.elements());
    check(cudnnSetTensor4dDescriptor(*this, CUDNN_TENSOR_NHWC, CUDNN_DATA_FLOAT, narrow(shape[0]),
                                     narrow(shape[3]), narrow(shape[1]), narrow(shape[2])),
          "describing a tensor");
  }
};

/// Its copies use the default stream, so they wait for the back ends' work and hold up what
/// follows.
class DeviceMemory final : public Memory {
 public:
  void* allocate(std::size_t bytes) const override {
    void* block = nullptr;
    check(cudaMalloc(&block, bytes),
          text(grouped(static_cast<Index>(bytes)), " bytes on the GPU").c_str());
    return block;
  }
  void release(void* block, std::size_t /*bytes*/) const noexcept override { cudaFree(block); }
  void copy(const void* from, void* to, std::size_t bytes) const override {
    check(cudaMemcpy(to, from, bytes, cudaMemcpyDefault), "a copy");
  }
  void zero(void* block, std::size_t bytes) const override {
    if (bytes > 0) check(cudaMemset(block, 0, bytes), "clearing memory");
  }
};

/// Host memory that the GPU can read without the host's help.
class PinnedMemory final : public Memory {
 public:
  void* allocate(std::size_t bytes) const override {
    void* block = nullptr;
    check(cudaHostAlloc(&block, bytes, cudaHostAllocDefault), "a pinned buffer");
    return block;
  }
  void release(void* block, std::size_t /*bytes*/) const noexcept override { cudaFreeHost(block); }
};

inline constinit const DeviceMemory device_memory{};
inline constinit const PinnedMemory pinned_memory{};

/// A buffer that only grows.
class Scratch {
 public:
  explicit Scratch(const Memory& memory = device_memory) : memory_(&memory) {}

  float* reserve(Index count) {
    if (count > capacity_) {
      capacity_ = 0;
      data_.reset();
      data_ = allocate<float>(count, *memory_);
      capacity_ = count;
    }
    return data_.get();
  }

 private:
  const Memory* memory_;
  Buffer<float> data_;
  Index capacity_ = 0;
};

}  // namespace harnn::detail::cuda
