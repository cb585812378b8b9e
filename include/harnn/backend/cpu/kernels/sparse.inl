// A product that skips the zeros of its left operand. After ReLU about half of a dense layer's
// inputs are 0, and with dropout three quarters. The other terms are added in the same order as in
// `multiply`, so with finite weights the two give the same bits, and either may be chosen.

/// A strip of columns has enough sums to hide the latency of a multiply-add. `mask_depth` rows of
/// it stay in L1 while a band of rows passes over them.
inline constexpr int strip_vectors = 8;
inline constexpr Index strip = Index{strip_vectors} * width;
inline constexpr Index sparse_band = 120;

/// Bit k is set if a[k] is not 0, for `count` up to 64.
inline std::uint64_t nonzero_mask(const float* a, Index count) {
  std::uint64_t mask = 0;
  for (Index k = 0; k < count && k < mask_depth; k += width)
    mask |= std::uint64_t{nonzero_lanes(load(a + k, count - k))} << k;
  return mask;
}

/// Judges by four rows. Each term that is not skipped needs its own load from b, so the gain starts
/// only at about a third of zeros. With 16 lanes a strip overflows a small L1, so it starts later.
inline bool is_sparse(const Product& product) {
  Index count = 0;
  for (Index probe = 0; probe < 4; ++probe) {
    const float* const a = product.a.data + (probe * product.rows / 4 * product.a.stride);
    for (Index k = 0; k < product.depth; k += mask_depth)
      count += __builtin_popcountll(nonzero_mask(a + k, product.depth - k));
  }
  return 100 * count < 4 * product.depth * (width > 8 ? 35 : 62);
}

/// Adds `mask_depth` steps of depth from `first` on to the `sums` of a strip, for each row.
[[gnu::noinline]] inline void add_nonzero_terms(const Product& product, const float* a,
                                                const float* b, Index first, Index rows,
                                                const std::uint64_t* masks, Vec* sums) {
  constexpr int panels = strip_vectors / panel_vectors;
  const float* from[panels];
#pragma GCC unroll 4
  for (Index p = 0; p < panels; ++p) {
    from[p] = b + (p * product.b.panel_stride) + (first * panel);
    // This keeps each panel's address in a register, which saves computing it for every term.
    __asm__("" : "+r"(from[p]));
  }
  // With few rows, b comes from memory faster than it is used up, so each row fetches a share of
  // the next steps.
  const Index share = rows < 4 * tile_rows ? round_up(divide_up(mask_depth * panel, rows), 16) : 0;
  const Index a_stride = product.a.stride;
  a += first;
  for (Index row = 0; row < rows; ++row, a += a_stride, sums += strip_vectors) {
    for (Index i = row * share; i < (row + 1) * share; i += 16) {
#pragma GCC unroll 4
      for (const float* const start : from)
        __builtin_prefetch(start + (mask_depth * panel) + i, 0, 2);
    }
    Vec own[strip_vectors];
#pragma GCC unroll 8
    for (int v = 0; v < strip_vectors; ++v) own[v] = first == 0 ? Vec{} : sums[v];
    for (std::uint64_t mask = masks[row]; mask != 0; mask &= mask - 1) {
      const std::size_t k = static_cast<unsigned>(__builtin_ctzll(mask));
#pragma GCC unroll 8
      for (Index v = 0; v < strip_vectors; ++v) {
        own[v] = product_term(
            a + k, load(from[v / panel_vectors] + (k * panel) + (v % panel_vectors * width)),
            own[v]);
      }
    }
#pragma GCC unroll 8
    for (int v = 0; v < strip_vectors; ++v) sums[v] = own[v];
  }
}

inline void multiply_skipping_zeros(const Product& product) {
  const Index whole = product.columns / strip * strip;
  if (product.rows < 4 || product.b.stride != panel || whole == 0 ||
      product.depth < mask_depth / 2 || !is_sparse(product)) {
    multiply(product);
    return;
  }
  std::uint64_t masks[block_depth / mask_depth][sparse_band];
  Vec sums[sparse_band * strip_vectors];
  const Index band = divide_up(product.rows, divide_up(product.rows, sparse_band));
  for (Index row = 0; row < product.rows; row += band) {
    const Index rows = product.rows - row < band ? product.rows - row : band;
    const float* const a = product.a.data + (row * product.a.stride);
    for (Index i = 0; i < rows; ++i) {
      for (Index k = 0; k < product.depth; k += mask_depth)
        masks[k / mask_depth][i] = nonzero_mask(a + (i * product.a.stride) + k, product.depth - k);
    }
    for (Index column = 0; column < whole; column += strip) {
      const float* const b = product.b.data + (column / panel * product.b.panel_stride);
      for (Index k = 0; k < product.depth; k += mask_depth)
        add_nonzero_terms(product, a, b, k, rows, masks[k / mask_depth], sums);
      store_tile(product, product.c + (row * product.c_stride) + column, column,
                 static_cast<int>(rows), strip_vectors, sums);
    }
  }
  if (whole == product.columns) return;
  Product rest = product;
  rest.columns -= whole;
  rest.b.data += whole / panel * product.b.panel_stride;
  rest.c += whole;
  if (rest.bias != nullptr) rest.bias += whole;
  multiply(rest);
}
