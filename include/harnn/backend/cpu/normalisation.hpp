#pragma once

// Batch normalisation: one pass of sums over the columns, and one pass that maps them.

#include <cmath>

#include <harnn/backend/cpu/engine.hpp>

namespace harnn::detail::cpu {

/// Two rows: the column sums of u = a - a_centre, and of u * (b - b_centre).
inline const float* centred_sums(Engine& engine, const ConstView<float>& a, const float* a_centre,
                                 const float* b, const float* b_centre) {
  const Index columns = a.columns();
  const int parts = engine.parts(a.rows(), columns * Engine::touch);
  const auto partial = engine.zeros(parts, 2 * columns);
  parallel_sums(parts, a.rows(), 1, [&](const Part& part) {
    const Index at = part.first * columns;
    engine.kernels().column_products(a.data() + at, a_centre, b + at, b_centre, part.size(),
                                     columns, partial[part]);
  });
  float* const sums = engine.scratch(2 * columns);
  engine.reduce(partial, parts, sums, 2 * columns);
  return sums;
}

inline void map_columns(const Engine& engine, const ColumnMap& map, const float* x, const float* z,
                        const View<float>& y) {
  const Index columns = y.columns();
  engine.for_rows(y.rows(), columns, [&](const Part& part) {
    const Index at = part.first * columns;
    engine.kernels().map_columns(map, x + at, z != nullptr ? z + at : nullptr, y.data() + at,
                                 part.size(), columns);
  });
}

/// Sums are taken about the mean of a few spread rows, so that a large mean does not cancel the
/// variance.
inline void moments(Engine& engine, const ConstView<float>& x, const Moments<float>& result) {
  const Index columns = x.columns();
  const Index probes = std::min<Index>(x.rows(), 16);
  float* const centre = engine.zeros(1, columns).data;
  for (Index i = 0; i < probes; ++i) {
    engine.add(x.data() + (i * x.rows() / probes * columns), centre, columns);
  }
  for (Index j = 0; j < columns; ++j) centre[j] /= static_cast<float>(probes);

  const float* const sums = centred_sums(engine, x, centre, x.data(), centre);
  const auto count = static_cast<float>(x.rows());
  for (Index j = 0; j < columns; ++j) {
    const float offset = sums[j] / count;
    result.mean.data()[j] = centre[j] + offset;
    result.variance.data()[j] = std::max((sums[columns + j] / count) - (offset * offset), 0.0F);
  }
}

inline void normalise(Engine& engine, const ConstView<float>& x,
                      const Moments<const float>& statistics, float epsilon,
                      const Affine<const float>& parameters, const View<float>& y) {
  float* const scale = engine.scratch(x.columns());
  for (Index j = 0; j < x.columns(); ++j) {
    scale[j] = parameters.weight.data()[j] / std::sqrt(statistics.variance.data()[j] + epsilon);
  }
  map_columns(engine,
              {.centre = statistics.mean.data(),
               .scale = scale,
               .z_scale = nullptr,
               .shift = parameters.bias.data()},
              x.data(), nullptr, y);
}

inline void normalise_backward(Engine& engine, const ConstView<float>& x,
                               const Moments<const float>& statistics, float epsilon,
                               const float* weight, const ConstView<float>& dy,
                               const View<float>& dx, const Affine<float>& gradients) {
  const Index columns = x.columns();
  const auto count = static_cast<float>(x.rows());
  const float* const sums =
      centred_sums(engine, dy, engine.zeros(1, columns).data, x.data(), statistics.mean.data());
  float* const scale = engine.scratch(3 * columns);
  float* const dy_scale = scale + columns;
  float* const shift = dy_scale + columns;
  for (Index j = 0; j < columns; ++j) {
    const float inverse = 1 / std::sqrt(statistics.variance.data()[j] + epsilon);
    gradients.bias.data()[j] = sums[j];
    gradients.weight.data()[j] = sums[columns + j] * inverse;
    dy_scale[j] = weight[j] * inverse;
    scale[j] = -dy_scale[j] * inverse * gradients.weight.data()[j] / count;
    shift[j] = -dy_scale[j] * sums[j] / count;
  }
  if (dx.empty()) return;
  map_columns(
      engine,
      {.centre = statistics.mean.data(), .scale = scale, .z_scale = dy_scale, .shift = shift},
      x.data(), dy.data(), dx);
}

}  // namespace harnn::detail::cpu
