#pragma once

// The boundary between drivers (blocking, threads, scratch) and kernels (vector code). Kernels are
// compiled once per instruction set. Only pointers and sizes cross, so the linker cannot keep an
// AVX copy of a function that other code shares.

#include <cstdint>

#include <harnn/backend/cpu/winograd_points.hpp>
#include <harnn/backend/operations.hpp>

namespace harnn::detail::cpu {

/// Rows in a register tile.
inline constexpr int tile_rows = 6;
/// The most steps of depth that a kernel is given at a time.
inline constexpr Index block_depth = 256;
/// The steps of depth whose zeros one word of bits describes.
inline constexpr Index mask_depth = 64;

/// A left operand whose element (i, k) is `data[row(i) + steps[k]]`. Two tables of offsets describe
/// a matrix, its transpose, and the patches of any convolution, all without a copy.
struct Left {
  const float* data = nullptr;
  Index stride = 0;  ///< row(i) = i * stride, unless there is a table
  const std::int32_t* rows = nullptr;
  const std::int32_t* steps = nullptr;
};

/// A right operand in panels of `Kernels::panel` columns. Rows must be readable to a whole vector.
struct Right {
  const float* data = nullptr;
  Index stride = 0;
  Index panel_stride = 0;
};

/// c [rows, columns] = a [rows, depth] * b [depth, columns], on top of c or of the bias. The depth
/// is at least 1.
struct Product {
  Index rows = 0;
  Index columns = 0;
  Index depth = 0;
  Left a{};
  Right b{};
  float* c = nullptr;
  Index c_stride = 0;
  const float* bias = nullptr;
  bool accumulate = false;
  bool relu = false;
  /// Selects `Kernels::multiply_dense_layer`. The rows of `a` must then be contiguous.
  bool of_dense_layer = false;
  /// Whether c is part of a result that no cache could hold, so that its stores may bypass them.
  bool uncached = false;
};

/// Where the inputs of one tile of a series lie, and the outputs that they give. Offsets count
/// positions from the series' start; -1 stands for padding, or for an output that does not exist.
struct WinogradPattern {
  std::array<std::int32_t, max_winograd_points> inputs;
  std::array<std::int32_t, max_winograd_points - 2> outputs;
  int shared;  ///< inputs before this one already have a gradient, from another tile
};

/// A pattern for each piece of the kernel, on a series that starts at these positions of the input
/// and the output.
struct WinogradTile {
  const WinogradPattern* pattern;
  Index input;
  Index output;
};

/// Tiles in the Winograd domain: a matrix [count, pieces * width] for each point.
struct WinogradBlock {
  const WinogradTile* tiles;
  Index count;
  int points;
  int outputs;  ///< m
  Index pieces;
  Index width;  ///< channels or filters, a multiple of 16
  float* planes;
  Index row_stride;
  Index plane;         ///< floats from one matrix to the next
  const float* zeros;  ///< `width` zeros, read in place of padding
  float* sink;         ///< `width` floats, written in place of what does not exist
};

/// One sample under a convolution from a single map to at most `tile_rows` filters.
struct NarrowSample {
  const float* x;
  Index x_width;
  const std::int32_t* offsets;  ///< of each tap, from the corner of its patch
  Index taps;
  Index filters;
  Extent output;
  float* planes;  ///< the output or its gradient, one filter after another
  Index plane;
};

/// One time step of `rows` samples. Rows are `stride` floats apart, and four times that in `gates`.
struct LstmStep {
  Index rows;
  Index cells;
  Index stride;
  float* gates;
  const float* peephole;  ///< or null
  const float* previous;  ///< the cells one step earlier
  Index previous_stride;
  float* cell;
  Index cell_stride;
};

/// Per-column coefficients of y = (x - centre) * scale + z * z_scale + shift.
struct ColumnMap {
  const float* centre;
  const float* scale;
  const float* z_scale;
  const float* shift;
};

/// One sample's maps under a pooling kernel.
struct PoolShape {
  Extent input;
  Extent output;
  Extent kernel;
  Extent stride;
  Index channels;
};

struct UpdateSpan {
  float* weights;
  const float* gradients;
  float* first;
  float* second;
  Index count;
  float gradient_scale;
};

/// Each entry is described where it is defined, under kernels/.
struct Kernels {
  const char* name;
  Index width;  ///< floats in a vector
  Index panel;  ///< columns in a register tile

  void (*multiply)(const Product&);
  /// The same product. It may skip the zeros of `a`, and a bf16 device rounds its operands.
  void (*multiply_dense_layer)(const Product&);
  void (*copy_rows)(const float*, Index, float*, Index, Index, Index);

  void (*winograd_input)(const WinogradBlock&, const float*);
  void (*winograd_output)(const WinogradBlock&, const float*, bool, float*);
  void (*winograd_output_backward)(const WinogradBlock&, const float*, const float*, float*);
  void (*winograd_input_backward)(const WinogradBlock&, float*);

  void (*narrow_convolution)(const NarrowSample&, const float*, const float*);
  void (*narrow_weight_gradient)(const NarrowSample&, float*);

  void (*lstm_cell)(const LstmStep&, float*);
  void (*lstm_cell_backward)(const LstmStep&, const float*, const float*, float*, float*);

  void (*activate)(Nonlinearity, const float*, float*, Index);
  void (*activate_backward)(Nonlinearity, const float*, const float*, float*, Index);
  void (*exponential)(float*, Index);
  void (*combine)(const float* const*, const float*, int, float*, Index);
  float (*dot)(const float*, const float*, Index);
  void (*dropout)(const DropoutMask&, const float*, float*, Index, Index);
  void (*update)(const FloatRule&, const UpdateSpan&);

  void (*column_sums)(const float*, Index, Index, float*);
  void (*column_products)(const float*, const float*, const float*, const float*, Index, Index,
                          float*);
  void (*map_columns)(const ColumnMap&, const float*, const float*, float*, Index, Index);

  void (*pool)(Pooling, const PoolShape&, const float*, float*, float*);
  void (*pool_backward)(Pooling, const PoolShape&, const float*, const float*, float*, float*);

  float (*peak)(Index);
};

constexpr Kernels with_multiply(Kernels kernels, const char* name,
                                void (*multiply)(const Product&)) {
  kernels.name = name;
  kernels.multiply_dense_layer = multiply;
  return kernels;
}

}  // namespace harnn::detail::cpu
