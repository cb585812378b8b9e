#pragma once

#include <harnn/backend/cpu/instruction_sets.hpp>
#include <harnn/backend/cpu/int8/backend.hpp>
#include <harnn/backend/cpu_int8.hpp>

#ifdef __x86_64__
HARNN_BEGIN_TARGET("avx2,fma")
namespace harnn::detail::cpu::avx2::int8 {
inline constexpr int gain = 2;
[[gnu::always_inline]] inline Words dot_bytes(Words a, Words b, Words sum) {
  const __m256i pairs =
      _mm256_maddubs_epi16(__builtin_bit_cast(__m256i, a), __builtin_bit_cast(__m256i, b));
  return sum + __builtin_bit_cast(Words, _mm256_madd_epi16(pairs, _mm256_set1_epi16(1)));
}
#include <harnn/backend/cpu/kernels/int8.inl>
}  // namespace harnn::detail::cpu::avx2::int8
HARNN_END_TARGET

HARNN_BEGIN_TARGET("avx2,fma,avxvnni")
namespace harnn::detail::cpu::avx2::vnni {
inline constexpr int gain = 4;
[[gnu::always_inline]] inline Words dot_bytes(Words a, Words b, Words sum) {
  return __builtin_bit_cast(Words, _mm256_dpbusd_avx_epi32(__builtin_bit_cast(__m256i, sum),
                                                           __builtin_bit_cast(__m256i, a),
                                                           __builtin_bit_cast(__m256i, b)));
}
#include <harnn/backend/cpu/kernels/int8.inl>
}  // namespace harnn::detail::cpu::avx2::vnni
HARNN_END_TARGET

HARNN_BEGIN_TARGET("avx2,fma,avx512f,avx512dq,avx512vl,avx512bw,avx512vnni")
namespace harnn::detail::cpu::avx512::vnni {
inline constexpr int gain = 4;
[[gnu::always_inline]] inline Words dot_bytes(Words a, Words b, Words sum) {
  return __builtin_bit_cast(
      Words, _mm512_dpbusd_epi32(__builtin_bit_cast(__m512i, sum), __builtin_bit_cast(__m512i, a),
                                 __builtin_bit_cast(__m512i, b)));
}
#include <harnn/backend/cpu/kernels/int8.inl>
}  // namespace harnn::detail::cpu::avx512::vnni
HARNN_END_TARGET
#elif defined(__ARM_FEATURE_DOTPROD)
#include <arm_neon.h>

namespace harnn::detail::cpu::portable::neon {
inline constexpr int gain = 4;
[[gnu::always_inline]] inline Words dot_bytes(Words a, Words b, Words sum) {
  return __builtin_bit_cast(
      Words, vdotq_s32(__builtin_bit_cast(int32x4_t, sum), __builtin_bit_cast(int8x16_t, a),
                       __builtin_bit_cast(int8x16_t, b)));
}
#include <harnn/backend/cpu/kernels/int8.inl>
}  // namespace harnn::detail::cpu::portable::neon
#endif

namespace harnn {

HARNN_INLINE Device cpu_int8_device([[maybe_unused]] int threads) {
  using namespace detail::cpu;
#ifdef __x86_64__
  const detail::platform::CpuFeatures features = detail::platform::cpu_features();
  if (features.avx512_vnni) {
    static constexpr Kernels kernels = renamed(avx512::kernels, "avx512 vnni int8");
    return Device(std::make_shared<Int8Driver>(kernels, avx512::vnni::int8_kernels, threads));
  }
  if (features.avx_vnni) {
    static constexpr Kernels kernels = renamed(avx2::kernels, "avx2 vnni int8");
    return Device(std::make_shared<Int8Driver>(kernels, avx2::vnni::int8_kernels, threads));
  }
  if (features.avx2) {
    static constexpr Kernels kernels = renamed(avx2::kernels, "avx2 int8");
    return Device(std::make_shared<Int8Driver>(kernels, avx2::int8::int8_kernels, threads));
  }
#elif defined(__ARM_FEATURE_DOTPROD)
  static constexpr Kernels kernels = renamed(portable::kernels, "neon int8");
  return Device(std::make_shared<Int8Driver>(kernels, portable::neon::int8_kernels, threads));
#endif
  detail::fail(
      "int8 needs AVX2, or on ARM a build with dot products (-march=armv8.2-a+dotprod); use fp32 "
      "here");
}

}  // namespace harnn
