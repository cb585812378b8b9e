#pragma once

// The recurrences of the LSTM and the GRU, from a zero state. Each takes the input's projection for
// all steps, which is one `dense`. Their equations are above the layers in nn/lstm.hpp and
// nn/gru.hpp. In training they save what their backward pass restores.

#include <harnn/nn/ops/products.hpp>
#include <harnn/nn/ops/shapes.hpp>

namespace harnn {
namespace ops {

struct LstmWeights {
  /// [cells, 4 * cells], for the gates i, f, g, o.
  Parameter recurrent{};
  /// [3, cells], for i, f and o. It may be absent.
  Parameter peephole{};
};

/// From `gates` [batch, time, 4 * cells], which it overwrites, to the hidden states
/// [batch, time, cells]. At inference it can go on from the state in `carried` [2, batch, cells],
/// and leave its last state there.
template <class T>
[[gnu::noinline]] Activation<T> lstm(Context<T>& context,
                                     const std::type_identity_t<Activation<T>>& gates,
                                     LstmWeights weights, bool reverse = false,
                                     std::type_identity_t<View<T>> carried = {}) {
  const detail::Recurrent<const T> parameters{context.weight(weights.recurrent),
                                              context.weight(weights.peephole)};
  detail::require(gates.shape().rank() == 3 && !gates.empty() && gates.columns() % 4 == 0,
                  "lstm: expected gates of [batch, time, 4 * cells], got ", gates.shape());
  const Shape shape = gates.shape().with_back(gates.columns() / 4);
  detail::require_shape("lstm", "a weight", parameters.weight.shape(), {shape[2], gates.columns()});
  if (!parameters.peephole.empty())
    detail::require_shape("lstm", "peepholes", parameters.peephole.shape(), {3, shape[2]});
  detail::require(
      carried.empty() || (carried.shape() == Shape{2, shape[0], shape[2]} && !context.training() &&
                          context.recorder() == nullptr),
      "lstm: a carried state is [2, batch, cells], and can be neither trained nor exported");
  return detail::traced(
      context, {.op = detail::Op::lstm, .reverse = reverse},
      {gates, parameters.weight, parameters.peephole}, [&] {
        const Activation<T> cells = context.training() ? context.allocate(shape) : Activation<T>();
        Activation<T> hidden = context.allocate(shape);
        context.backend().lstm(parameters, {gates, cells, hidden, reverse, carried});
        context.save(gates);
        context.save(cells);
        context.save(hidden);
        return hidden;
      });
}

/// Overwrites the gradients of the weights, and returns that of the gates.
template <class T>
[[gnu::noinline]] Activation<T> lstm_backward(Context<T>& context, LstmWeights weights,
                                              bool reverse, In<T> dy) {
  const Activation<T> hidden = context.restore();
  const Activation<T> cells = context.restore();
  Activation<T> gates = context.restore();
  detail::require(hidden.shape().rank() == 3 && dy.shape() == hidden.shape() &&
                      cells.shape() == hidden.shape() && gates.size() == 4 * hidden.size(),
                  "lstm_backward: the gradient ", dy.shape(), " does not fit what was saved last, ",
                  hidden.shape());
  detail::require_shape("lstm_backward", "a weight", context.weight(weights.recurrent).shape(),
                        {hidden.columns(), gates.columns()});
  context.backend().lstm_backward(
      {context.weight(weights.recurrent), context.weight(weights.peephole)},
      {gates, cells, hidden, reverse, {}}, dy,
      {context.gradient(weights.recurrent), context.gradient(weights.peephole)});
  return gates;
}

}  // namespace ops

namespace detail {

/// A GRU's steps, each made of other operations on the whole batch. It keeps time as the first
/// axis, so that a step's rows lie together.
template <class T>
class GruSteps {
 public:
  GruSteps(Context<T>& context, ops::Weights weights, bool reverse, const Shape& output)
      : context_(context),
        weights_(weights),
        reverse_(reverse),
        batch_(output[0]),
        steps_(output[1]),
        cells_(output[2]) {}

