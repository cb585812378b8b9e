#pragma once

// The LSTM recurrence, one sample and one step at a time. The equations are in nn/lstm.hpp.

#include <harnn/backend/reference/maps.hpp>

namespace harnn::detail::reference {

/// The row that holds a sample's `step`-th step in the order of the recurrence.
template <class T>
Index row_of_step(const LstmState<T>& state, Index sample, Index step) {
  const Index steps = state.hidden.shape()[1];
  return (sample * steps) + (state.reverse ? steps - 1 - step : step);
}

template <class T>
Row<T> peephole(const Recurrent<const T>& parameters, Index gate) {
  if (parameters.peephole.empty()) return Row<T>::Zero(parameters.weight.rows());
  return row(parameters.peephole, gate);
}

template <class T>
void lstm(const Recurrent<const T>& parameters, const LstmState<T>& state) {
  const Index n = state.hidden.columns();
  for (Index sample = 0; sample < state.hidden.shape()[0]; ++sample) {
    Row<T> h = Row<T>::Zero(n);
    Row<T> c = Row<T>::Zero(n);
    const Index batch = state.hidden.shape()[0];
    if (!state.carried.empty()) {
      h = row(state.carried, sample);
      c = row(state.carried, batch + sample);
    }
    for (Index step = 0; step < state.hidden.shape()[1]; ++step) {
      const Index now = row_of_step(state, sample, step);
      const Row<T> z = row(state.gates, now) + (h.matrix() * matrix(parameters.weight)).array();
      const Row<T> i = sigmoid<T>(z.segment(0, n) + (peephole(parameters, 0) * c));
      const Row<T> f = sigmoid<T>(z.segment(n, n) + (peephole(parameters, 1) * c));
      const Row<T> g = tanh<T>(z.segment(2 * n, n));
      c = (f * c) + (i * g);
      const Row<T> o = sigmoid<T>(z.segment(3 * n, n) + (peephole(parameters, 2) * c));
      h = o * tanh<T>(c);

      row(state.gates, now) << i, f, g, o;
      row(state.hidden, now) = h;
      if (!state.cells.empty()) row(state.cells, now) = c;
    }
    if (state.carried.empty()) continue;
    row(state.carried, sample) = h;
    row(state.carried, batch + sample) = c;
  }
}

template <class T>
void lstm_backward(const Recurrent<const T>& parameters, const LstmState<T>& state,
                   const ConstView<T>& dhidden, const Recurrent<T>& gradients) {
  const Index n = state.hidden.columns();
  flat(gradients.weight).setZero();
  flat(gradients.peephole).setZero();
  for (Index sample = 0; sample < state.hidden.shape()[0]; ++sample) {
    Row<T> dh = Row<T>::Zero(n);
    Row<T> dc = Row<T>::Zero(n);
    for (Index step = state.hidden.shape()[1] - 1; step >= 0; --step) {
      const Index now = row_of_step(state, sample, step);
      const auto before = [&](const View<T>& values) -> Row<T> {
        if (step == 0) return Row<T>::Zero(n);
        return row(values, row_of_step(state, sample, step - 1));
      };
      auto gates = row(state.gates, now);
      const Row<T> i = gates.segment(0, n);
      const Row<T> f = gates.segment(n, n);
      const Row<T> g = gates.segment(2 * n, n);
      const Row<T> o = gates.segment(3 * n, n);
      const Row<T> c = row(state.cells, now);

      dh += row(dhidden, now);
      const Row<T> dzo = dh * tanh<T>(c) * o * (1 - o);
      dc += (dh * o * (1 - tanh<T>(c).square())) + (dzo * peephole(parameters, 2));
      const Row<T> dzi = dc * g * i * (1 - i);
      const Row<T> dzf = dc * before(state.cells) * f * (1 - f);
      const Row<T> dzg = dc * i * (1 - g.square());
      gates << dzi, dzf, dzg, dzo;

      dc = (dc * f) + (dzi * peephole(parameters, 0)) + (dzf * peephole(parameters, 1));
      dh = gates.matrix() * matrix(parameters.weight).transpose();
      matrix(gradients.weight) += before(state.hidden).matrix().transpose() * gates.matrix();
      if (gradients.peephole.empty()) continue;
      row(gradients.peephole, 0) += dzi * before(state.cells);
      row(gradients.peephole, 1) += dzf * before(state.cells);
      row(gradients.peephole, 2) += dzo * c;
    }
  }
}

}  // namespace harnn::detail::reference
