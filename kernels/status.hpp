#pragma once

#include <cuda_runtime_api.h>

#include <harnn/core/error.hpp>

namespace harnn::detail::cuda {

inline void check(cudaError_t status, const char* doing) {
  if (status == cudaSuccess) return;
  // Clears the error, which would otherwise be blamed on the next kernel.
  cudaGetLastError();
  require(status != cudaErrorInsufficientDriver,
          "CUDA: there is no NVIDIA driver, or it is too old for this build");
  require(status != cudaErrorNoDevice, "CUDA: the driver sees no GPU; check CUDA_VISIBLE_DEVICES");
  require(status != cudaErrorMemoryAllocation, "CUDA: no memory is left for ", doing,
          "; try a smaller batch");
  fail("CUDA: ", doing, " failed: ", cudaGetErrorString(status));
}

}  // namespace harnn::detail::cuda
