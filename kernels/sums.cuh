#pragma once

// Sums down the columns of a matrix. The order of the additions depends on the shape alone, and
// there are no atomics, so a sum repeats exactly.

#include <bit>

#include "launch.cuh"

namespace harnn::detail::cuda {

/// A block takes `width` neighbouring columns, a power of two up to a warp, and one of `chunks`
/// interleaved shares of the rows. Its threads add their rows, each warp adds its threads by
/// shuffles, and the warps meet in shared memory. `sums` is [chunks, columns].
template <class Term>
__global__ void sum_columns_kernel(Matrix shape, int width, Index chunks, float scale, float* sums,
                                   Term term) {
  constexpr int warps = block_size / warp_size;
  auto& of_warp = block_shared<std::array<std::array<float, warp_size>, warps>>();
  const int thread = static_cast<int>(threadIdx.x);
  const Index tiles = divide_up(shape.columns, width);
  const Index column = (blockIdx.x % tiles * width) + (thread % width);
  const Index chunk = blockIdx.x / tiles;
  const Index rows_at_once = block_size / width;
  float sum = 0;
  for (Index row = (chunk * rows_at_once) + (thread / width);
       row < shape.rows && column < shape.columns; row += chunks * rows_at_once)
    sum += term(row, column);
  for (int offset = warp_size / 2; offset >= width; offset /= 2)
    sum += __shfl_xor_sync(whole_warp, sum, offset);
  if (thread % warp_size < width) of_warp[thread / warp_size][thread % warp_size] = sum;
  __syncthreads();
  if (thread >= width || column >= shape.columns) return;
  for (int warp = 1; warp < warps; ++warp) sum += of_warp[warp][thread];
  sums[(chunk * shape.columns) + column] = scale * sum;
}

struct MatrixElement {
  const float* data;
  Index columns;

  __device__ float operator()(Index row, Index column) const {
    return data[(row * columns) + column];
  }
};

/// sums[j] = scale * the sum over rows i of term(i, j). A tall matrix takes two passes.
template <class Term>
void sum_columns(const Queue& queue, Matrix shape, float scale, float* sums, Term term) {
  constexpr Index rows_for_a_thread = 8;
  constexpr Index enough_blocks = 1024;
  const auto width = static_cast<int>(
      std::bit_ceil(static_cast<unsigned>(std::min<Index>(shape.columns, Index{warp_size}))));
  const Index tiles = divide_up(shape.columns, width);
  const Index chunks =
      std::max<Index>(std::min({shape.rows / (rows_for_a_thread * block_size / width),
                                enough_blocks / tiles, partial_size / shape.columns}),
                      1);
  HARNN_LAUNCH(sum_columns_kernel<Term>, static_cast<unsigned>(tiles * chunks), block_size,
               queue.stream, shape, width, chunks, scale, chunks > 1 ? queue.partial : sums, term);
  if (chunks > 1) {
    const Matrix partials{chunks, shape.columns};
    const MatrixElement element{queue.partial, shape.columns};
    HARNN_LAUNCH(sum_columns_kernel<MatrixElement>, static_cast<unsigned>(tiles), block_size,
                 queue.stream, partials, width, Index{1}, 1.0F, sums, element);
  }
  check(cudaGetLastError(), "launching a kernel");
}

}  // namespace harnn::detail::cuda
