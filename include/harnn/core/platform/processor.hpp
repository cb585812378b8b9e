#pragma once

// What differs between processors: their instruction sets, and their floating-point mode.

#include <cstdint>

#ifdef __x86_64__
#include <cpuid.h>
#endif

namespace harnn::detail::platform {

/// The x86 extensions that both the processor and the operating system support.
struct CpuFeatures {
  /// With FMA.
  bool avx2 = false;
  /// F, DQ, BW and VL.
  bool avx512 = false;
  bool avx512_bf16 = false;
  bool avx512_vnni = false;
  bool avx_vnni = false;
};

inline CpuFeatures cpu_features() {
  CpuFeatures found;
#ifdef __x86_64__
  unsigned a = 0;
  unsigned b = 0;
  unsigned c = 0;
  unsigned d = 0;
  const auto has = [](unsigned word, unsigned bits) { return (word & bits) == bits; };
  if (__get_cpuid(1, &a, &b, &c, &d) == 0 || !has(c, bit_OSXSAVE | bit_AVX | bit_FMA)) return found;
  // The registers that the operating system saves when it switches threads.
  unsigned saved = 0;
  asm volatile("xgetbv" : "=a"(saved), "=d"(d) : "c"(0));
  constexpr unsigned ymm = 0x06;
  constexpr unsigned zmm = 0xE6;
  if (__get_cpuid_count(7, 0, &a, &b, &c, &d) == 0) return found;
  found.avx2 = has(saved, ymm) && has(b, bit_AVX2);
  found.avx512 = found.avx2 && has(saved, zmm) &&
                 has(b, bit_AVX512F | bit_AVX512DQ | bit_AVX512BW | bit_AVX512VL);
  found.avx512_vnni = found.avx512 && has(c, bit_AVX512VNNI);
  if (__get_cpuid_count(7, 1, &a, &b, &c, &d) == 0) return found;
  found.avx512_bf16 = found.avx512 && has(a, bit_AVX512BF16);
  found.avx_vnni = found.avx2 && has(a, bit_AVXVNNI);
#endif
  return found;
}

/// Tells the processor that this thread is waiting in a loop.
inline void pause() {
#if defined(__x86_64__)
  __builtin_ia32_pause();
#elif defined(__aarch64__)
  asm volatile("yield");
#endif
}

/// Treats denormal numbers as 0 on this thread while it lives. Vanishing LSTM gradients are full of
/// them, and each would take a hundred cycles or more.
class FlushDenormals {
 public:
  FlushDenormals() : saved_(read()) { write(saved_ | flags); }
  ~FlushDenormals() { write(saved_); }
  FlushDenormals(const FlushDenormals&) = delete;
  FlushDenormals& operator=(const FlushDenormals&) = delete;

 private:
#if defined(__x86_64__)
  static constexpr std::uint64_t flags = 0x8040;  // flush to zero, denormals are zero
  static std::uint64_t read() { return __builtin_ia32_stmxcsr(); }
  static void write(std::uint64_t state) { __builtin_ia32_ldmxcsr(static_cast<unsigned>(state)); }
#elif defined(__aarch64__)
  static constexpr std::uint64_t flags = 1U << 24U;
  static std::uint64_t read() {
    std::uint64_t state = 0;
    asm volatile("mrs %0, fpcr" : "=r"(state));
    return state;
  }
  static void write(std::uint64_t state) { asm volatile("msr fpcr, %0" : : "r"(state) : "memory"); }
#else
  static constexpr std::uint64_t flags = 0;
  static std::uint64_t read() { return 0; }
  static void write(std::uint64_t /*state*/) {}
#endif
  std::uint64_t saved_;
};

}  // namespace harnn::detail::platform
