#pragma once

// Losses and optimiser steps.

#include <algorithm>
#include <cmath>

#include <harnn/backend/reference/maps.hpp>

namespace harnn::detail::reference {

template <class T>
Row<T> log_softmax(const Row<T>& z) {
  const Row<T> shifted = z - z.maxCoeff();
  return shifted - std::log(shifted.exp().sum());
}

template <class T>
T cross_entropy(LossKind kind, const ConstView<T>& logits, const ConstView<T>& targets,
                const ConstView<T>& weights, const View<T>& dlogits) {
  T loss = 0;
  for (Index sample = 0; sample < logits.rows(); ++sample) {
    const Row<T> z = row(logits, sample);
    const Row<T> t = row(targets, sample);
    const Row<T> w = row(weights, sample);
    if (kind == LossKind::softmax) {
      const Row<T> log_p = log_softmax(z);
      loss -= (w * t * log_p).sum();
      row(dlogits, sample) = (log_p.exp() * (w * t).sum()) - (w * t);
    } else {
      loss += (w * (z.max(T{0}) - (z * t) + (-z.abs()).exp().log1p())).sum();
      row(dlogits, sample) = w * (sigmoid(z) - t);
    }
  }
  return loss;
}

template <class T>
void update(const UpdateRule& rule, const UpdateState<T>& state) {
  const auto rate = static_cast<T>(rule.rate);
  const auto momentum = static_cast<T>(rule.momentum);
  const auto decay = static_cast<T>(rule.decay);
  const auto epsilon = static_cast<T>(rule.epsilon);
  auto w = flat(state.weights);
  auto first = flat(state.first);
  auto second = flat(state.second);

  Row<T> g = flat(state.gradients);
  if (rule.max_norm > 0) {
    const double norm = std::sqrt(flat(state.squared_norm)(0));
    g *= static_cast<T>(std::min(rule.max_norm / (norm + 1e-6), 1.0));
  }
  w *= static_cast<T>(rule.shrink);
  if (rule.method != Method::sgd) {
    second = (decay * second) + (static_cast<T>(1 - rule.decay) * g.square());
  }
  switch (rule.method) {
    case Method::sgd:
      first = (momentum * first) + g;
      w -= rate * first;
      break;
    case Method::rmsprop: w -= rate * g / (second.sqrt() + epsilon); break;
    case Method::adam:
    case Method::adamw:
      first = (momentum * first) + (static_cast<T>(1 - rule.momentum) * g);
      w -= rate * (first / static_cast<T>(rule.first_correction)) /
           ((second / static_cast<T>(rule.second_correction)).sqrt() + epsilon);
      break;
    case Method::adadelta: {
      const Row<T> step = g * (first + epsilon).sqrt() / (second + epsilon).sqrt();
      first = (decay * first) + (static_cast<T>(1 - rule.decay) * step.square());
      w -= rate * step;
      break;
    }
  }
}

}  // namespace harnn::detail::reference
