// Batch normalisation, down the columns, and softmax, along the rows.

#include "sums.cuh"

namespace harnn::detail::cuda {
namespace {

__device__ float inverse_deviation(const Normalisation& by, Index column) {
  return 1 / sqrtf(by.variance[column] + by.epsilon);
}

__device__ float normalised(const Normalisation& by, float x, Index column) {
  return (x - by.mean[column]) * inverse_deviation(by, column);
}

}  // namespace

void column_sums(const Queue& queue, const float* x, Matrix shape, float* sums) {
  sum_columns(queue, shape, 1, sums,
              [=] __device__(Index row, Index j) { return x[(row * shape.columns) + j]; });
}

void moments(const Queue& queue, const float* x, Matrix shape, float* mean, float* variance) {
  const float share = 1 / static_cast<float>(shape.rows);
  sum_columns(queue, shape, share, mean,
              [=] __device__(Index row, Index j) { return x[(row * shape.columns) + j]; });
  sum_columns(queue, shape, share, variance, [=] __device__(Index row, Index j) {
    const float centred = x[(row * shape.columns) + j] - mean[j];
    return centred * centred;
  });
}

void normalise(const Queue& queue, Normalisation by, const float* bias, const float* x,
               Matrix shape, float* y) {
  for_each(queue, shape.size(), [=] __device__(Index i) {
    const Index j = i % shape.columns;
    y[i] = (by.weight[j] * normalised(by, x[i], j)) + bias[j];
  });
}

void normalise_backward(const Queue& queue, Normalisation by, const float* x, const float* dy,
                        Matrix shape, float* dx, float* dweight, float* dbias) {
  column_sums(queue, dy, shape, dbias);
  sum_columns(queue, shape, 1, dweight, [=] __device__(Index row, Index j) {
    const Index i = (row * shape.columns) + j;
    return dy[i] * normalised(by, x[i], j);
  });
  const float share = 1 / static_cast<float>(shape.rows);
  for_each(queue, dx != nullptr ? shape.size() : 0, [=] __device__(Index i) {
    const Index j = i % shape.columns;
    dx[i] = by.weight[j] * inverse_deviation(by, j) *
            (dy[i] - (share * (dbias[j] + (normalised(by, x[i], j) * dweight[j]))));
  });
}

/// Rows are a few classes or maps long, so a thread takes a whole one.
void softmax(const Queue& queue, const float* x, Matrix shape, float* y) {
  for_each(queue, shape.rows, [=] __device__(Index row) {
    const Index first = row * shape.columns;
    const Index last = first + shape.columns;
    float largest = x[first];
    for (Index i = first; i < last; ++i) largest = fmaxf(largest, x[i]);
    float sum = 0;
    for (Index i = first; i < last; ++i) sum += expf(x[i] - largest);
    for (Index i = first; i < last; ++i) y[i] = expf(x[i] - largest) / sum;
  });
}

void softmax_backward(const Queue& queue, const float* y, const float* dy, Matrix shape,
                      float* dx) {
  for_each(queue, shape.rows, [=] __device__(Index row) {
    const Index first = row * shape.columns;
    float expected = 0;
    for (Index i = first; i < first + shape.columns; ++i) expected += y[i] * dy[i];
    for (Index i = first; i < first + shape.columns; ++i) dx[i] = y[i] * (dy[i] - expected);
  });
}

}  // namespace harnn::detail::cuda
