// The LSTM cell. The equations are in nn/lstm.hpp.

[[gnu::always_inline]] inline Vec peephole(const LstmStep& step, Index gate, Index j) {
  if (step.peephole == nullptr) return Vec{};
  return load(step.peephole + (gate * step.cells) + j, step.cells - j);
}

/// Activates the gates in place, and writes the new cells and `hidden`. It takes two passes because
/// one would be a chain of three divisions, too long for the processor to overlap with the next.
inline void lstm_cell(const LstmStep& shared, float* hidden) {
  const LstmStep step = shared;
  const Index n = step.cells;
  for (Index row = 0; row < step.rows; ++row) {
    for (Index j = 0; j < n; j += width) {
      const Index left = n - j;
      float* const gates = step.gates + (row * 4 * step.stride) + j;
      const Vec before = load(step.previous + (row * step.previous_stride) + j, left);
      const Vec i = sigmoid(fma(peephole(step, 0, j), before, load(gates, left)));
      const Vec f = sigmoid(fma(peephole(step, 1, j), before, load(gates + n, left)));
      const Vec g = tanh(load(gates + (2 * n), left));
      store(gates, i, left);
      store(gates + n, f, left);
      store(gates + (2 * n), g, left);
      store(step.cell + (row * step.cell_stride) + j, fma(f, before, i * g), left);
    }
  }
  for (Index row = 0; row < step.rows; ++row) {
    for (Index j = 0; j < n; j += width) {
      const Index left = n - j;
      float* const gate = step.gates + (row * 4 * step.stride) + (3 * n) + j;
      const Vec c = load(step.cell + (row * step.cell_stride) + j, left);
      const Vec o = sigmoid(fma(peephole(step, 2, j), c, load(gate, left)));
      store(gate, o, left);
      store(hidden + (row * step.stride) + j, o * tanh(c), left);
    }
  }
}

/// Replaces the gates by their gradients. `dhidden` comes from the layer above. `dnext` and `dcell`
/// come from the next step, in rows padded to whole vectors; `dcell` leaves for the step before.
/// `dpeephole` is added to, in rows padded likewise.
inline void lstm_cell_backward(const LstmStep& shared, const float* dhidden, const float* dnext,
                               float* dcell, float* dpeephole) {
  const LstmStep step = shared;
  const Index n = step.cells;
  const Index padded = round_up(n, width);
  for (Index row = 0; row < step.rows; ++row) {
    for (Index j = 0; j < n; j += width) {
      const Index left = n - j;
      float* const gates = step.gates + (row * 4 * step.stride) + j;
      const Index at = (row * padded) + j;
      const Vec i = load(gates, left);
      const Vec f = load(gates + n, left);
      const Vec g = load(gates + (2 * n), left);
      const Vec o = load(gates + (3 * n), left);
      const Vec c = load(step.cell + (row * step.cell_stride) + j, left);
      const Vec before = load(step.previous + (row * step.previous_stride) + j, left);

      const Vec squashed = tanh(c);
      const Vec through = o * (load(dhidden + (row * step.stride) + j, left) + load(dnext + at));
      const Vec dzo = through * squashed * (1 - o);
      const Vec dc =
          fma(dzo, peephole(step, 2, j), fma(through, 1 - (squashed * squashed), load(dcell + at)));
      const Vec dzi = dc * g * i * (1 - i);
      const Vec dzf = dc * before * f * (1 - f);
      store(gates, dzi, left);
      store(gates + n, dzf, left);
      store(gates + (2 * n), dc * i * (1 - (g * g)), left);
      store(gates + (3 * n), dzo, left);
      store(dcell + at, fma(dzi, peephole(step, 0, j), fma(dzf, peephole(step, 1, j), dc * f)));
      if (step.peephole == nullptr) continue;
      add_to(dpeephole + j, dzi * before, width);
      add_to(dpeephole + padded + j, dzf * before, width);
      add_to(dpeephole + (2 * padded) + j, dzo * c, width);
    }
  }
}
