#pragma once

#include <harnn/backend/cpu/backend.hpp>
#include <harnn/backend/cpu/instruction_sets.hpp>
#include <harnn/backend/cpu_bf16.hpp>

#ifdef __x86_64__
HARNN_BEGIN_TARGET("avx2,fma,avx512f,avx512dq,avx512vl,avx512bw,avx512bf16")
namespace harnn::detail::cpu::avx512::bf16 {

[[gnu::always_inline]] inline Vec dot_pairs(Words a, Words b, Vec sum) {
  return _mm512_dpbf16_ps(sum, __builtin_bit_cast(__m512bh, a), __builtin_bit_cast(__m512bh, b));
}

#include <harnn/backend/cpu/kernels/bf16.inl>

}  // namespace harnn::detail::cpu::avx512::bf16
HARNN_END_TARGET
#endif

namespace harnn {

HARNN_INLINE Device cpu_bf16_device([[maybe_unused]] int threads) {
#ifdef __x86_64__
  using namespace detail::cpu;
  if (detail::platform::cpu_features().avx512_bf16) {
    static constexpr Kernels kernels =
        with_multiply(avx512::kernels, "avx512 bf16", avx512::bf16::multiply_rounded);
    return Device(std::make_shared<CpuDriver>(kernels, threads));
  }
#endif
  detail::fail(
      "bf16 needs a processor with AVX-512 BF16 (AMD Zen 4, Intel Sapphire Rapids, or later); use "
      "fp32 on this one");
}

}  // namespace harnn