  Activation<T> forward(const ConstView<T>& projected) {
    Context<T>& c = context_;
    const Activation<T> inputs = ops::transpose(c, projected, {1, 0, 2});
    const Activation<T> outputs = all_steps(cells_);
    // For each step: r and z, n, the recurrent part of n's input, and the state before.
    const Activation<T> kept = c.training() ? all_steps(5 * cells_) : Activation<T>();
    Activation<T> h = ops::full(c, {batch_, cells_}, 0);
    for (Index step = 0; step < steps_; ++step) {
      const View<T> x = at(inputs, step);
      const Activation<T> recurrent = ops::dense(c, h, weights_);
      const Activation<T> gates = ops::activate(c, Nonlinearity::sigmoid,
                                                ops::add(c, part(x, 0, 2), part(recurrent, 0, 2)));
      const Activation<T> remembered = part(recurrent, 2);
      const Activation<T> n =
          ops::activate(c, Nonlinearity::tanh,
                        ops::add(c, part(x, 2), ops::multiply(c, part(gates, 0), remembered)));
      if (c.training())
        ops::assign(c, ops::concatenate(c, {gates, n, remembered, h}), at(kept, step));
      h = ops::add(c, ops::multiply(c, ops::subtract(c, h, n), part(gates, 1)), n);
      ops::assign(c, h, at(outputs, step));
    }
    c.save(kept);
    return ops::transpose(c, outputs, {1, 0, 2});
  }

  Activation<T> backward(const ConstView<T>& dy) {
    Context<T>& c = context_;
    const Activation<T> kept = c.restore();
    require_shape("gru_backward", "what was saved last", kept.shape(),
                  {steps_, batch_, 5 * cells_});
    const Activation<T> doutputs = ops::transpose(c, dy, {1, 0, 2});
    const Activation<T> dinputs = all_steps(3 * cells_);
    const Activation<T> drecurrent = all_steps(3 * cells_);
    Activation<T> dh = ops::full(c, {batch_, cells_}, 0);
    for (Index step = steps_ - 1; step >= 0; --step) {
      const View<T> saved = at(kept, step);
      const Activation<T> r = part(saved, 0);
      const Activation<T> z = part(saved, 1);
      const Activation<T> n = part(saved, 2);
      dh = ops::add(c, std::move(dh), at(doutputs, step));
      const Activation<T> carried = ops::multiply(c, dh, z);
      const Activation<T> dn =
          ops::activate_backward(c, Nonlinearity::tanh, n, ops::subtract(c, dh, carried));
      const Activation<T> dr =
          ops::activate_backward(c, Nonlinearity::sigmoid, r, ops::multiply(c, part(saved, 3), dn));
      const Activation<T> dz = ops::activate_backward(
          c, Nonlinearity::sigmoid, z, ops::multiply(c, ops::subtract(c, part(saved, 4), n), dh));
      ops::assign(c, ops::concatenate(c, {dr, dz, dn}), at(dinputs, step));
      ops::assign(c, ops::concatenate(c, {dr, dz, ops::multiply(c, dn, r)}), at(drecurrent, step));
      dh = ops::add(
          c, ops::matmul(c, at(drecurrent, step), c.weight(weights_.weight), {.right = true}),
          carried);
    }
    ops::dense_backward(c, part(kept, 4), weights_, drecurrent, false);
    return ops::transpose(c, dinputs, {1, 0, 2});
  }

 private:
  Activation<T> all_steps(Index columns) { return context_.allocate({steps_, batch_, columns}); }
  View<T> at(const View<T>& all, Index step) const {
    return all.slice(reverse_ ? steps_ - 1 - step : step, 1).reshaped({batch_, all.columns()});
  }
  Activation<T> part(const ConstView<T>& x, Index first, Index count = 1) {
    return ops::slice(context_, x, -1, first * cells_, count * cells_);
  }

  Context<T>& context_;
  ops::Weights weights_;
  bool reverse_;
  Index batch_;
  Index steps_;
  Index cells_;
};

}  // namespace detail

namespace ops {

/// From `projected` [batch, time, 3 * cells] to the hidden states [batch, time, cells]. The weights
/// are the recurrent ones, [cells, 3 * cells] and [3 * cells], for r, z and n.
template <class T>
Activation<T> gru(Context<T>& context, In<T> projected, Weights weights, bool reverse = false) {
  detail::require(
      projected.shape().rank() == 3 && !projected.empty() && projected.columns() % 3 == 0,
      "gru: expected an input of [batch, time, 3 * cells], got ", projected.shape());
  const Shape shape = projected.shape().with_back(projected.columns() / 3);
  detail::require_shape("gru", "a weight", context.weight(weights.weight).shape(),
                        {shape[2], projected.columns()});
  return detail::traced(
      context, {.op = detail::Op::gru, .reverse = reverse},
      {projected, context.weight(weights.weight), context.weight(weights.bias)},
      [&] { return detail::GruSteps<T>(context, weights, reverse, shape).forward(projected); });
}

/// Overwrites the gradients of the weights, and returns that of `projected`.
template <class T>
Activation<T> gru_backward(Context<T>& context, Weights weights, bool reverse, In<T> dy) {
  detail::require(dy.shape().rank() == 3,
                  "gru_backward: expected a gradient of [batch, time, cells], got ", dy.shape());
  return detail::GruSteps<T>(context, weights, reverse, dy.shape()).backward(dy);
}

}  // namespace ops
}  // namespace harnn
