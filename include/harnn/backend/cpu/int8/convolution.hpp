#pragma once

#include <cmath>

#include <harnn/backend/cpu/direct_convolution.hpp>
#include <harnn/backend/cpu/int8/kernel_table.hpp>

namespace harnn::detail::cpu {

/// A convolution in 8-bit integers. Each sample is quantised by its own range, so its result does
/// not depend on its batch. A dense layer is a convolution whose samples have one position.
class Int8Convolution {
 public:
  Int8Convolution(Engine& engine, const Int8Kernels& kernels, const KernelGeometry& geometry,
                  const Shape& input, const Shape& output)
      : engine_(engine),
        kernels_(kernels),
        geometry_(geometry),
        batch_(input[0]),
        input_{.height = input[1], .width = input[2]},
        output_{.height = output[1], .width = output[2]},
        padded_(padded_extent(geometry, input_, output_)),
        channels_(input[3]),
        position_size_(round_up(channels_, int8_group)),
        sample_size_(padded_.height * padded_.width * position_size_),
        filters_(output[3]),
        positions_(output[1] * output[2]),
        taps_(geometry.kernel.height * geometry.kernel.width),
        groups_(taps_ * position_size_ / int8_group),
        together_(std::clamp<Index>(band / positions_, 1, divide_up(batch_, engine.threads()))) {}

  /// Whether it has enough weights to repay quantising, and sums and offsets fit in 32 bits.
  static bool suits(const KernelGeometry& geometry, const Shape& input, const Shape& output) {
    const Cost depth = Cost{geometry.kernel.height} * geometry.kernel.width * input[3];
    const Extent padded = padded_extent(geometry, {input[1], input[2]}, {output[1], output[2]});
    return input[3] >= 8 && depth >= 32 && depth <= 100'000 && output[3] >= 16 &&
           Cost{padded.height} * padded.width * input[3] < 1 << 23;
  }

  void forward(const float* x, const Affine<const float>& parameters, bool relu, float* y) {
    const Index columns = round_up(filters_, kernels_.panel);
    const float* const packed = engine_.packed(
        {.weight = parameters.weight.data(), .size = (2 + groups_) * columns, .form = -1},
        [&](float* to) { pack(parameters.weight.data(), columns, to); });
    const std::int32_t* const corners = corner_table();
    const std::int32_t* const steps = step_table();
    const Index items = divide_up(batch_, together_);
    const int parts = engine_.parts(items, Cost{together_} * positions_ * groups_ * filters_);
    const auto bytes = engine_.scratch<std::uint8_t>(parts, together_ * sample_size_);
    const auto quantisations = engine_.scratch<Quantisation>(parts, together_ * positions_);
    parallel(parts, items, 1, [&](const Part& part) {
      for (Index first = part.first * together_; first < std::min(batch_, part.last * together_);
           first += together_) {
        const Index count = std::min(together_, batch_ - first);
        for (Index i = 0; i < count; ++i) {
          const float* const sample = x + ((first + i) * input_.height * input_.width * channels_);
          std::fill_n(quantisations[part] + (i * positions_), positions_,
                      quantise(sample, bytes[part] + (i * sample_size_)));
        }
        for (Index row = 0; row < count * positions_; row += band) {
          kernels_.multiply({.rows = std::min(band, (count * positions_) - row),
                             .columns = filters_,
                             .groups = groups_,
                             .a = bytes[part],
                             .corners = corners + row,
                             .steps = steps,
                             .quantisations = quantisations[part] + row,
                             .b = reinterpret_cast<const std::int8_t*>(packed + (2 * columns)),
                             .scales = packed,
                             .sums = packed + columns,
                             .bias = parameters.bias.data(),
                             .relu = relu,
                             .c = y + (((first * positions_) + row) * filters_)});
        }
      }
    });
  }

 private:
  /// The rows that pass over one panel of weights.
  static constexpr Index band = 64;

