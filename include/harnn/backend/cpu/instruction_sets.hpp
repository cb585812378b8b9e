#pragma once

// Compiles the kernels once per instruction set, whatever the compiler's flags. Every other header
// is included here, outside the target regions.

#include <cmath>
#include <cstdint>
#include <cstring>
#include <vector>

#include <harnn/backend/cpu/kernel_table.hpp>
#include <harnn/backend/cpu/target.hpp>

namespace harnn::detail::cpu::portable {
inline constexpr const char* name = "portable";
inline constexpr int width = 4;
inline constexpr int panel_vectors = 2;
#include <harnn/backend/cpu/simd/generic.inl>
// The kernels, over the vectors above.
#include <harnn/backend/cpu/kernels/all.inl>
}  // namespace harnn::detail::cpu::portable

#ifdef __x86_64__
#include <immintrin.h>

HARNN_BEGIN_TARGET("avx2,fma")
namespace harnn::detail::cpu::avx2 {
#include <harnn/backend/cpu/simd/avx2.inl>
// The kernels, over the vectors above.
#include <harnn/backend/cpu/kernels/all.inl>
}  // namespace harnn::detail::cpu::avx2
HARNN_END_TARGET

HARNN_BEGIN_TARGET("avx2,fma,avx512f,avx512dq,avx512vl,avx512bw")
namespace harnn::detail::cpu::avx512 {
#include <harnn/backend/cpu/simd/avx512.inl>
// The kernels, over the vectors above.
#include <harnn/backend/cpu/kernels/all.inl>
}  // namespace harnn::detail::cpu::avx512
HARNN_END_TARGET

#endif

namespace harnn::detail::cpu {

/// Best first.
inline std::vector<const Kernels*> supported_kernels() {
  std::vector<const Kernels*> supported;
#ifdef __x86_64__
  const platform::CpuFeatures features = platform::cpu_features();
  if (features.avx512) supported.push_back(&avx512::kernels);
  if (features.avx2) supported.push_back(&avx2::kernels);
#endif
  supported.push_back(&portable::kernels);
  return supported;
}

}  // namespace harnn::detail::cpu
