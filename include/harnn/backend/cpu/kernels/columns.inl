// Kernels that treat each column of a [rows, columns] matrix alike.

/// Rows summed in registers at a time: few enough to stay in L1 while the columns are walked.
inline constexpr Index column_block = 32;

/// Adds each column's sum to `sums`.
inline void column_sums(const float* x, Index rows, Index columns, float* sums) {
  for (Index first = 0; first < rows; first += column_block) {
    const Index last = first + column_block < rows ? first + column_block : rows;
    for (Index j = 0; j < columns; j += width) {
      Vec sum{};
      for (Index row = first; row < last; ++row) sum += load(x + (row * columns) + j, columns - j);
      add_to(sums + j, sum, columns - j);
    }
  }
}

/// With u = a - a_centre and v = b - b_centre, adds the sums of u and of u * v to the two rows of
/// `sums`.
inline void column_products(const float* a, const float* a_centre, const float* b,
                            const float* b_centre, Index rows, Index columns, float* sums) {
  for (Index first = 0; first < rows; first += column_block) {
    const Index last = first + column_block < rows ? first + column_block : rows;
    for (Index j = 0; j < columns; j += width) {
      const Index left = columns - j;
      const Vec u_centre = load(a_centre + j, left);
      const Vec v_centre = load(b_centre + j, left);
      Vec sum{};
      Vec products{};
      for (Index at = (first * columns) + j; at < last * columns; at += columns) {
        const Vec u = load(a + at, left) - u_centre;
        sum += u;
        products = fma(u, load(b + at, left) - v_centre, products);
      }
      add_to(sums + j, sum, left);
      add_to(sums + columns + j, products, left);
    }
  }
}

/// `z` may be null.
inline void map_columns(const ColumnMap& shared, const float* x, const float* z, float* y,
                        Index rows, Index columns) {
  const ColumnMap map = shared;
  constexpr Index together = 8;
  for (Index first = 0; first < rows; first += together) {
    const Index last = first + together < rows ? first + together : rows;
    for (Index j = 0; j < columns; j += width) {
      const Index left = columns - j;
      const Vec centre = load(map.centre + j, left);
      const Vec scale = load(map.scale + j, left);
      const Vec shift = load(map.shift + j, left);
      const Vec z_scale = z != nullptr ? load(map.z_scale + j, left) : Vec{};
      for (Index at = (first * columns) + j; at < last * columns; at += columns) {
        Vec value = fma(load(x + at, left) - centre, scale, shift);
        if (z != nullptr) value = fma(load(z + at, left), z_scale, value);
        store(y + at, value, left);
      }
    }
  }
}
