#pragma once

#include <harnn/backend/cpu/matrix.hpp>

namespace harnn::detail::cpu {

/// y = x * weight + bias, rectified if asked.
inline void dense(Engine& engine, const ConstView<float>& x, const Affine<const float>& parameters,
                  bool relu, const View<float>& y) {
  multiply_parallel(engine, {.rows = x.rows(),
                             .columns = y.columns(),
                             .depth = x.columns(),
                             .a = {.data = x.data(), .stride = x.columns()},
                             .b = pack_weight(engine, parameters.weight),
                             .c = y.data(),
                             .c_stride = y.columns(),
                             .bias = parameters.bias.data(),
                             .relu = relu});
}

inline void dense_input_gradient(Engine& engine, const ConstView<float>& weight,
                                 const ConstView<float>& dz, const View<float>& dx) {
  multiply_parallel(engine, {.rows = dz.rows(),
                             .columns = dx.columns(),
                             .depth = dz.columns(),
                             .a = {.data = dz.data(), .stride = dz.columns()},
                             .b = pack_weight_transposed(engine, weight),
                             .c = dx.data(),
                             .c_stride = dx.columns()});
}

/// Threads share out whichever is longer: the features, or the rows, with a partial sum each.
inline void dense_weight_gradient(Engine& engine, const ConstView<float>& x,
                                  const ConstView<float>& dz, const Affine<float>& gradients) {
  const Index rows = x.rows();
  const Index features = x.columns();
  const Index units = dz.columns();
  const int parts = engine.parts(std::max(rows, features), Cost{std::min(rows, features)} * units);
  const OuterProducts outer(engine, parts, features, units);
  const auto bias = engine.zeros(parts, units);

  if (features >= rows) {
    parallel_sums(parts, features, tile_rows, [&](const Part& part) {
      float* const out = gradients.weight.data() + (part.first * units);
      std::fill_n(out, part.size() * units, 0.0F);
      outer.add(part, x.data() + part.first, part.size(), dz.data(), rows, out);
      if (part.index == 0) engine.kernels().column_sums(dz.data(), rows, units, bias[part]);
    });
  } else {
    const auto weight = engine.zeros(parts, features * units);
    parallel_sums(parts, rows, 1, [&](const Part& part) {
      for (Index row = part.first; row < part.last; row += block_depth) {
        const Index count = std::min(block_depth, part.last - row);
        const float* const d = dz.data() + (row * units);
        outer.add(part, x.data() + (row * features), features, d, count, weight[part]);
        engine.kernels().column_sums(d, count, units, bias[part]);
      }
    });
    engine.reduce(weight, parts, gradients.weight.data(), features * units);
  }
  engine.reduce(bias, parts, gradients.bias.data(), units);
}

}  // namespace harnn::detail::cpu
