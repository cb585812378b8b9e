// The functions of generic.inl for AVX-512. A 6 x 64 tile takes 24 of its 32 registers.
// The zero-masked forms are used because GCC 12 warns about the plain ones' undefined operand.

inline constexpr const char* name = "avx512";
inline constexpr int width = 16;
inline constexpr int panel_vectors = 4;

using Vec [[gnu::vector_size(64)]] = float;
using Words [[gnu::vector_size(64)]] = std::uint32_t;
using Pairs [[gnu::vector_size(64)]] = std::uint64_t;

inline constexpr __mmask16 all_lanes = 0xFFFF;

[[gnu::always_inline]] inline Vec fma(Vec a, Vec b, Vec c) { return _mm512_fmadd_ps(a, b, c); }
[[gnu::always_inline]] inline Vec at_least(Vec bound, Vec x) {
  return _mm512_maskz_max_ps(all_lanes, bound, x);
}
[[gnu::always_inline]] inline Vec at_most(Vec bound, Vec x) {
  return _mm512_maskz_min_ps(all_lanes, bound, x);
}
[[gnu::always_inline]] inline Vec square_root(Vec x) { return _mm512_maskz_sqrt_ps(all_lanes, x); }

[[gnu::always_inline]] inline void store_uncached(float* to, Vec x) { _mm512_stream_ps(to, x); }
[[gnu::always_inline]] inline void finish_uncached_stores() { _mm_sfence(); }

[[gnu::always_inline]] inline std::uint32_t nonzero_lanes(Vec x) {
  return _mm512_cmp_ps_mask(x, Vec{}, _CMP_NEQ_UQ);
}

[[gnu::always_inline]] inline Pairs multiply_even(Pairs a, std::uint32_t b) {
  return __builtin_bit_cast(
      Pairs, _mm512_maskz_mul_epu32(0xFF, __builtin_bit_cast(__m512i, a), _mm512_set1_epi64(b)));
}

[[gnu::always_inline]] inline Vec load_some(const float* from, Index count) {
  return _mm512_maskz_loadu_ps(static_cast<__mmask16>((1U << count) - 1), from);
}

[[gnu::always_inline]] inline void store_some(float* to, Vec x, Index count) {
  _mm512_mask_storeu_ps(to, static_cast<__mmask16>((1U << count) - 1), x);
}
