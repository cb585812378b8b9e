// Products in bf16 with sums in float. It is included in a namespace inside an instruction set's,
// after `dot_pairs(a, b, sum)`, which adds to each lane the products of its two bf16 halves.
//
// Two steps of depth share a 32-bit word, so the float kernel serves unchanged at half the depth.

namespace pairs {

[[gnu::always_inline]] inline Vec product_term(const float* a, Vec b, Vec sum) {
  std::uint32_t word = 0;
  __builtin_memcpy(&word, a, sizeof word);
  return dot_pairs(Words{} + word, __builtin_bit_cast(Words, b), sum);
}

#include <harnn/backend/cpu/kernels/multiply.inl>

}  // namespace pairs

/// To the nearest bf16, ties to even, in the high half. NaN stays NaN.
[[gnu::always_inline]] inline Words round_high(Vec x) {
  const auto bits = __builtin_bit_cast(Words, x);
  return (x <= __builtin_inff() ? bits + 0x7FFFU + ((bits >> 16U) & 1U) : bits | 0x400000U) &
         0xFFFF0000U;
}

/// Pairs `count` floats from `low` with the first `high_count` from `high`, and then with zeros.
inline void pair_up(const float* low, const float* high, Index count, Index high_count, float* to) {
  for (Index i = 0; i < count; i += width) {
    const Words second = i < high_count ? round_high(load(high + i, high_count - i)) : Words{};
    store(to + i, __builtin_bit_cast(Vec, (round_high(load(low + i, count - i)) >> 16U) | second));
  }
}

/// Step k of the depth is paired with step k + half. With few rows, converting b would cost more
/// than it saves, so those products stay in float.
inline void multiply_rounded(const Product& product) {
  constexpr Index fewest_rows = 24;
  constexpr Index most_columns = 256;
  if (product.rows < fewest_rows || product.a.steps != unit_steps.data()) {
    multiply(product);
    return;
  }
  alignas(64) float right[block_depth / 2 * most_columns];
  alignas(64) float left[tile_rows * block_depth / 2];
  const Index half = (product.depth + 1) / 2;
  const Index rest = product.depth - half;
  Product paired = product;
  paired.depth = half;
  paired.a = {.data = left, .stride = block_depth / 2, .steps = product.a.steps};
  paired.b = {.data = right, .stride = panel, .panel_stride = half * panel};

  for (Index column = 0; column < product.columns; column += most_columns) {
    paired.columns =
        product.columns - column < most_columns ? product.columns - column : most_columns;
    paired.bias = product.bias != nullptr ? product.bias + column : nullptr;
    for (Index j = 0; j < paired.columns; j += panel) {
      const Index count = paired.columns - j < panel ? paired.columns - j : panel;
      const float* b = product.b.data + ((column + j) / panel * product.b.panel_stride);
      for (Index k = 0; k < half; ++k, b += product.b.stride) {
        pair_up(b, b + (half * product.b.stride), count, k < rest ? count : 0,
                right + (j * half) + (k * panel));
      }
    }
    for (Index row = 0; row < product.rows; row += tile_rows) {
      paired.rows = product.rows - row < tile_rows ? product.rows - row : tile_rows;
      paired.c = product.c + (row * product.c_stride) + column;
      for (Index i = 0; i < paired.rows; ++i) {
        const float* const a = product.a.data + ((row + i) * product.a.stride);
        pair_up(a, a + half, half, rest, left + (i * paired.a.stride));
      }
      pairs::multiply(paired);
    }
  }
}
