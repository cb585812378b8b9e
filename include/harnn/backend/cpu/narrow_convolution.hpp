#pragma once

#include <harnn/backend/cpu/matrix.hpp>

namespace harnn::detail::cpu {

/// Whether a convolution has one input map and too few filters to fill a vector, on wide rows.
inline bool is_narrow(const KernelGeometry& geometry, const Shape& x, const Shape& y) {
  return x[3] == 1 && y[3] <= tile_rows && y[2] >= 16 && x[1] * x[2] <= 1 << 20 &&
         geometry == KernelGeometry{.kernel = geometry.kernel};
}

/// Such a convolution, computed with one plane for each filter and then transposed.
class NarrowConvolution {
 public:
  NarrowConvolution(Engine& engine, Extent kernel, const Shape& x, const Shape& y)
      : engine_(engine),
        kernels_(engine.kernels()),
        batch_(x[0]),
        input_size_(x[1] * x[2]),
        positions_(y[1] * y[2]),
        filters_(y[3]),
        parts_(engine.parts(batch_, Cost{positions_} * filters_ *
                                        ((kernel.height * kernel.width) + Engine::touch))) {
    const Index taps = kernel.height * kernel.width;
    auto* const offsets = engine.scratch<std::int32_t>(taps);
    for (Index tap = 0; tap < taps; ++tap)
      offsets[tap] = static_cast<std::int32_t>((tap / kernel.width * x[2]) + (tap % kernel.width));
    layout_ = {.x = nullptr,
               .x_width = x[2],
               .offsets = offsets,
               .taps = taps,
               .filters = filters_,
               .output = {.height = y[1], .width = y[2]},
               .planes = nullptr,
               .plane = round_up(y[1] * x[2], 32) + 16};
  }

  void forward(const float* x, const Affine<const float>& parameters, Nonlinearity f, float* y) {
    const auto planes = engine_.scratch(parts_, filters_ * layout_.plane);
    parallel(parts_, batch_, 1, [&](const Part& part) {
      for (Index i = part.first; i < part.last; ++i) {
        float* const out = y + (i * positions_ * filters_);
        kernels_.narrow_convolution(sample(x + (i * input_size_), planes[part]),
                                    parameters.weight.data(), parameters.bias.data());
        transpose(planes[part], layout_.plane, out, filters_, filters_, positions_);
        if (f != Nonlinearity::none) kernels_.activate(f, out, out, positions_ * filters_);
      }
    });
  }

  /// The backward pass of a first layer, whose input needs no gradient.
  void backward(const float* x, Nonlinearity f, const float* y, const float* dy,
                const Affine<float>& gradients) {
    const Index row_size = layout_.output.width * filters_;
    const auto inputs = engine_.zeros(parts_, input_size_ + layout_.x_width + kernels_.width);
    const auto planes = engine_.zeros(parts_, filters_ * layout_.plane);
    const auto dz = engine_.scratch(parts_, row_size);
    const auto row_sums = engine_.zeros(parts_, row_size);
    const auto dweight = engine_.zeros(parts_, gradients.weight.size());
    parallel_sums(parts_, batch_, 1, [&](const Part& part) {
      for (Index i = part.first; i < part.last; ++i) {
        for (Index row = 0; row < layout_.output.height; ++row) {
          const Index at = (i * positions_ * filters_) + (row * row_size);
          kernels_.activate_backward(f, f == Nonlinearity::none ? nullptr : y + at, dy + at,
                                     dz[part], row_size);
          engine_.add(dz[part], row_sums[part], row_size);
          transpose(dz[part], filters_, planes[part] + (row * layout_.x_width), layout_.plane,
                    layout_.output.width, filters_);
        }
        std::copy_n(x + (i * input_size_), input_size_, inputs[part]);
        kernels_.narrow_weight_gradient(sample(inputs[part], planes[part]), dweight[part]);
      }
    });
    engine_.reduce(dweight, parts_, gradients.weight.data(), gradients.weight.size());
    engine_.reduce(row_sums, parts_, dz.data, row_size);
    std::fill_n(gradients.bias.data(), filters_, 0.0F);
    kernels_.column_sums(dz.data, layout_.output.width, filters_, gradients.bias.data());
  }

 private:
  NarrowSample sample(const float* x, float* planes) const {
    NarrowSample result = layout_;
    result.x = x;
    result.planes = planes;
    return result;
  }

  Engine& engine_;
  const Kernels& kernels_;
  Index batch_;
  Index input_size_;
  Index positions_;
  Index filters_;
  int parts_;
  NarrowSample layout_{};
};

}  // namespace harnn::detail::cpu
