// Products of 8-bit integers. It is included in a namespace inside an instruction set's, after
// `gain` and `dot_bytes(a, b, sum)`, which adds to each lane the four products of its bytes.

using Sums [[gnu::vector_size(4 * width)]] = std::int32_t;

inline constexpr int int8_rows = 4;
inline constexpr int int8_vectors = 2;
inline constexpr Index int8_panel = Index{int8_vectors} * width;

/// The range includes 0, and is NaN if any value is not finite.
inline ValueRange range_of(const float* x, Index count) {
  Vec lowest{};
  Vec highest{};
  Vec zeros{};
  for (Index i = 0; i < count; i += width) {
    const Vec values = load(x + i, count - i);
    lowest = at_most(lowest, values);
    highest = at_least(highest, values);
    zeros += values * 0;
  }
  ValueRange range{.lowest = 0, .highest = 0};
  for (int lane = 0; lane < width; ++lane) {
    range.lowest = lowest[lane] < range.lowest ? lowest[lane] : range.lowest;
    range.highest = highest[lane] > range.highest ? highest[lane] : range.highest;
  }
  range.highest += sum_lanes(zeros);
  return range;
}

inline void quantise(const float* x, Index count, Quantisation quantisation, std::uint8_t* to) {
  using Bytes [[gnu::vector_size(width)]] = std::uint8_t;
  // Adding this leaves the nearest integer in the low bits.
  const Vec offset = splat(0x1.8p23F + quantisation.zero);
  const float inverse = 1 / quantisation.scale;
  for (Index i = 0; i < count; i += width) {
    const Vec rounded = fma(inverse, load(x + i, count - i), offset);
    const Bytes bytes = __builtin_convertvector(__builtin_bit_cast(Words, rounded), Bytes);
    if (count - i >= width) [[likely]] {
      __builtin_memcpy(to + i, &bytes, width);
    } else {
      for (Index lane = 0; lane < count - i; ++lane) to[i + lane] = bytes[lane];
    }
  }
}

/// Rows past the last one repeat it.
[[gnu::always_inline]] inline void multiply_int8_tile(const Int8Product& product, Index row,
                                                      Index column) {
  Index rows[int8_rows];
  const std::uint8_t* a[int8_rows];
#pragma GCC unroll 4
  for (int i = 0; i < int8_rows; ++i) {
    rows[i] = row + i < product.rows ? row + i : product.rows - 1;
    a[i] = product.a + product.corners[rows[i]];
  }
  const std::int8_t* b = product.b + (column * product.groups * int8_group);
  Sums sums[int8_rows][int8_vectors] = {};
  for (Index k = 0; k < product.groups; ++k, b += int8_panel * int8_group) {
    Words right[int8_vectors];
#pragma GCC unroll 2
    for (Index v = 0; v < int8_vectors; ++v)
      __builtin_memcpy(&right[v], b + (v * width * int8_group), sizeof(Words));
#pragma GCC unroll 4
    for (int i = 0; i < int8_rows; ++i) {
      std::uint32_t word = 0;
      __builtin_memcpy(&word, a[i] + product.steps[k], sizeof word);
#pragma GCC unroll 2
      for (int v = 0; v < int8_vectors; ++v) {
        sums[i][v] = __builtin_bit_cast(
            Sums, dot_bytes(Words{} + word, right[v], __builtin_bit_cast(Words, sums[i][v])));
      }
    }
  }
  const Vec floor = splat(product.relu ? 0 : -__builtin_inff());
#pragma GCC unroll 8
  for (Index n = 0; n < Index{int8_rows} * int8_vectors; ++n) {
    const Index i = n / int8_vectors;
    const Index j = column + (n % int8_vectors * width);
    const Index left = product.columns - j;
    if (left <= 0) continue;
    const Quantisation own = product.quantisations[rows[i]];
    const Vec sum = fma(-own.zero, load(product.sums + j),
                        __builtin_convertvector(sums[i][n % int8_vectors], Vec));
    const Vec bias = product.bias != nullptr ? load(product.bias + j, left) : Vec{};
    store(product.c + (rows[i] * product.columns) + j,
          at_least(floor, fma(own.scale * load(product.scales + j), sum, bias)), left);
  }
}

inline void multiply_int8(const Int8Product& shared) {
  const Int8Product product = shared;
  for (Index column = 0; column < product.columns; column += int8_panel) {
    for (Index row = 0; row < product.rows; row += int8_rows)
      multiply_int8_tile(product, row, column);
  }
}

inline constexpr Int8Kernels int8_kernels{.panel = int8_panel,
                                          .gain = gain,
                                          .range_of = range_of,
                                          .quantise = quantise,
                                          .multiply = multiply_int8};
