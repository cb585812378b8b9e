#pragma once

// Packing and cache blocking around the matrix kernel.

#include <algorithm>
#include <array>
#include <cstring>

#include <harnn/backend/cpu/engine.hpp>

namespace harnn::detail::cpu {

/// A block of the right operand, depth x columns, stays in L2 while `block_rows` rows pass over it.
inline constexpr Index block_columns = 256;
inline constexpr Index block_rows = 240;

using Steps = std::array<std::int32_t, block_depth>;

constexpr Steps steps_of(Index stride) {
  Steps steps{};
  for (Index k = 0; k < block_depth; ++k) steps[k] = static_cast<std::int32_t>(k * stride);
  return steps;
}

inline constexpr Steps unit_steps = steps_of(1);

/// to [columns, rows] = the transpose of from [rows, columns], in 4 x 4 blocks.
inline void transpose(const float* from, Index from_stride, float* to, Index to_stride, Index rows,
                      Index columns) {
  using Four [[gnu::vector_size(16), gnu::aligned(4), gnu::may_alias]] = float;
  const Index whole_rows = rows / 4 * 4;
  const Index whole_columns = columns / 4 * 4;
  for (Index i = 0; i < whole_rows; i += 4) {
    for (Index j = 0; j < whole_columns; j += 4) {
      const auto in = [&](Index k) {
        return *reinterpret_cast<const Four*>(from + ((i + k) * from_stride) + j);
      };
      const auto out = [&](Index k) { return to + ((j + k) * to_stride) + i; };
      const Four low01 = __builtin_shufflevector(in(0), in(1), 0, 4, 1, 5);
      const Four high01 = __builtin_shufflevector(in(0), in(1), 2, 6, 3, 7);
      const Four low23 = __builtin_shufflevector(in(2), in(3), 0, 4, 1, 5);
      const Four high23 = __builtin_shufflevector(in(2), in(3), 2, 6, 3, 7);
      *reinterpret_cast<Four*>(out(0)) = __builtin_shufflevector(low01, low23, 0, 1, 4, 5);
      *reinterpret_cast<Four*>(out(1)) = __builtin_shufflevector(low01, low23, 2, 3, 6, 7);
      *reinterpret_cast<Four*>(out(2)) = __builtin_shufflevector(high01, high23, 0, 1, 4, 5);
      *reinterpret_cast<Four*>(out(3)) = __builtin_shufflevector(high01, high23, 2, 3, 6, 7);
    }
  }
  for (Index i = whole_columns < columns ? 0 : whole_rows; i < rows; ++i) {
    for (Index j = i < whole_rows ? whole_columns : 0; j < columns; ++j) {
      to[(j * to_stride) + i] = from[(i * from_stride) + j];
    }
  }
}

/// The packed form of a [depth, columns] right operand: panel after panel, each [depth, panel].
struct Panels {
  const Kernels& kernels;
  Index depth;
  Index columns;

  Index count() const { return divide_up(columns, kernels.panel); }
  Index size() const { return count() * panel_stride(); }
  /// One spare row keeps panels from falling on the same cache sets.
  Index panel_stride() const { return (depth + 1) * kernels.panel; }
  Right at(const float* packed) const {
    return {.data = packed, .stride = kernels.panel, .panel_stride = panel_stride()};
  }

  /// Packs rows `first` up to `last` of `from` [depth, columns], a few at a time so that reads
  /// stream.
  void pack(const float* from, float* to, Index first, Index last) const {
    constexpr Index together = 8;
    for (Index row = first; row < last; row += together) {
      for (Index p = 0; p < count(); ++p) {
        kernels.copy_rows(from + (row * columns) + (p * kernels.panel), columns,
                          to + (p * panel_stride()) + (row * kernels.panel), kernels.panel,
                          std::min(together, last - row), width_of(p));
      }
    }
  }

  /// Packs panels `first` up to `last` of the transpose of `from` [columns, depth].
  void pack_transposed(const float* from, float* to, Index first, Index last) const {
    for (Index p = first; p < last; ++p) {
      transpose(from + (p * kernels.panel * depth), depth, to + (p * panel_stride()), kernels.panel,
                width_of(p), depth);
    }
  }

