#include <algorithm>
#include <cublas_v2.h>

#include "stand_ins.hpp"

// NOLINTBEGIN(readability-identifier-naming): cuBLAS chose these names.

using namespace harnn::test::gpu;

struct cublasContext {
  cudaStream_t stream = nullptr;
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
  handle->stream = streamId;
  return CUBLAS_STATUS_SUCCESS;
}

cublasStatus_t cublasSetMathMode(cublasHandle_t /*handle*/, cublasMath_t mode) {
  state().blas_tf32 = mode == CUBLAS_TF32_TENSOR_OP_MATH;
  return CUBLAS_STATUS_SUCCESS;
}

/// C = alpha op(A) op(B) + beta C. With beta at 0, C is not read.
cublasStatus_t cublasSgemm_v2(cublasHandle_t handle, cublasOperation_t transa,
                              cublasOperation_t transb, int m, int n, int k, const float* alpha,
                              const float* A, int lda, const float* B, int ldb, const float* beta,
                              float* C, int ldc) {
  const Operand a{A, lda, transa != CUBLAS_OP_N};
  const Operand b{B, ldb, transb != CUBLAS_OP_N};
  if (m <= 0 || n <= 0 || k <= 0 || !a.holds(m, k) || !b.holds(k, n) ||
      !Operand{C, ldc, false}.holds(m, n))
    return CUBLAS_STATUS_INVALID_VALUE;
  enqueue(handle->stream, [=, scale = *alpha, kept = *beta] {
    for (long i = 0; i < long{m} * n; ++i) {
      double sum = 0;
      for (long l = 0; l < k; ++l) sum += double{a(i % m, l)} * b(l, i / m);
      float& out = C[(i % m) + (i / m * ldc)];
      out = (scale * static_cast<float>(sum)) + (kept == 0 ? 0 : kept * out);
    }
  });
  return CUBLAS_STATUS_SUCCESS;
}

// NOLINTEND(readability-identifier-naming)
