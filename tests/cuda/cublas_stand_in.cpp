#include <algorithm>
#include <cublas_v2.h>
#include <utility>

#include "stand_ins.hpp"

// NOLINTBEGIN(readability-identifier-naming): cuBLAS chose these names.

using namespace harnn::test::gpu;

struct cublasContext {
  cudaStream_t stream = nullptr;
  bool has_workspace = false;
};

namespace {

/// A column-major matrix, as an operation presents it.
struct Operand {
  const float* data;
  long leading;
  bool transposed;

  float operator()(long row, long column) const {
    return transposed ? data[column + (row * leading)] : data[row + (column * leading)];
  }

  bool holds(long rows, long columns) const {
    if (transposed) std::swap(rows, columns);
    return leading >= std::max(rows, 1L) &&
           owns(data, (((columns - 1) * leading) + rows) * sizeof(float));
  }
};

}  // namespace

const char* cublasGetStatusString(cublasStatus_t /*status*/) {
  return "the stand-in refused the call";
}
cublasStatus_t cublasCreate_v2(cublasHandle_t* handle) {
  return create<cublasContext, cublasStatus_t>(handle);
}
cublasStatus_t cublasDestroy_v2(cublasHandle_t handle) {
  return destroy<cublasContext, cublasStatus_t>(handle);
}

cublasStatus_t cublasSetStream_v2(cublasHandle_t handle, cudaStream_t streamId) {
  *handle = {.stream = streamId};
  return CUBLAS_STATUS_SUCCESS;
}

cublasStatus_t cublasSetWorkspace_v2(cublasHandle_t handle, void* workspace,
                                     size_t workspaceSizeInBytes) {
  handle->has_workspace = owns(workspace, workspaceSizeInBytes);
  return handle->has_workspace ? CUBLAS_STATUS_SUCCESS : CUBLAS_STATUS_INVALID_VALUE;
}

cublasStatus_t cublasSetMathMode(cublasHandle_t /*handle*/, cublasMath_t mode) {
  state().blas_tf32 = mode == CUBLAS_TF32_TENSOR_OP_MATH;
  return CUBLAS_STATUS_SUCCESS;
}

/// C = alpha op(A) op(B) + beta C, summed in float. With beta at 0, C is not read.
cublasStatus_t cublasSgemmStridedBatched(cublasHandle_t handle, cublasOperation_t transa,
                                         cublasOperation_t transb, int m, int n, int k,
                                         const float* alpha, const float* A, int lda,
                                         long long strideA, const float* B, int ldb,
                                         long long strideB, const float* beta, float* C, int ldc,
                                         long long strideC, int batchCount) {
  const auto left = [=](long i) { return Operand{A + (i * strideA), lda, transa != CUBLAS_OP_N}; };
  const auto right = [=](long i) { return Operand{B + (i * strideB), ldb, transb != CUBLAS_OP_N}; };
  for (const long i : {0, batchCount - 1}) {
    if (std::min({m, n, k, batchCount}) <= 0 || !left(i).holds(m, k) || !right(i).holds(k, n) ||
        !Operand{C + (i * strideC), ldc, false}.holds(m, n))
      return CUBLAS_STATUS_INVALID_VALUE;
  }
  // Without a workspace it would allocate one within the graph.
  if (std::exchange(state().fail_next_product, false) ||
      (is_capturing(handle->stream) && !handle->has_workspace)) {
    failure(cudaErrorMemoryAllocation);
    return CUBLAS_STATUS_ALLOC_FAILED;
  }
  const cudaError_t status = enqueue(handle->stream, [=, scale = *alpha, kept = *beta] {
    for (long product = 0; product < batchCount; ++product) {
      const Operand a = left(product);
      const Operand b = right(product);
      for (long i = 0; i < long{m} * n; ++i) {
        float sum = 0;
        for (long l = 0; l < k; ++l) sum += a(i % m, l) * b(l, i / m);
        float& out = C[(product * strideC) + (i % m) + (i / m * ldc)];
        out = (scale * sum) + (kept == 0 ? 0 : kept * out);
      }
    }
  });
  return status == cudaSuccess ? CUBLAS_STATUS_SUCCESS : CUBLAS_STATUS_EXECUTION_FAILED;
}

cublasStatus_t cublasSgemm_v2(cublasHandle_t handle, cublasOperation_t transa,
                              cublasOperation_t transb, int m, int n, int k, const float* alpha,
                              const float* A, int lda, const float* B, int ldb, const float* beta,
                              float* C, int ldc) {
  return cublasSgemmStridedBatched(handle, transa, transb, m, n, k, alpha, A, lda, 0, B, ldb, 0,
                                   beta, C, ldc, 0, 1);
}

// NOLINTEND(readability-identifier-naming)