  Index width_of(Index p) const { return std::min(kernels.panel, columns - (p * kernels.panel)); }
};

/// A row-major matrix as a right operand, read in place.
inline Right unpacked(const Kernels& kernels, const float* data, Index stride) {
  return {.data = data, .stride = stride, .panel_stride = kernels.panel};
}

/// `weight` [depth, columns] as a right operand.
inline Right pack_weight(Engine& engine, const ConstView<float>& weight) {
  const Panels panels{engine.kernels(), weight.rows(), weight.columns()};
  return panels.at(engine.packed({.weight = weight.data(), .size = panels.size()}, [&](float* to) {
    engine.for_rows(panels.depth, panels.columns, [&](const Part& part) {
      panels.pack(weight.data(), to, part.first, part.last);
    });
  }));
}

/// The transpose of `weight` [columns, depth] as a right operand.
inline Right pack_weight_transposed(Engine& engine, const ConstView<float>& weight) {
  const Panels panels{engine.kernels(), weight.columns(), weight.rows()};
  float* const to = engine.scratch(panels.size());
  engine.for_rows(panels.count(), panels.panel_stride(), [&](const Part& part) {
    panels.pack_transposed(weight.data(), to, part.first, part.last);
  });
  return panels.at(to);
}

inline Product some_rows(Product product, Index first, Index last) {
  if (product.a.rows != nullptr) {
    product.a.rows += first;
  } else {
    product.a.data += first * product.a.stride;
  }
  product.c += first * product.c_stride;
  product.rows = last - first;
  return product;
}

/// `first` starts a panel.
inline Product some_columns(const Kernels& kernels, Product product, Index first, Index last) {
  product.b.data += first / kernels.panel * product.b.panel_stride;
  product.c += first;
  if (product.bias != nullptr) product.bias += first;
  product.columns = last - first;
  return product;
}

inline Product some_depth(Product product, Index first, Index last) {
  if (product.a.steps != nullptr) {
    product.a.steps += first;
  } else {
    product.a.data += first;
    product.a.steps = unit_steps.data();
  }
  product.b.data += first * product.b.stride;
  product.accumulate = product.accumulate || first > 0;
  product.relu = product.relu && last == product.depth;
  product.depth = last - first;
  return product;
}

/// The depth of the blocks that a product is cut into.
inline Index even_depth(Index depth) {
  return std::min(depth, round_up(divide_up(depth, divide_up(depth, block_depth)), mask_depth));
}

/// A product of any size, on this thread. Without a table of steps, the rows of `a` are contiguous.
[[gnu::noinline]] inline void multiply(const Kernels& kernels, const Product& product) {
  const auto kernel = product.of_dense_layer ? kernels.multiply_dense_layer : kernels.multiply;
  const Index depth = even_depth(product.depth);
  const Index columns = block_columns * (block_depth / depth);
  if (depth == product.depth && product.columns <= columns) {
    kernel(some_depth(product, 0, depth));
    return;
  }
  for (Index i = 0; i < product.rows; i += block_rows) {
    const Product band = some_rows(product, i, std::min(i + block_rows, product.rows));
    for (Index j = 0; j < product.columns; j += columns) {
      const Product block = some_columns(kernels, band, j, std::min(j + columns, product.columns));
      for (Index k = 0; k < product.depth; k += depth) {
        kernel(some_depth(block, k, std::min(k + depth, product.depth)));
      }
    }
  }
}

/// Threads share out the rows, or the columns when rows are few.
inline void multiply_parallel(const Engine& engine, Product product) {
  product.of_dense_layer = true;
  const Kernels& kernels = engine.kernels();
  const Index panels = divide_up(product.columns, kernels.panel);
  const int parts = engine.parts(std::max(product.rows / tile_rows, panels),
                                 Cost{product.rows} * product.columns * product.depth /
                                     std::max(product.rows / tile_rows, panels));
  if (product.rows >= Index{parts} * 8 * tile_rows || panels < parts) {
    // Each piece reads all of b, so if that is larger than the cache, pieces need many rows.
    const bool cached = Cost{product.depth} * product.columns <= 2 * block_depth * block_columns;
    const Index pieces = cached ? 4 : std::clamp<Index>(product.rows / (parts * 180), 1, 4);
    parallel(
        parts, product.rows, tile_rows,
        [&](const Part& part) { multiply(kernels, some_rows(product, part.first, part.last)); },
        static_cast<int>(pieces));
  } else {
    parallel(parts, product.columns, kernels.panel, [&](const Part& part) {
      multiply(kernels, some_columns(kernels, product, part.first, part.last));
    });
  }
}

/// Sums of outer products, c [features, units] += x' dz: the weight gradient of a dense product.
class OuterProducts {
 public:
  /// Rows of x are `x_stride` floats apart.
  OuterProducts(Engine& engine, int parts, Index x_stride, Index units)
      : kernels_(engine.kernels()),
        x_stride_(x_stride),
        units_(units),
        steps_(steps_of(std::min(x_stride, narrow))),
        packed_(engine.scratch(parts, Panels{kernels_, block_depth, units}.size())),
        transposed_(engine.scratch(parts, x_stride > narrow ? band * band_stride : 0)) {}

  /// Over `rows` rows of dz and of x, of which `features` columns are used.
  void add(const Part& part, const float* x, Index features, const float* dz, Index rows,
           float* c) const {
    const Index chunk = rows == 0 ? 0 : even_depth(rows);
    for (Index first = 0; first < rows; first += chunk) {
      const Index depth = std::min(chunk, rows - first);
      Product product{.rows = features,
                      .columns = units_,
                      .depth = depth,
                      .a = {.data = x + (first * x_stride_), .stride = 1, .steps = steps_.data()},
                      .b = right(part, dz + (first * units_), depth),
                      .c = c,
                      .c_stride = units_,
                      .accumulate = true,
                      .of_dense_layer = x_stride_ > narrow};
      if (x_stride_ <= narrow) {
        multiply(kernels_, product);
        continue;
      }
      for (Index i = 0; i < features; i += band) {
        Product rows_of_c = some_rows(product, i, std::min(i + band, features));
        transpose(rows_of_c.a.data, x_stride_, transposed_[part], band_stride, depth,
                  rows_of_c.rows);
        rows_of_c.a = {.data = transposed_[part], .stride = band_stride};
        multiply(kernels_, rows_of_c);
      }
    }
  }

 private:
  /// Matrices up to this width are read in place. Wider ones would miss the cache on every row.
  static constexpr Index narrow = 120;
  static constexpr Index band = 96;
  static constexpr Index band_stride = block_depth + 16;

  Right right(const Part& part, const float* dz, Index depth) const {
    if (units_ <= narrow && units_ % kernels_.width == 0) return unpacked(kernels_, dz, units_);
    const Panels panels{kernels_, depth, units_};
    panels.pack(dz, packed_[part], 0, depth);
    return panels.at(packed_[part]);
  }

  const Kernels& kernels_;
  Index x_stride_;
  Index units_;
  Steps steps_;
  PerPart<float> packed_;
  PerPart<float> transposed_;
};

}  // namespace harnn::detail::cpu
