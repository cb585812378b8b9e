#pragma once

// Convolution and pooling, straight from their definitions.

#include <cmath>
#include <vector>

#include <harnn/backend/reference/maps.hpp>

namespace harnn::detail::reference {

/// For one output position, the input position under each tap of the kernel, or -1 over padding.
/// Positions count through batch, height and width.
inline std::vector<Index> under_kernel(const KernelGeometry& geometry, const Shape& input,
                                       const Shape& output, Index position) {
  const Index sample = position / (output[1] * output[2]);
  const Index top =
      (position / output[2] % output[1] * geometry.stride.height) - geometry.padding.height;
  const Index left = (position % output[2] * geometry.stride.width) - geometry.padding.width;
  std::vector<Index> sources;
  for (Index i = 0; i < geometry.kernel.height; ++i) {
    for (Index j = 0; j < geometry.kernel.width; ++j) {
      const Index y = top + (i * geometry.dilation.height);
      const Index x = left + (j * geometry.dilation.width);
      const bool inside = y >= 0 && y < input[1] && x >= 0 && x < input[2];
      sources.push_back(inside ? (((sample * input[1]) + y) * input[2]) + x : -1);
    }
  }
  return sources;
}

/// Calls `visit(output position, tap, input position)` wherever the kernel lies over the input.
template <class Visit>
void for_each_tap(const KernelGeometry& geometry, const Shape& input, const Shape& output,
                  const Visit& visit) {
  for (Index position = 0; position < output.elements() / output.back(); ++position) {
    const auto sources = under_kernel(geometry, input, output, position);
    for (Index tap = 0; tap < std::ssize(sources); ++tap) {
      if (sources[tap] >= 0) visit(position, tap, sources[tap]);
    }
  }
}

template <class T>
void convolve(const KernelGeometry& geometry, const ConstView<T>& x,
              const Affine<const T>& parameters, const View<T>& y) {
  const Index channels = x.columns();
  matrix(y).rowwise() = flat(parameters.bias).matrix();
  for_each_tap(geometry, x.shape(), y.shape(), [&](Index out, Index tap, Index in) {
    matrix(y).row(out) +=
        matrix(x).row(in) * matrix(parameters.weight).middleRows(tap * channels, channels);
  });
}

template <class T>
void convolve_backward(const KernelGeometry& geometry, const ConstView<T>& x,
                       const ConstView<T>& weight, const ConstView<T>& dz, const View<T>& dx,
                       const Affine<T>& gradients) {
  const Index channels = x.columns();
  flat(dx).setZero();
  flat(gradients.weight).setZero();
  flat(gradients.bias) = matrix(dz).colwise().sum();
  for_each_tap(geometry, x.shape(), dz.shape(), [&](Index out, Index tap, Index in) {
    matrix(gradients.weight).middleRows(tap * channels, channels) +=
        matrix(x).row(in).transpose() * matrix(dz).row(out);
    if (dx.empty()) return;
    matrix(dx).row(in) +=
        matrix(dz).row(out) * matrix(weight).middleRows(tap * channels, channels).transpose();
  });
}

/// The first of `sources` with the largest value in one channel. NaN counts as the largest.
template <class T>
Index largest(const ConstView<T>& x, const std::vector<Index>& sources, Index channel) {
  Index best = sources.front();
  for (const Index source : sources) {
    const T value = matrix(x)(source, channel);
    if (value > matrix(x)(best, channel) || std::isnan(value)) best = source;
  }
  return best;
}

template <class T>
void pool(Pooling kind, const KernelGeometry& geometry, const ConstView<T>& x, const View<T>& y) {
  flat(y).setZero();
  for (Index out = 0; out < y.rows(); ++out) {
    const auto sources = under_kernel(geometry, x.shape(), y.shape(), out);
    if (kind == Pooling::mean) {
      for (const Index in : sources) row(y, out) += row(x, in) / static_cast<T>(sources.size());
      continue;
    }
    for (Index channel = 0; channel < y.columns(); ++channel) {
      matrix(y)(out, channel) = matrix(x)(largest(x, sources, channel), channel);
    }
  }
}

template <class T>
void pool_backward(Pooling kind, const KernelGeometry& geometry, const ConstView<T>& x,
                   const ConstView<T>& dy, const View<T>& dx) {
  flat(dx).setZero();
  for (Index out = 0; out < dy.rows(); ++out) {
    const auto sources = under_kernel(geometry, dx.shape(), dy.shape(), out);
    if (kind == Pooling::mean) {
      for (const Index in : sources) row(dx, in) += row(dy, out) / static_cast<T>(sources.size());
      continue;
    }
    for (Index channel = 0; channel < dy.columns(); ++channel) {
      matrix(dx)(largest(x, sources, channel), channel) += matrix(dy)(out, channel);
    }
  }
}

}  // namespace harnn::detail::reference
