#pragma once

#include <limits>

#include <harnn/backend/cpu/matrix.hpp>
#include <harnn/backend/portable/matmul.hpp>

namespace harnn::detail::cpu {

/// Many small products, as in attention. Threads share them out, and each packs its own right
/// operands.
inline void matmul(Engine& engine, const ConstView<float>& a, const ConstView<float>& b,
                   Transposed transposed, const View<float>& y) {
  const detail::portable::Products size(a, b, transposed, y.shape());
  require(size.rows * size.depth <= std::numeric_limits<std::int32_t>::max(),
          "matmul: a matrix of ", a.shape(), " has more than 2^31 elements");
  const Panels panels{engine.kernels(), size.depth, size.columns};
  const int parts = engine.parts(size.count, (size.rows + Engine::touch) * size.depth *
                                                 round_up(size.columns, engine.kernels().width));
  const auto packed = engine.scratch(parts, panels.size());
  auto* const steps = engine.scratch<std::int32_t>(size.depth);
  for (Index k = 0; k < size.depth; ++k)
    steps[k] = static_cast<std::int32_t>(transposed.left ? k * size.rows : k);
  parallel(parts, size.count, 1, [&](const Part& part) {
    for (Index item = part.first; item < part.last; ++item) {
      const float* const right = b.data() + (item * size.b_step);
      const bool fresh = item == part.first || size.b_step > 0;
      if (fresh && transposed.right) panels.pack_transposed(right, packed[part], 0, panels.count());
      if (fresh && !transposed.right) panels.pack(right, packed[part], 0, size.depth);
      multiply(engine.kernels(), {.rows = size.rows,
                                  .columns = size.columns,
                                  .depth = size.depth,
                                  .a = {.data = a.data() + (item * size.a_step),
                                        .stride = transposed.left ? 1 : size.depth,
                                        .steps = steps},
                                  .b = panels.at(packed[part]),
                                  .c = y.data() + (item * size.rows * size.columns),
                                  .c_stride = size.columns});
    }
  });
}

}  // namespace harnn::detail::cpu
