// The one matrix kernel under Dense, Conv and LSTM.

inline constexpr int panel = panel_vectors * width;

/// What a tile's sums are added to: c itself, the bias for every row, or zeros.
struct Base {
  const float* data;
  Index stride;
};

[[gnu::always_inline]] inline Base base_of(const Product& product, const float* c, Index column) {
  static constexpr float zeros[8 * width] = {};
  if (product.accumulate) return {.data = c, .stride = product.c_stride};
  return {.data = product.bias != nullptr ? product.bias + column : zeros, .stride = 0};
}

[[gnu::always_inline]] inline const float* row_of(const Left& a, Index row) {
  return a.data + (a.rows != nullptr ? a.rows[row] : row * a.stride);
}

[[gnu::always_inline]] inline Vec floor_of(const Product& product) {
  return splat(product.relu ? 0 : -__builtin_inff());
}

/// Stores a tile of any size, whose last vector may be partial.
[[gnu::noinline]] inline void store_tile(const Product& product, float* c, Index column, int rows,
                                         int vectors, const Vec* sums) {
  const Index columns = product.columns - column;
  const Index c_stride = product.c_stride;
  const Vec floor = floor_of(product);
  Base base = base_of(product, c, column);
  for (int i = 0; i < rows; ++i, c += c_stride, base.data += base.stride) {
    for (Index j = 0; j < Index{vectors} * width; j += width) {
      store(c + j, at_least(floor, *sums++ + load(base.data + j, columns - j)), columns - j);
    }
  }
}

/// sums += a b over the whole depth, for `Rows` rows and `Vectors` vectors of columns.
template <int Rows, int Vectors>
[[gnu::always_inline]] inline void accumulate_tile(const Product& product,
                                                   const float* const (&a)[Rows], const float* b,
                                                   const float* ahead, Vec (&sums)[Rows][Vectors]) {
  const Index b_stride = product.b.stride;
  const Index panel_stride = product.b.panel_stride;
  const std::int32_t* step = product.a.steps;
  const std::int32_t* const end = step + product.depth;
  do {
    if constexpr (Rows == 3 || Rows == 4) {
#pragma GCC unroll 2
      for (int line = 0; line < Vectors * width; line += 32)
        __builtin_prefetch(ahead + (line / 2), 0, 2);
      ahead += b_stride / 2;
    }
    const Index k = *step;
    Vec right[Vectors];
#pragma GCC unroll 8
    for (int v = 0; v < Vectors; ++v) {
      right[v] =
          load(b + (Index{v / panel_vectors} * panel_stride) + (Index{v % panel_vectors} * width));
    }
#pragma GCC unroll 8
    for (int i = 0; i < Rows; ++i) {
#pragma GCC unroll 8
      for (int v = 0; v < Vectors; ++v) sums[i][v] = product_term(a[i] + k, right[v], sums[i][v]);
    }
    b += b_stride;
  } while (++step != end);
}

/// Fetches the tile of c. While a tile of a deep `a` passes over the columns, this also fetches the
/// next tile of `a`, a cache line of each row at a time.
template <int Rows>
[[gnu::always_inline]] inline void prefetch_for_tile(const Product& product,
                                                     const float* const (&a)[Rows], const float* c,
                                                     Index column) {
#pragma GCC unroll 8
  for (int i = 0; i < Rows; ++i) __builtin_prefetch(c + (i * product.c_stride));
  if (Rows < tile_rows || product.depth < block_depth / 2 || column >= product.depth ||
      product.a.rows != nullptr) {
    return;
  }
#pragma GCC unroll 8
  for (const float* const start : a) __builtin_prefetch(start + (Rows * product.a.stride) + column);
}

