#pragma once

// Matrix products through cuBLAS.

#include "kernels.hpp"
#include "resources.hpp"

namespace harnn::detail::cuda {

/// A row-major matrix, or its transpose, as a factor of a product.
struct Factor {
  const float* data;
  Index stride;
  bool transposed = false;
  /// From one matrix of a batch to the next.
  Index step = 0;

  bool operator==(const Factor&) const = default;
};

/// c = a b + beta c, `count` times.
struct Product {
  Matrix shape;
  Index depth;
  Factor a;
  Factor b;
  float* c;
  Index c_stride;
  float beta = 0;
  Index count = 1;

  bool operator==(const Product&) const = default;
};

/// cuBLAS is column-major, where the same memory reads c' = b' a'.
inline void multiply(const Queue& /*queue*/, cublasHandle_t blas, Product p) {
  const float alpha = 1;
  const auto operation = [](const Factor& factor) {
    return factor.transposed ? CUBLAS_OP_T : CUBLAS_OP_N;
  };
  const auto [rows, columns] = p.shape;
  check(p.count == 1
            ? cublasSgemm(blas, operation(p.b), operation(p.a), narrow(columns), narrow(rows),
                          narrow(p.depth), &alpha, p.b.data, narrow(p.b.stride), p.a.data,
                          narrow(p.a.stride), &p.beta, p.c, narrow(p.c_stride))
            : cublasSgemmStridedBatched(blas, operation(p.b), operation(p.a), narrow(columns),
                                        narrow(rows), narrow(p.depth), &alpha, p.b.data,
                                        narrow(p.b.stride), p.b.step, p.a.data, narrow(p.a.stride),
                                        p.a.step, &p.beta, p.c, narrow(p.c_stride),
                                        rows * p.c_stride, narrow(p.count)),
        "a matrix product");
}

}  // namespace harnn::detail::cuda
