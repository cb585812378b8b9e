// The fused LSTM cell with peepholes, a thread for each cell of each sample. The equations are in
// nn/lstm.hpp.

#include "launch.cuh"

namespace harnn::detail::cuda {
namespace {

/// Of `values` [batch, steps, cells], at the step before that of `row`; 0 at the first.
__device__ float before(const Sequences& lstm, const float* values, Index row, Index j) {
  if (row % lstm.steps == lstm.time(0)) return 0;
  return values[((lstm.reverse ? row + 1 : row - 1) * lstm.cells) + j];
}

__device__ float peephole(const Sequences& lstm, Index gate, Index j) {
  return lstm.peephole != nullptr ? lstm.peephole[(gate * lstm.cells) + j] : 0;
}

}  // namespace

void lstm_cell(const Queue& queue, Sequences lstm, Index step) {
  for_each(queue, lstm.batch * lstm.cells, [=] __device__(Index thread) {
    const Index n = lstm.cells;
    const Index j = thread % n;
    const Index row = (thread / n * lstm.steps) + lstm.time(step);
    float* const gates = lstm.gates + (row * 4 * n) + j;
    const float earlier = step == 0 && lstm.first_cells != nullptr
                              ? lstm.first_cells[thread]
                              : before(lstm, lstm.cell, row, j);
    const float i = sigmoid(gates[0] + (peephole(lstm, 0, j) * earlier));
    const float f = sigmoid(gates[n] + (peephole(lstm, 1, j) * earlier));
    const float g = tanhf(gates[2 * n]);
    const float c = (f * earlier) + (i * g);
    const float o = sigmoid(gates[3 * n] + (peephole(lstm, 2, j) * c));
    gates[0] = i;
    gates[n] = f;
    gates[2 * n] = g;
    gates[3 * n] = o;
    lstm.cell[(row * n) + j] = c;
    lstm.hidden[(row * n) + j] = o * tanhf(c);
  });
}

void lstm_cell_backward(const Queue& queue, Sequences lstm, Index step, const float* dhidden,
                        const float* dnext, float* dcell) {
  const bool last = step == lstm.steps - 1;
  for_each(queue, lstm.batch * lstm.cells, [=] __device__(Index thread) {
    const Index n = lstm.cells;
    const Index j = thread % n;
    const Index row = (thread / n * lstm.steps) + lstm.time(step);
    float* const gates = lstm.gates + (row * 4 * n) + j;
    const float i = gates[0];
    const float f = gates[n];
    const float g = gates[2 * n];
    const float o = gates[3 * n];
    const float squashed = tanhf(lstm.cell[(row * n) + j]);
    const float dh = dhidden[(row * n) + j] + (last ? 0 : dnext[thread]);
    const float dzo = dh * squashed * o * (1 - o);
    const float dc = (last ? 0 : dcell[thread]) + (dh * o * (1 - (squashed * squashed))) +
                     (dzo * peephole(lstm, 2, j));
    const float dzi = dc * g * i * (1 - i);
    const float dzf = dc * before(lstm, lstm.cell, row, j) * f * (1 - f);
    gates[0] = dzi;
    gates[n] = dzf;
    gates[2 * n] = dc * i * (1 - (g * g));
    gates[3 * n] = dzo;
    dcell[thread] = (dc * f) + (dzi * peephole(lstm, 0, j)) + (dzf * peephole(lstm, 1, j));
  });
}

void earlier_hidden(const Queue& queue, Sequences lstm, float* earlier) {
  for_each(queue, lstm.batch * lstm.steps * lstm.cells, [=] __device__(Index i) {
    earlier[i] = before(lstm, lstm.hidden, i / lstm.cells, i % lstm.cells);
  });
}

void peephole_gradient(const Queue& queue, Sequences lstm, float* dpeephole) {
  sum_columns(queue, {lstm.batch * lstm.steps, 3 * lstm.cells}, 1, dpeephole,
              [=] __device__(Index row, Index column) {
                const Index n = lstm.cells;
                const Index j = column % n;
                const float* const gates = lstm.gates + (row * 4 * n);
                return column < 2 * n ? gates[column] * before(lstm, lstm.cell, row, j)
                                      : gates[(3 * n) + j] * lstm.cell[(row * n) + j];
              });
}

}  // namespace harnn::detail::cuda
