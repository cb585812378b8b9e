// The one matrix kernel under Dense, Conv and LSTM.

inline constexpr int panel = panel_vectors * width;

/// Keeps `Rows` x `Vectors` of the product in registers over the whole depth. Only the last vector
/// may be partial.
template <int Rows, int Vectors>
[[gnu::noinline]] inline void multiply_tile(const Product& product, Index row, Index column) {
  const Index last = product.columns - column - (Index{Vectors - 1} * width);
  const Index c_stride = product.c_stride;
  float* const c = product.c + (row * c_stride) + column;
  const float* a[Rows];
  Vec sums[Rows][Vectors] = {};
#pragma GCC unroll 8
  for (int i = 0; i < Rows; ++i) {
    a[i] = product.a.data +
           (product.a.rows != nullptr ? product.a.rows[row + i] : (row + i) * product.a.stride);
    __builtin_prefetch(c + (i * c_stride));
  }

  const float* b = product.b.data + (column / panel * product.b.panel_stride);
  const Index b_stride = product.b.stride;
  const Index panel_stride = product.b.panel_stride;
  const std::int32_t* const end = product.a.steps + product.depth;
  for (const std::int32_t* step = product.a.steps; step != end; ++step, b += b_stride) {
    const Index k = *step;
    Vec right[Vectors];
#pragma GCC unroll 8
    for (int v = 0; v < Vectors; ++v) {
      right[v] = load(b + (v / panel_vectors * panel_stride) + (v % panel_vectors * width));
    }
#pragma GCC unroll 8
    for (int i = 0; i < Rows; ++i) {
      const Vec left = splat(a[i][k]);
#pragma GCC unroll 8
      for (int v = 0; v < Vectors; ++v) sums[i][v] = fma(left, right[v], sums[i][v]);
    }
  }

  // What the sums land on: c itself, the bias for every row, or nothing.
  const float* const base =
      product.accumulate ? c : (product.bias != nullptr ? product.bias + column : nullptr);
  const Index base_stride = product.accumulate ? c_stride : 0;
  const Vec floor = splat(product.relu ? 0 : -__builtin_inff());
#pragma GCC unroll 8
  for (int i = 0; i < Rows; ++i) {
#pragma GCC unroll 8
    for (int v = 0; v < Vectors; ++v) {
      const Index left = v == Vectors - 1 ? last : width;
      if (base != nullptr) sums[i][v] += load(base + (i * base_stride) + (v * width), left);
      store(c + (i * c_stride) + (v * width), at_least(floor, sums[i][v]), left);
    }
  }
}

/// Covers the columns from `column` on with the widest tiles that fit.
template <int Rows, int Vectors>
inline void multiply_rows(const Product& product, Index row, Index column) {
  for (; product.columns - column > Index{Vectors - 1} * width; column += Index{Vectors} * width) {
    multiply_tile<Rows, Vectors>(product, row, column);
  }
  if constexpr (Vectors > 1) {
    constexpr int fewer = Vectors > panel_vectors ? Vectors / 2 : Vectors - 1;
    if (column < product.columns) multiply_rows<Rows, fewer>(product, row, column);
  }
}

/// The rows of `a` stay in L1 while `b` streams from L2. Thin tiles are wider, so that they too
/// have enough independent sums to hide the latency of a multiply-add.
inline void multiply(const Product& product) {
  for (Index row = 0; row < product.rows;) {
    const Index left = product.rows - row;
    const Index rows = left <= tile_rows ? left : (left <= 8 ? 4 : tile_rows);
    switch (rows) {
      case 1: multiply_rows<1, 8>(product, row, 0); break;
      case 2: multiply_rows<2, 4>(product, row, 0); break;
      case 3: multiply_rows<3, panel_vectors>(product, row, 0); break;
      case 4: multiply_rows<4, panel_vectors>(product, row, 0); break;
      case 5: multiply_rows<5, panel_vectors>(product, row, 0); break;
      default: multiply_rows<tile_rows, panel_vectors>(product, row, 0); break;
    }
    row += rows;
  }
}

/// Copies a [rows, columns] block between matrices of different strides.
inline void copy_rows(const float* from, Index from_stride, float* to, Index to_stride, Index rows,
                      Index columns) {
  for (Index row = 0; row < rows; ++row, from += from_stride, to += to_stride) {
    for (Index j = 0; j < columns; j += width)
      store(to + j, load(from + j, columns - j), columns - j);
  }
}

/// Does 12 independent multiply-adds of vectors per round, to measure the processor's ceiling.
inline float peak(Index rounds) {
  Vec sums[12];
#pragma GCC unroll 12
  for (int i = 0; i < 12; ++i) sums[i] = splat(static_cast<float>(i + rounds));
  for (Index round = 0; round < rounds; ++round) {
#pragma GCC unroll 12
    for (Vec& sum : sums) sum = fma(0.999F, sum, splat(1));
  }
  Vec total{};
#pragma GCC unroll 12
  for (const Vec& sum : sums) total += sum;
  return sum_lanes(total);
}
