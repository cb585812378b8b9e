#pragma once

#include <algorithm>
#include <cstdint>

#include <harnn/core/config.hpp>

#ifdef _OPENMP
#include <omp.h>
#endif

namespace harnn::detail::cpu {

inline constexpr int max_threads = 1024;

inline int default_threads() {
#ifdef _OPENMP
  return std::min(omp_get_max_threads(), max_threads);
#else
  return 1;
#endif
}

/// Treats denormal numbers as 0 on this thread while it lives. Vanishing LSTM gradients are full of
/// them, and each would cost a microcode assist.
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

/// The share of the work that one thread gets.
struct Part {
  int index;
  Index first;
  Index last;

  Index size() const { return last - first; }
};

[[gnu::noinline]] inline void run_parts(int parts, Index items, Index grain, const void* work,
                                        void (*call)(const void*, const Part&)) {
  const Index grains = divide_up(items, grain);
  const auto run = [&](int index) {
    const FlushDenormals flush;
    const Share own = even_share(grains, index, parts);
    call(work, {.index = index,
                .first = std::min(items, own.first * grain),
                .last = std::min(items, (own.first + own.size) * grain)});
  };
  if (parts == 1) {
    run(0);
    return;
  }
#ifdef _OPENMP
#pragma omp parallel for num_threads(parts) schedule(static, 1)
#endif
  for (int index = 0; index < parts; ++index) run(index);
}

/// Cuts `items` into `parts` even ranges at multiples of `grain`, and calls `work(part)` for each.
/// The cut does not depend on how many threads OpenMP grants, so neither do the results.
/// `work` must not throw.
template <class Work>
void parallel(int parts, Index items, Index grain, const Work& work) {
  run_parts(parts, items, grain, &work, [](const void* erased, const Part& part) {
    (*static_cast<const Work*>(erased))(part);
  });
}

}  // namespace harnn::detail::cpu
