#pragma once

#include <harnn/backend/cpu/matrix.hpp>

namespace harnn::detail::cpu {

/// Whether a convolution has one input map and too few filters to fill a vector, on wide rows.
inline bool is_narrow(const KernelGeometry& geometry, const Shape& x, const Shape& y) {
  return x[3] == 1 && y[3] <= tile_rows && y[2] >= 16 &&
         geometry.kernel.height * geometry.kernel.width <= block_depth &&
         geometry == KernelGeometry{.kernel = geometry.kernel};
}

/// The forward pass of such a convolution, transposed so that vectors run along each row of the
/// output: [filters, width] = weight' [filters, taps] * the input's shifted rows [taps, width].
inline void narrow_convolution(Engine& engine, Extent kernel, const ConstView<float>& x,
                               const Affine<const float>& parameters, Nonlinearity f,
                               const View<float>& y) {
  const Kernels& kernels = engine.kernels();
  const Index filters = y.columns();
  const Index width = y.shape()[2];
  const Index height = y.shape()[1];
  const Index input_width = x.shape()[2];
  const Index input_height = x.shape()[1];
  const Index taps = kernel.height * kernel.width;
  const Steps steps = steps_of(filters);
  const int parts = engine.parts(x.shape()[0], height * width * filters * (taps + Engine::touch));
  // Each input row under every horizontal shift. An output row's taps are then consecutive rows of
  // it.
  const auto shifted = engine.scratch(parts, input_height * kernel.width * width);
  const auto planes = engine.scratch(parts, filters * width);
  float* const biases = engine.scratch(filters * width);
  for (Index i = 0; i < filters; ++i)
    std::fill_n(biases + (i * width), width, parameters.bias.data()[i]);

  parallel(parts, x.shape()[0], 1, [&](const Part& part) {
    for (Index sample = part.first; sample < part.last; ++sample) {
      for (Index row = 0; row < input_height; ++row) {
        kernels.copy_rows(x.data() + (((sample * input_height) + row) * input_width), 1,
                          shifted[part] + (row * kernel.width * width), width, kernel.width, width);
      }
      for (Index row = 0; row < height; ++row) {
        std::copy_n(biases, filters * width, planes[part]);
        kernels.multiply(
            {.rows = filters,
             .columns = width,
             .depth = taps,
             .a = {.data = parameters.weight.data(), .stride = 1, .steps = steps.data()},
             .b = unpacked(kernels, shifted[part] + (row * kernel.width * width), width),
             .c = planes[part],
             .c_stride = width,
             .accumulate = true});
        kernels.activate(f, planes[part], planes[part], filters * width);
        transpose(planes[part], width, y.data() + (((sample * height) + row) * width * filters),
                  filters, filters, width);
      }
    }
  });
}

}  // namespace harnn::detail::cpu
