// Loads, stores and elementary functions of one vector.

using Unaligned [[gnu::vector_size(4 * width), gnu::aligned(4), gnu::may_alias]] = float;

[[gnu::always_inline]] inline Vec splat(float value) { return value - Vec{}; }

[[gnu::always_inline]] inline Vec load(const float* from) {
  return *reinterpret_cast<const Unaligned*>(from);
}
[[gnu::always_inline]] inline void store(float* to, Vec x) {
  *reinterpret_cast<Unaligned*>(to) = x;
}

/// A whole vector, or the `left` floats that remain.
[[gnu::always_inline]] inline Vec load(const float* from, Index left) {
  if (left >= width) [[likely]]
    return load(from);
  return load_some(from, left);
}

[[gnu::always_inline]] inline void store(float* to, Vec x, Index left) {
  if (left >= width) [[likely]] {
    store(to, x);
  } else {
    store_some(to, x, left);
  }
}

[[gnu::always_inline]] inline void add_to(float* to, Vec x, Index left) {
  store(to, load(to, left) + x, left);
}

[[gnu::always_inline]] inline Vec fma(float a, Vec b, Vec c) { return fma(splat(a), b, c); }

/// One step of a matrix product. kernels/bf16.inl has another.
[[gnu::always_inline]] inline Vec product_term(const float* a, Vec b, Vec sum) {
  return fma(*a, b, sum);
}

[[gnu::always_inline]] inline float sum_lanes(Vec x) {
  float sum = 0;
#pragma GCC unroll 16
  for (int lane = 0; lane < width; ++lane) sum += x[lane];
  return sum;
}

[[gnu::always_inline]] inline Vec relu(Vec x) { return at_least(Vec{}, x); }

/// A minimax rational function, within 5e-7 in float. Past 7.9 the function is 1 to that accuracy.
[[gnu::always_inline]] inline Vec tanh(Vec x) {
  x = at_most(splat(7.9F), at_least(splat(-7.9F), x));
  const Vec z = x * x;
  Vec p = fma(1.41466238e-8F, z, splat(2.1171531e-5F));
  Vec q = fma(8.09771349e-7F, z, splat(3.3412796e-4F));
  p = fma(p, z, splat(3.5295252e-3F));
  q = fma(q, z, splat(2.60059366e-2F));
  p = fma(p, z, splat(1.34095559e-1F));
  q = fma(q, z, splat(4.67428814e-1F));
  return x * fma(p, z, splat(1)) / fma(q, z, splat(1));
}

[[gnu::always_inline]] inline Vec sigmoid(Vec x) { return fma(0.5F, tanh(0.5F * x), splat(0.5F)); }

/// For x <= 0: 2^n times the Taylor series of the remainder x - n log 2.
[[gnu::always_inline]] inline Vec exp_of_negative(Vec x) {
  constexpr float rounder = 0x1.8p23F + 127;  // leaves n plus the exponent bias in the low bits
  x = at_least(splat(-87), x);
  const Vec biased = fma(std::numbers::log2e_v<float>, x, splat(rounder));
  const Vec n = biased - rounder;
  const Vec r = fma(2.12194440e-4F, n, fma(-355.0F / 512, n, x));  // log 2 in two parts
  Vec series = splat(1);
#pragma GCC unroll 7
  for (int k = 7; k > 0; --k) series = fma(series, r * (1.0F / static_cast<float>(k)), splat(1));
  return series * __builtin_bit_cast(Vec, __builtin_bit_cast(Words, biased) << 23U);
}
