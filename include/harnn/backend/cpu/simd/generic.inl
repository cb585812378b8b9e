// Vectors of `width` floats in the compiler's own extensions: SSE2 on x86-64, NEON on AArch64.
// Each file in this folder defines the same few types and functions.

using Vec [[gnu::vector_size(4 * width)]] = float;
using Words [[gnu::vector_size(4 * width)]] = std::uint32_t;
using Pairs [[gnu::vector_size(4 * width)]] = std::uint64_t;

/// a * b + c, fused where the target can.
[[gnu::always_inline]] inline Vec fma(Vec a, Vec b, Vec c) { return (a * b) + c; }

/// These two pass on a NaN in `x`.
[[gnu::always_inline]] inline Vec at_least(Vec bound, Vec x) { return bound > x ? bound : x; }
[[gnu::always_inline]] inline Vec at_most(Vec bound, Vec x) { return bound < x ? bound : x; }

[[gnu::always_inline]] inline Vec square_root(Vec x) {
  for (int lane = 0; lane < width; ++lane) x[lane] = __builtin_sqrtf(x[lane]);
  return x;
}

/// A store to an aligned address that bypasses the caches, where the target has one. Other threads
/// see such stores only once they are finished.
[[gnu::always_inline]] inline void store_uncached(float* to, Vec x) {
  __builtin_memcpy(to, &x, sizeof x);
}
[[gnu::always_inline]] inline void finish_uncached_stores() {}

/// A bit for each lane that is not 0. NaN is not 0.
[[gnu::always_inline]] inline std::uint32_t nonzero_lanes(Vec x) {
  std::uint32_t bits = 0;
#pragma GCC unroll 16
  for (unsigned lane = 0; lane < width; ++lane) bits |= (x[lane] != 0 ? 1U : 0U) << lane;
  return bits;
}

/// The 64-bit products of the even words.
[[gnu::always_inline]] inline Pairs multiply_even(Pairs a, std::uint32_t b) {
  return (a & 0xFFFFFFFFU) * b;
}

/// Fewer than `width` floats; the other lanes are 0.
[[gnu::noinline]] inline Vec load_some(const float* from, Index count) {
  Vec x{};
  for (Index lane = 0; lane < count; ++lane) x[lane] = from[lane];
  return x;
}

[[gnu::noinline]] inline void store_some(float* to, Vec x, Index count) {
  for (Index lane = 0; lane < count; ++lane) to[lane] = x[lane];
}