  /// Writes the columns' scales, their sums, and then the panels of integers.
  void pack(const float* weight, Index columns, float* to) const {
    std::fill_n(to, (2 + groups_) * columns, 0.0F);
    float* const scales = to;
    float* const sums = to + columns;
    auto* const panels = reinterpret_cast<std::int8_t*>(to + (2 * columns));
    for (Index row = 0; row < taps_ * channels_; ++row) {
      for (Index j = 0; j < filters_; ++j) {
        const float size = std::abs(weight[(row * filters_) + j]) / 127;
        if (size > scales[j] || std::isnan(size)) scales[j] = size;
      }
    }
    const Index panel = kernels_.panel;
    for (Index row = 0; row < taps_ * channels_; ++row) {
      const Index k = (row / channels_ * position_size_) + (row % channels_);
      for (Index j = 0; j < filters_; ++j) {
        if (!std::isnormal(scales[j])) continue;
        const float integer = std::nearbyint(weight[(row * filters_) + j] / scales[j]);
        const Index lane = (((j / panel * groups_) + (k / int8_group)) * panel) + (j % panel);
        panels[(lane * int8_group) + (k % int8_group)] = static_cast<std::int8_t>(integer);
        sums[j] += integer;
      }
    }
  }

  /// Writes one sample with its padding. If it is not finite, its scale is NaN, as its outputs are.
  Quantisation quantise(const float* x, std::uint8_t* to) const {
    const Index row_size = input_.width * channels_;
    const ValueRange range = kernels_.range_of(x, input_.height * row_size);
    if (!std::isfinite(range.highest - range.lowest)) return {.scale = std::nanf(""), .zero = 0};
    // With 126 steps, the zero can be rounded up to an integer and the highest value still fits.
    const float scale = std::max((range.highest - range.lowest) / 126, 1e-30F);
    const Quantisation quantisation{.scale = scale, .zero = std::ceil(-range.lowest / scale)};
    const bool same_rows = padded_.width == input_.width && position_size_ == channels_;
    if (!same_rows || padded_.height != input_.height)
      std::fill_n(to, sample_size_, static_cast<std::uint8_t>(quantisation.zero));
    to += offset(geometry_.padding.height, geometry_.padding.width);
    if (same_rows) {
      kernels_.quantise(x, input_.height * row_size, quantisation, to);
      return quantisation;
    }
    for (Index i = 0; i < input_.height; ++i) {
      for (Index j = 0; j < input_.width; ++j, x += channels_)
        kernels_.quantise(x, channels_, quantisation, to + offset(i, j));
    }
    return quantisation;
  }

  std::int32_t offset(Index row, Index column) const {
    return static_cast<std::int32_t>(((row * padded_.width) + column) * position_size_);
  }

  /// Where the patch of each output position starts, in the samples that go together.
  const std::int32_t* corner_table() {
    auto* const table = engine_.scratch<std::int32_t>(together_ * positions_);
    std::int32_t* next = table;
    for (Index sample = 0; sample < together_; ++sample) {
      for (Index i = 0; i < output_.height; ++i) {
        const Index row = (sample * padded_.height) + (i * geometry_.stride.height);
        for (Index j = 0; j < output_.width; ++j) *next++ = offset(row, j * geometry_.stride.width);
      }
    }
    return table;
  }

  /// Where each group of bytes lies within a patch.
  const std::int32_t* step_table() {
    auto* const table = engine_.scratch<std::int32_t>(groups_);
    std::int32_t* next = table;
    for (Index tap = 0; tap < taps_; ++tap) {
      const Index start = offset(tap / geometry_.kernel.width * geometry_.dilation.height,
                                 tap % geometry_.kernel.width * geometry_.dilation.width);
      for (Index c = 0; c < position_size_; c += int8_group)
        *next++ = static_cast<std::int32_t>(start + c);
    }
    return table;
  }

  Engine& engine_;
  const Int8Kernels& kernels_;
  KernelGeometry geometry_;
  Index batch_;
  Extent input_;
  Extent output_;
  Extent padded_;
  Index channels_;
  Index position_size_;  ///< in bytes: the channels, in whole groups
  Index sample_size_;    ///< in bytes, with the padding
  Index filters_;
  Index positions_;
  Index taps_;
  Index groups_;
  Index together_;  ///< samples in one product
};

}  // namespace harnn::detail::cpu
