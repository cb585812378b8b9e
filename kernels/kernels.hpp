#pragma once

// Our CUDA kernels, as the host sees them. Each call only queues work on the stream. All pointers
// are to device memory, and matrices are row-major. backend/backend.hpp defines the operations.
//
// Arguments can be compared, so that a step which repeats can be replayed as a graph. What changes
// with every step is therefore passed in device memory.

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
  bool operator==(const Matrix&) const = default;
};

// elementwise.cu
/// Fails if this build has no code for the current GPU.
cudaError_t probe_kernels();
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
/// `first_element` is the mask's `first`, which sizes the grid.
void dropout(const Queue& queue, const DropoutMask* on_device, Index first_element, const float* x,
             Index count, float* y);

// broadcast.cu
void map(const Queue& queue, Function f, float scale, float shift, const float* x, Index count,
         float* y);

/// An operand that is read by strides. Those of a shorter shape than the longest are at the end.
struct Strided {
  const float* data;
  Strides strides;

  bool operator==(const Strided&) const = default;
};

/// `sizes` are those of y, after leading ones.
void binary(const Queue& queue, Binary f, Strided a, Strided b, Strides sizes, float* y);
void rearrange(const Queue& queue, Strided x, Strides sizes, float* y);
/// Over the middle axis of x [outer, count, inner], to y [outer, inner].
void reduce(const Queue& queue, Reduction kind, const float* x, Index count, Matrix result,
            float* y);

// grouped_convolution.cu
struct GroupedShape {
  KernelGeometry geometry;
  Index batch;
  Extent input;
  Extent output;
  Index channels;
  Index filters;
  Index group_channels;

  bool operator==(const GroupedShape&) const = default;
};

void convolve_groups(const Queue& queue, GroupedShape shape, const float* x, const float* weight,
                     const float* bias, float* y);
/// `dx` may be null.
void convolve_groups_backward(const Queue& queue, GroupedShape shape, const float* x,
                              const float* weight, const float* dz, float* dx, float* dweight);

// normalise.cu
void column_sums(const Queue& queue, const float* x, Matrix shape, float* sums);
void moments(const Queue& queue, const float* x, Matrix shape, float* mean, float* variance);

struct Normalisation {
  const float* mean;
  const float* variance;
  const float* weight;
  float epsilon;

  bool operator==(const Normalisation&) const = default;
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

  bool operator==(const PoolShape&) const = default;
};

void pool(const Queue& queue, PoolShape shape, const float* x, float* y);
void pool_backward(const Queue& queue, PoolShape shape, const float* x, const float* dy, float* dx);

// lstm.cu and persistent_lstm.cu
struct Sequences {
  Index batch = 0;
  Index steps = 0;
  Index cells = 0;
  bool reverse = false;
  float* gates = nullptr;
  /// The persistent forward kernel does without, if it is null.
  float* cell = nullptr;
  float* hidden = nullptr;
  /// [cells, 4 * cells]; for the persistent backward kernel, its transpose.
  const float* weight = nullptr;
  /// Or null.
  const float* peephole = nullptr;
  /// [2, batch, cells]: the hidden state and the cells before the first step, or null for zeros.
  float* carried = nullptr;
  /// For the backward pass.
  const float* dhidden = nullptr;

  /// The time of the `step`-th step in the order of the recurrence.
  constexpr Index time(Index step) const { return reverse ? steps - 1 - step : step; }
  bool operator==(const Sequences&) const = default;
};

/// Larger LSTMs go step by step, with a product and a cell kernel for each.
inline constexpr Index most_persistent_cells = 128;

/// All steps of one LSTM, or of two of the same shape. `second` has no batch if there is only one.
void persistent_lstm(const Queue& queue, Sequences first, Sequences second, int multiprocessors);
void persistent_lstm_backward(const Queue& queue, Sequences first, Sequences second,
                              int multiprocessors);

void lstm_cell(const Queue& queue, Sequences lstm, Index step);
/// `dnext` and `dcell` are [batch, cells], from the step after; they are not read at the last step.
void lstm_cell_backward(const Queue& queue, Sequences lstm, Index step, const float* dnext,
                        float* dcell);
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

  bool operator==(const UpdateBuffers&) const = default;
};

void update(const Queue& queue, const FloatRule* rule, UpdateBuffers buffers, Index count);

}  // namespace harnn::detail::cuda
