// The functions of generic.inl for AVX2 with FMA. A 6 x 16 tile takes 12 of its 16 registers.

inline constexpr const char* name = "avx2";
inline constexpr int width = 8;
inline constexpr int panel_vectors = 2;

using Vec [[gnu::vector_size(32)]] = float;
using Words [[gnu::vector_size(32)]] = std::uint32_t;
using Pairs [[gnu::vector_size(32)]] = std::uint64_t;

[[gnu::always_inline]] inline Vec fma(Vec a, Vec b, Vec c) { return _mm256_fmadd_ps(a, b, c); }
[[gnu::always_inline]] inline Vec at_least(Vec bound, Vec x) { return _mm256_max_ps(bound, x); }
[[gnu::always_inline]] inline Vec at_most(Vec bound, Vec x) { return _mm256_min_ps(bound, x); }
[[gnu::always_inline]] inline Vec square_root(Vec x) { return _mm256_sqrt_ps(x); }

[[gnu::always_inline]] inline void store_uncached(float* to, Vec x) { _mm256_stream_ps(to, x); }
[[gnu::always_inline]] inline void finish_uncached_stores() { _mm_sfence(); }

[[gnu::always_inline]] inline std::uint32_t nonzero_lanes(Vec x) {
  return _mm256_movemask_ps(_mm256_cmp_ps(x, Vec{}, _CMP_NEQ_UQ));
}

[[gnu::always_inline]] inline Pairs multiply_even(Pairs a, std::uint32_t b) {
  return __builtin_bit_cast(
      Pairs, _mm256_mul_epu32(__builtin_bit_cast(__m256i, a), _mm256_set1_epi64x(b)));
}

[[gnu::always_inline]] inline Vec load_some(const float* from, Index count) {
  return _mm256_maskload_ps(from, _mm256_cmpgt_epi32(_mm256_set1_epi32(static_cast<int>(count)),
                                                     _mm256_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7)));
}

/// In pieces, because a masked store is microcoded on AMD processors.
[[gnu::always_inline]] inline void store_some(float* to, Vec x, Index count) {
  __m128 rest = _mm256_castps256_ps128(x);
  if ((count & 4) != 0) {
    _mm_storeu_ps(to, rest);
    rest = _mm256_extractf128_ps(x, 1);
    to += 4;
  }
  if ((count & 2) != 0) {
    _mm_storeu_si64(to, _mm_castps_si128(rest));
    rest = _mm_movehl_ps(rest, rest);
    to += 2;
  }
  if ((count & 1) != 0) _mm_store_ss(to, rest);
}