/// Covers the columns from `column` on with tiles held in registers: of `Vectors` while they fit,
/// and then narrower ones.
template <int Rows, int Vectors>
[[gnu::noinline]] inline void multiply_rows(const Product& product, Index row, Index column) {
  const Index c_stride = product.c_stride;
  const float* a[Rows];
#pragma GCC unroll 8
  for (int i = 0; i < Rows; ++i) a[i] = row_of(product.a, row + i);
  // With few rows, b comes from memory faster than it is used up. The two passes that make up 7 or
  // 8 rows each fetch half of the next block of depth, so memory is never idle.
  const Index ahead = product.depth * product.b.stride * (row == 0 ? 2 : 3) / 2;

  for (; product.columns - column > Index{Vectors - 1} * width; column += Index{Vectors} * width) {
    const auto place = static_cast<std::size_t>(column);
    const float* const b =
        product.b.data + (place / panel * product.b.panel_stride) + (place % panel);
    float* c = product.c + (row * c_stride) + column;
    prefetch_for_tile(product, a, c, column);
    Vec sums[Rows][Vectors] = {};
    accumulate_tile(product, a, b, b + ahead, sums);

    // Only the common tiles have their own stores; all of them would double the time to compile.
    if ((Rows == 1 || (Rows >= 5 && Vectors == panel_vectors)) &&
        column + (Index{Vectors} * width) <= product.columns) {
      Base base = base_of(product, c, column);
      const Vec floor = floor_of(product);
#pragma GCC unroll 8
      for (int i = 0; i < Rows; ++i, c += c_stride, base.data += base.stride) {
#pragma GCC unroll 8
        for (Index v = 0; v < Vectors; ++v)
          store(c + (v * width), at_least(floor, sums[i][v] + load(base.data + (v * width))));
      }
      continue;
    }
    Vec spilled[Rows * Vectors];
#pragma GCC unroll 24
    for (int n = 0; n < Rows * Vectors; ++n) spilled[n] = sums[n / Vectors][n % Vectors];
    store_tile(product, c, column, Rows, Vectors, spilled);
  }
  if constexpr (Vectors > 1) {
    // Only full-height tiles come in every width, to save time in compiling.
    constexpr int narrower = Rows == tile_rows ? Vectors - 1 : Vectors / 2;
    constexpr int fewer = Vectors > panel_vectors ? Vectors - panel_vectors : narrower;
    if (column < product.columns) multiply_rows<Rows, fewer>(product, row, column);
  }
}

inline constexpr int shallow_vectors = 4;

/// A shallow product, such as a convolution from one map, is bound by writing c. So it goes two
/// rows at a time, nearly in the order of c's addresses. An odd last row is computed twice.
[[gnu::noinline]] inline void multiply_shallow(const Product& shared) {
  const Product product = shared;
  const Vec floor = floor_of(product);
  const bool uncached = product.uncached && product.c_stride % width == 0 &&
                        reinterpret_cast<std::uintptr_t>(product.c) % sizeof(Vec) == 0;
  for (Index row = 0; row < product.rows; row += 2) {
    const Index rows[2] = {row, row + 1 < product.rows ? row + 1 : row};
    const float* const a[2] = {row_of(product.a, rows[0]), row_of(product.a, rows[1])};
    const float* b = product.b.data;
    for (Index column = 0; column < product.columns; column += Index{shallow_vectors} * width) {
      Vec sums[2][shallow_vectors] = {};
      accumulate_tile(product, a, b, b, sums);
      b += shallow_vectors / panel_vectors * product.b.panel_stride;
#pragma GCC unroll 8
      for (Index n = 0; n < Index{2} * shallow_vectors; ++n) {
        const Index i = n / shallow_vectors;
        const Index j = column + (n % shallow_vectors * width);
        float* const c = product.c + (rows[i] * product.c_stride) + j;
        const Vec result = at_least(floor, sums[i][n % shallow_vectors] + load(product.bias + j));
        uncached ? store_uncached(c, result) : store(c, result);
      }
    }
  }
  if (uncached) finish_uncached_stores();
}

/// The rows of `a` stay in L1 while `b` streams from L2. A single row has wider tiles, so that it
/// too has enough independent sums to hide the latency of a multiply-add.
inline void multiply(const Product& product) {
  if (product.depth < 8 && product.columns % (Index{shallow_vectors} * width) == 0 &&
      product.bias != nullptr && !product.accumulate) {
    multiply_shallow(product);
    return;
  }
  for (Index row = 0; row < product.rows;) {
    const Index left = product.rows - row;
    Index rows = left < tile_rows ? left : tile_rows;
    if (left == 7 || left == 8) rows = 4;
    switch (rows) {
      case 1: multiply_rows<1, 8>(product, row, 0); break;
      case 2: multiply_rows<2, panel_vectors>(product, row, 0); break;
      case 3: multiply_rows<3, panel_vectors>(product, row, 0); break;
      case 4: multiply_rows<4, panel_vectors>(product, row, 0); break;
      case 5: multiply_rows<5, panel_vectors>(product, row, 0); break;
      default: multiply_rows<tile_rows, panel_vectors>(product, row, 0); break;
    }
    row += rows;
  }
}
