// Losses, the gradient's norm, and optimiser steps. The equations are in nn/loss.hpp and
// train/optimiser.hpp.

#include "sums.cuh"

namespace harnn::detail::cuda {

void cross_entropy(const Queue& queue, LossKind kind, const float* logits, const float* targets,
                   const float* weights, Matrix shape, float* dlogits, float* row_losses) {
  for_each(queue, shape.rows, [=] __device__(Index row) {
    const Index first = row * shape.columns;
    const Index last = first + shape.columns;
    float largest = logits[first];
    for (Index i = first; i < last; ++i) largest = fmaxf(largest, logits[i]);
    float sum = 0;
    float mass = 0;
    for (Index i = first; i < last; ++i) {
      sum += expf(logits[i] - largest);
      mass += weights[i] * targets[i];
    }
    float loss = 0;
    for (Index i = first; i < last; ++i) {
      const float z = logits[i];
      if (kind == LossKind::softmax) {
        loss -= weights[i] * targets[i] * (z - largest - logf(sum));
        dlogits[i] = (expf(z - largest) / sum * mass) - (weights[i] * targets[i]);
      } else {
        loss += weights[i] * (fmaxf(z, 0) - (z * targets[i]) + log1pf(expf(-fabsf(z))));
        dlogits[i] = weights[i] * (sigmoid(z) - targets[i]);
      }
    }
    row_losses[row] = loss;
  });
}

void squared_norm(const Queue& queue, const float* x, Index count, float* result) {
  sum_columns(queue, {count, 1}, 1, result,
              [=] __device__(Index i, Index /*column*/) { return x[i] * x[i]; });
}

void update(const Queue& queue, const FloatRule* rule, UpdateBuffers buffers, Index count) {
  for_each(queue, count, [=] __device__(Index i) {
    const FloatRule r = *rule;
    const float clip =
        r.max_norm > 0 ? fminf(r.max_norm / (sqrtf(*buffers.squared_norm) + 1e-6F), 1) : 1;
    const float g = clip * buffers.gradients[i];
    float step = g;
    if (r.method == Method::sgd) {
      step = buffers.first[i] = (r.momentum * buffers.first[i]) + g;
    } else {
      const float second = buffers.second[i] = (r.decay * buffers.second[i]) + (r.fresh * g * g);
      if (r.method == Method::adadelta) {
        step = g * sqrtf((buffers.first[i] + r.epsilon) / (second + r.epsilon));
        buffers.first[i] = (r.decay * buffers.first[i]) + (r.fresh * step * step);
      } else {
        if (r.method != Method::rmsprop)
          step = buffers.first[i] = (r.momentum * buffers.first[i]) + (r.fresh_momentum * g);
        step /= sqrtf(r.unbias * second) + r.epsilon;
      }
    }
    buffers.weights[i] = (r.shrink * buffers.weights[i]) - (r.rate * step);
  });
}

}  // namespace harnn::detail::cuda
