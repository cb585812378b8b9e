// The general operations, of which attention, layer norm, the GRU and users' layers are made.

#include "launch.cuh"

namespace harnn::detail::cuda {
namespace {

__device__ float evaluate(Function f, float x) {
  if (f == Function::sqrt) return sqrtf(x);
  if (f == Function::log) return logf(x);
  if (f == Function::exp) return expf(x);
  if (f == Function::abs) return fabsf(x);
  if (f == Function::identity) return x;
  const float distribution = erfcf(-x * 0.70710678F) / 2;
  return f == Function::gelu ? x * distribution
                             : distribution + (x * 0.39894228F * expf(-x * x / 2));
}

/// NaN in either operand reaches a maximum or a minimum.
__device__ float evaluate(Binary f, float a, float b) {
  if (f == Binary::add) return a + b;
  if (f == Binary::subtract) return a - b;
  if (f == Binary::multiply) return a * b;
  if (f == Binary::divide) return a / b;
  if (f == Binary::greater) return a > b ? 1 : 0;
  return (f == Binary::maximum ? a < b : a > b) || std::isnan(b) ? b : a;
}

__device__ float read(const Strided& x, const Strides& sizes, Index element) {
  Index place = 0;
  HARNN_UNROLL
  for (int axis = Shape::max_rank - 1; axis >= 0; --axis) {
    if (sizes[axis] == 1) continue;
    place += element % sizes[axis] * x.strides[axis];
    element /= sizes[axis];
  }
  return x.data[place];
}

Index product(const Strides& sizes) {
  Index count = 1;
  for (const Index size : sizes) count *= size;
  return count;
}

/// A warp for each row.
__global__ void reduce_rows_kernel(Binary f, const float* x, Matrix shape, float divisor,
                                   float* y) {
  const Index row = ((Index{blockIdx.x} * blockDim.x) + threadIdx.x) / warp_size;
  const Index lane = threadIdx.x % warp_size;
  if (row >= shape.rows) return;
  const float* const values = x + (row * shape.columns);
  float total = values[lane];
  for (Index i = lane + warp_size; i < shape.columns; i += warp_size)
    total = evaluate(f, total, values[i]);
  for (int offset = warp_size / 2; offset > 0; offset /= 2)
    total = evaluate(f, total, __shfl_xor_sync(whole_warp, total, offset));
  if (lane == 0) y[row] = total / divisor;
}

}  // namespace

void map(const Queue& queue, Function f, float scale, float shift, const float* x, Index count,
         float* y) {
  for_each(queue, count, [=] __device__(Index i) { y[i] = (evaluate(f, x[i]) * scale) + shift; });
}

void binary(const Queue& queue, Binary f, Strided a, Strided b, Strides sizes, float* y) {
  for_each(queue, product(sizes),
           [=] __device__(Index i) { y[i] = evaluate(f, read(a, sizes, i), read(b, sizes, i)); });
}

void rearrange(const Queue& queue, Strided x, Strides sizes, float* y) {
  for_each(queue, product(sizes), [=] __device__(Index i) { y[i] = read(x, sizes, i); });
}

void reduce(const Queue& queue, Reduction kind, const float* x, Index count, Matrix result,
            float* y) {
  const Binary f = kind == Reduction::max ? Binary::maximum : Binary::add;
  const auto divisor = static_cast<float>(kind == Reduction::mean ? count : 1);
  if (result.columns == 1 && count >= warp_size) {
    const auto blocks = static_cast<unsigned>(divide_up(result.rows * warp_size, block_size));
    const Matrix shape{result.rows, count};
    HARNN_LAUNCH(reduce_rows_kernel, blocks, block_size, queue.stream, f, x, shape, divisor, y);
    check(cudaGetLastError(), "launching a kernel");
    return;
  }
  for_each(queue, result.size(), [=] __device__(Index i) {
    const Index inner = result.columns;
    const float* const values = x + (i / inner * count * inner) + (i % inner);
    float total = values[0];
    for (Index k = 1; k < count; ++k) total = evaluate(f, total, values[k * inner]);
    y[i] = total / divisor;
  });
}

}  // namespace harnn::detail::cuda
