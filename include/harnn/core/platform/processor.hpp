#pragma once

// What differs between processors: their instruction sets, and their floating-point mode.

#include <cstdint>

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

#ifdef __x86_64__
struct CpuidLeaf {
  unsigned a, b, c, d;
};

/// <cpuid.h> is avoided, since its macro __cpuid breaks Windows' <intrin.h>.
inline CpuidLeaf cpuid(unsigned leaf, unsigned subleaf = 0) {
  CpuidLeaf out{};
  // The compiler may keep rbx for itself.
  std::uint64_t b = 0;
  asm volatile("xchgq %%rbx, %1\n\tcpuid\n\txchgq %%rbx, %1"
               : "=a"(out.a), "=&r"(b), "=c"(out.c), "=d"(out.d)
               : "0"(leaf), "2"(subleaf));
  out.b = static_cast<unsigned>(b);
  return out;
}
#endif

inline CpuFeatures cpu_features() {
  CpuFeatures found;
#ifdef __x86_64__
  const auto has = [](unsigned word, auto... bits) { return (((word >> bits & 1U) != 0) && ...); };
  // FMA, OSXSAVE and AVX.
  if (cpuid(0).a < 7 || !has(cpuid(1).c, 12, 27, 28)) return found;
  // The registers that the operating system saves when it switches threads.
  unsigned saved = 0;
  asm volatile("xgetbv" : "=a"(saved) : "c"(0) : "rdx");
  const bool ymm = has(saved, 1, 2);
  const bool zmm = has(saved, 5, 6, 7);
  const CpuidLeaf first = cpuid(7);
  found.avx2 = ymm && has(first.b, 5);
  found.avx512 = found.avx2 && zmm && has(first.b, 16, 17, 30, 31);
  found.avx512_vnni = found.avx512 && has(first.c, 11);
  const CpuidLeaf second = cpuid(7, 1);
  found.avx512_bf16 = found.avx512 && has(second.a, 5);
  found.avx_vnni = found.avx2 && has(second.a, 4);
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
