#pragma once

// Softmax and the losses. Their rows are short, so only the exponential is vectorised, across rows.

#include <algorithm>
#include <cmath>
#include <numeric>

#include <harnn/backend/cpu/engine.hpp>

namespace harnn::detail::cpu {

inline void softmax(const Engine& engine, const ConstView<float>& x, const View<float>& y) {
  const Index n = x.columns();
  engine.for_rows(x.rows(), 4 * n, [&](const Part& part) {
    const float* const in = x.data();
    float* const out = y.data();
    for (Index row = part.first * n; row < part.last * n; row += n) {
      float largest = in[row];
      for (Index i = row; i < row + n; ++i) largest = std::max(largest, in[i]);
      for (Index i = row; i < row + n; ++i) out[i] = in[i] - largest;
    }
    engine.kernels().exponential(out + (part.first * n), part.size() * n);
    for (Index row = part.first * n; row < part.last * n; row += n) {
      const float scale = 1 / std::accumulate(out + row, out + row + n, 0.0F);
      for (Index i = row; i < row + n; ++i) out[i] *= scale;
    }
  });
}

inline void softmax_backward(const Engine& engine, const ConstView<float>& y, const float* dy,
                             float* dx) {
  const Index n = y.columns();
  engine.for_rows(y.rows(), 4 * n, [&](const Part& part) {
    const float* const p = y.data();
    for (Index row = part.first * n; row < part.last * n; row += n) {
      const float expected = std::inner_product(p + row, p + row + n, dy + row, 0.0F);
      for (Index i = row; i < row + n; ++i) dx[i] = p[i] * (dy[i] - expected);
    }
  });
}

/// The loss of one sample with `n` logits `z`, targets `t` and weights `w`.
inline double cross_entropy(LossKind kind, Index n, const float* z, const float* t, const float* w,
                            float* dz) {
  double loss = 0;
  if (kind == LossKind::sigmoid) {
    for (Index i = 0; i < n; ++i) {
      loss += w[i] * (std::max(z[i], 0.0F) - (z[i] * t[i]) + std::log1p(std::exp(-std::abs(z[i]))));
      dz[i] = w[i] * ((1 / (1 + std::exp(-z[i]))) - t[i]);
    }
    return loss;
  }
  const float largest = *std::max_element(z, z + n);
  float sum = 0;
  for (Index i = 0; i < n; ++i) {
    dz[i] = std::exp(z[i] - largest);
    sum += dz[i];
  }
  const float log_sum = std::log(sum);
  const float mass = std::inner_product(w, w + n, t, 0.0F);
  for (Index i = 0; i < n; ++i) {
    loss -= w[i] * t[i] * (z[i] - largest - log_sum);
    dz[i] = (dz[i] / sum * mass) - (w[i] * t[i]);
  }
  return loss;
}

}  // namespace harnn::detail::cpu
