#pragma once

// Our CUDA kernels, as the host sees them. Each call only queues work on the stream. All pointers
// are to device memory, and matrices are row-major. backend/backend.hpp defines the operations.

#include <cuda_runtime_api.h>

#include <harnn/backend/operations.hpp>

namespace harnn::detail::cuda {

/// A stream, and room for the partial sums of one reduction.
struct Queue {
  cudaStream_t stream;
  float* partial;
};

/// In floats. Reductions go in two passes through `Queue::partial`, with no atomics, so they repeat
/// exactly.
inline constexpr Index partial_size = 1 << 16;

template <class T>
using Several = std::array<T, max_terms>;

struct Matrix {
  Index rows;
  Index columns;

  constexpr Index size() const { return rows * columns; }
};

// elementwise.cu
void copy_columns(const Queue& queue, const float* from, Index from_stride, float* to,
                  Index to_stride, Matrix block);
void transpose(const Queue& queue, const float* from, Matrix shape, float* to);
void combine(const Queue& queue, Several<const float*> xs, Several<float> scales, int terms,
             float* y, Index count);
void mix(const Queue& queue, const float* weights, Several<const float*> xs, int terms,
         Matrix shape, float* y);
void mix_backward(const Queue& queue, const float* weights, Several<const float*> xs, int terms,
                  Matrix shape, const float* dy, float* dweights, Several<float*> dxs);
/// y = f(x + bias); `bias` may be null.
void activate(const Queue& queue, Nonlinearity f, const float* x, const float* bias, Matrix shape,
              float* y);
void activate_backward(const Queue& queue, Nonlinearity f, const float* y, const float* dy,
                       Index count, float* dx);
void dropout(const Queue& queue, DropoutMask mask, const float* x, Index count, float* y);

// normalise.cu
void column_sums(const Queue& queue, const float* x, Matrix shape, float* sums);
void moments(const Queue& queue, const float* x, Matrix shape, float* mean, float* variance);

struct Normalisation {
  const float* mean;
  const float* variance;
  const float* weight;
  float epsilon;
};

void normalise(const Queue& queue, Normalisation by, const float* bias, const float* x,
               Matrix shape, float* y);
/// `dx` may be null.
void normalise_backward(const Queue& queue, Normalisation by, const float* x, const float* dy,
                        Matrix shape, float* dx, float* dweight, float* dbias);
void softmax(const Queue& queue, const float* x, Matrix shape, float* y);
void softmax_backward(const Queue& queue, const float* y, const float* dy, Matrix shape, float* dx);

// pool.cu
struct PoolShape {
  Pooling kind;
  Index batch;
  Index channels;
  Extent input;
  Extent output;
  Extent kernel;
  Extent stride;
};

void pool(const Queue& queue, PoolShape shape, const float* x, float* y);
void pool_backward(const Queue& queue, PoolShape shape, const float* x, const float* dy, float* dx);

// lstm.cu
struct Sequences {
  Index batch;
  Index steps;
  Index cells;
  bool reverse;
  float* gates;
  float* cell;
  float* hidden;
  const float* peephole;     ///< or null
  const float* first_cells;  ///< [batch, cells], or null for zeros

  /// The time of the `step`-th step in the order of the recurrence.
  constexpr Index time(Index step) const { return reverse ? steps - 1 - step : step; }
};

void lstm_cell(const Queue& queue, Sequences lstm, Index step);
/// `dnext` and `dcell` are [batch, cells], from the step after; they are not read at the last step.
void lstm_cell_backward(const Queue& queue, Sequences lstm, Index step, const float* dhidden,
                        const float* dnext, float* dcell);
/// `earlier` gets each step's previous hidden state, with zeros for the first.
void earlier_hidden(const Queue& queue, Sequences lstm, float* earlier);
void peephole_gradient(const Queue& queue, Sequences lstm, float* dpeephole);

// training.cu
void cross_entropy(const Queue& queue, LossKind kind, const float* logits, const float* targets,
                   const float* weights, Matrix shape, float* dlogits, float* row_losses);
void squared_norm(const Queue& queue, const float* x, Index count, float* result);

struct UpdateBuffers {
  float* weights;
  const float* gradients;
  float* first;
  float* second;
  const float* squared_norm;
};

void update(const Queue& queue, const UpdateRule& rule, UpdateBuffers buffers, Index count);

}  // namespace harnn::detail::cuda
