// The LSTM one step at a time, for sizes that the persistent kernels do not take, and what the
// gradients of its weights need.

#include "lstm_cell.cuh"
#include "sums.cuh"

namespace harnn::detail::cuda {
namespace {

/// Of `values` [batch, steps, cells], at the step before that of `row`; 0 at the first.
__device__ float before(const Sequences& lstm, const float* values, Index row, Index j) {
  return Cell(lstm, row / lstm.steps, j, lstm.time(row % lstm.steps)).before(values);
}

}  // namespace

void lstm_cell(const Queue& queue, Sequences lstm, Index step) {
  const Index count = lstm.batch * lstm.cells;
  for_each(queue, count, [=] __device__(Index i) {
    const Cell cell(lstm, i / lstm.cells, i % lstm.cells, step);
    float state =
        step == 0 && lstm.carried != nullptr ? lstm.carried[count + i] : cell.before(lstm.cell);
    cell.forward(cell.load_gates(), state);
  });
}

void lstm_cell_backward(const Queue& queue, Sequences lstm, Index step, const float* dnext,
                        float* dcell) {
  const bool last = step == lstm.steps - 1;
  for_each(queue, lstm.batch * lstm.cells, [=] __device__(Index i) {
    const Cell cell(lstm, i / lstm.cells, i % lstm.cells, step);
    float dstate = last ? 0 : dcell[i];
    cell.backward(cell.load_saved(), last ? 0 : dnext[i], dstate);
    dcell[i] = dstate;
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
