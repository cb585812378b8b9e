#pragma once

#include <limits>

#include <harnn/backend/cpu/matrix.hpp>

namespace harnn::detail::cpu {

/// The size of a convolution's input with the padding that its patches reach.
inline Extent padded_extent(const KernelGeometry& geometry, Extent input, Extent output) {
  const auto along = [&](Index Extent::* axis) {
    const Index reach = ((output.*axis - 1) * geometry.stride.*axis) +
                        ((geometry.kernel.*axis - 1) * geometry.dilation.*axis) + 1;
    return std::max(input.*axis + geometry.padding.*axis, reach);
  };
  return {.height = along(&Extent::height), .width = along(&Extent::width)};
}

/// Any convolution, as a matrix product whose left operand is the input seen through two tables:
/// where each output position's patch starts, and where each weight's element lies within a patch.
/// Samples with few positions go through in groups, so that the products are not thin.
class DirectConvolution {
 public:
  DirectConvolution(Engine& engine, const KernelGeometry& geometry, const Shape& input,
                    const Shape& output)
      : engine_(engine),
        kernels_(engine.kernels()),
        padding_(geometry.padding),
        batch_(input[0]),
        input_{.height = input[1], .width = input[2]},
        padded_(padded_extent(geometry, input_, {.height = output[1], .width = output[2]})),
        channels_(input[3]),
        filters_(output[3]),
        positions_(output[1] * output[2]),
        depth_(geometry.kernel.height * geometry.kernel.width * channels_),
        run_(run_of(geometry)),
        pointwise_(depth_ == channels_ && padded_ == input_ &&
                   positions_ == input_.height * input_.width),
        group_(std::clamp(std::min(backward_rows / positions_, group_floats / padded_size()),
                          Index{1}, divide_up(batch_, engine.threads()))) {
    require(padded_size() <= std::numeric_limits<std::int32_t>::max(),
            "convolution: one sample of ", input, " has more than 2^31 elements");
    corners_ = engine.scratch<std::int32_t>(group_ * positions_);
    taps_ = engine.scratch<std::int32_t>(depth_);
    fill_offsets(corners_, {.height = output[1], .width = output[2]}, geometry.stride, 1);
    for (Index i = positions_; i < group_ * positions_; ++i)
      corners_[i] = corners_[i - positions_] + static_cast<std::int32_t>(padded_size());
    fill_offsets(taps_, geometry.kernel, geometry.dilation, channels_);
  }

  void forward(const float* x, const Affine<const float>& parameters, Nonlinearity f, float* y) {
    const Right weight = pack_weight(engine_, parameters.weight);
    const Index blocks = divide_up(positions_, block_rows);
    const Index items = divide_up(batch_, group_) * blocks;
    const int parts = engine_.parts(items, group_ * positions_ / blocks * cost_of_position());
    const auto padded = padding_scratch(parts);
    const bool fused = f == Nonlinearity::none || f == Nonlinearity::relu;
    parallel(parts, items, 1, [&](const Part& part) {
      const float* in = nullptr;
      for (Index item = part.first; item < part.last; ++item) {
        const Index index = item / blocks * group_;
        const Index count = std::min(group_, batch_ - index);
        const Index first = item % blocks * block_rows;
        const Index rows = std::min(block_rows, (count * positions_) - first);
        if (in == nullptr || first == 0) in = samples(x, index, count, padded[part]);
        float* const out = y + (((index * positions_) + first) * filters_);
        multiply(kernels_, {.rows = rows,
                            .columns = filters_,
                            .depth = depth_,
                            .a = {.data = in, .rows = corners_ + first, .steps = taps_},
                            .b = weight,
                            .c = out,
                            .c_stride = filters_,
                            .bias = parameters.bias.data(),
                            .relu = f == Nonlinearity::relu,
                            .uncached = fused && batch_ * positions_ * filters_ > largest_cache});
        if (!fused) kernels_.activate(f, out, out, rows * filters_);
      }
    });
  }

  /// `dx` may be null.
  void backward(const float* x, const ConstView<float>& weight, Nonlinearity f, const float* y,
                const float* dy, float* dx, const Affine<float>& gradients) {
    const int parts = engine_.parts(batch_, 2 * positions_ * cost_of_position());
    const Index chunk = divide_up(group_ * positions_, divide_up(positions_, backward_rows));
    const Right transposed = dx != nullptr ? pack_weight_transposed(engine_, weight) : Right{};
    const auto padded = padding_scratch(parts);
    const auto padded_gradient = padding_scratch(parts);
    const auto dz = engine_.scratch(parts, chunk * filters_);
    const auto patches = engine_.scratch(parts, dx != nullptr ? chunk * depth_ : 0);
    const auto dweight = engine_.zeros(parts, depth_ * filters_);
    // A few filters would not fill a vector, so that many rows are summed as one.
    const Index abreast = filters_ < 2 * kernels_.width ? kernels_.width : 1;
    const auto dbias = engine_.zeros(parts, abreast * filters_);

    parallel_sums(parts, batch_, 1, [&](const Part& part) {
      for (Index index = part.first; index < part.last; index += group_) {
        const Index count = std::min(group_, part.last - index);
        const float* const in = samples(x, index, count, padded[part]);
        float* const din = dx != nullptr ? clear(dx, index, count, padded_gradient[part]) : nullptr;
        for (Index first = 0; first < count * positions_; first += chunk) {
          const Index rows = std::min(chunk, (count * positions_) - first);
          const Index at = ((index * positions_) + first) * filters_;
          kernels_.activate_backward(f, f == Nonlinearity::none ? nullptr : y + at, dy + at,
                                     dz[part], rows * filters_);
          kernels_.column_sums(dz[part], rows / abreast, abreast * filters_, dbias[part]);
          kernels_.column_sums(dz[part] + (rows / abreast * abreast * filters_), rows % abreast,
                               filters_, dbias[part]);
          multiply(kernels_, {.rows = depth_,
                              .columns = filters_,
                              .depth = rows,
                              .a = {.data = in, .rows = taps_, .steps = corners_ + first},
                              .b = unpacked(kernels_, dz[part], filters_),
                              .c = dweight[part],
                              .c_stride = filters_,
                              .accumulate = true});
          if (din != nullptr) spread(dz[part], transposed, first, rows, patches[part], din);
        }
        if (din != nullptr && padded_ != input_)
          strip_padding(din, count, dx + (index * input_size()));
      }
    });
    engine_.reduce(dweight, parts, gradients.weight.data(), depth_ * filters_);
    float* const sums = engine_.scratch(abreast * filters_);
    engine_.reduce(dbias, parts, sums, abreast * filters_);
    std::fill_n(gradients.bias.data(), filters_, 0.0F);
    kernels_.column_sums(sums, abreast, filters_, gradients.bias.data());
  }

 private:
  /// Few enough positions that their gradients stay in L1 across both products.
  static constexpr Index backward_rows = 96;
  /// A group's inputs stay in L2.
  static constexpr Index group_floats = 1 << 16;
  /// In floats.
  static constexpr Index largest_cache = 1 << 23;

  /// A patch as wide as the maps is all of a piece, as is any of a one-dimensional convolution.
  Index run_of(const KernelGeometry& geometry) const {
    if (geometry.dilation.width > 1) return channels_;
    const bool whole_rows = geometry.dilation.height == 1 && geometry.kernel.width == padded_.width;
    return whole_rows ? depth_ : geometry.kernel.width * channels_;
  }

  Index input_size() const { return input_.height * input_.width * channels_; }
  Index padded_size() const { return padded_.height * padded_.width * channels_; }
  Index interior() const {
    return ((padding_.height * padded_.width) + padding_.width) * channels_;
  }
  Cost cost_of_position() const {
    return (depth_ + Engine::touch) * round_up(filters_, kernels_.width);
  }

  /// The offsets of a grid of positions, `spacing` apart, with `run` consecutive elements at each.
  void fill_offsets(std::int32_t* table, Extent grid, Extent spacing, Index run) const {
    for (Index i = 0; i < grid.height; ++i) {
      for (Index j = 0; j < grid.width; ++j) {
        const Index start =
            ((i * spacing.height * padded_.width) + (j * spacing.width)) * channels_;
        for (Index k = 0; k < run; ++k) *table++ = static_cast<std::int32_t>(start + k);
      }
    }
  }

  PerPart<float> padding_scratch(int parts) {
    return engine_.zeros(parts, padded_ != input_ ? group_ * padded_size() : 0);
  }

  /// Samples with their padding: in place if there is none, else copied inside `padded`'s zeros.
  const float* samples(const float* x, Index index, Index count, float* padded) const {
    x += index * input_size();
    if (padded_ == input_) return x;
    for (Index i = 0; i < count; ++i) {
      kernels_.copy_rows(x + (i * input_size()), input_.width * channels_,
                         padded + (i * padded_size()) + interior(), padded_.width * channels_,
                         input_.height, input_.width * channels_);
    }
    return padded;
  }

  void strip_padding(const float* padded, Index count, float* to) const {
    for (Index i = 0; i < count; ++i) {
      kernels_.copy_rows(padded + (i * padded_size()) + interior(), padded_.width * channels_,
                         to + (i * input_size()), input_.width * channels_, input_.height,
                         input_.width * channels_);
    }
  }

  /// Where the samples' input gradients are gathered, ready for `spread`.
  float* clear(float* dx, Index index, Index count, float* padded) const {
    float* const target = padded_ == input_ ? dx + (index * input_size()) : padded;
    if (!pointwise_) std::fill_n(target, count * padded_size(), 0.0F);
    return target;
  }

  /// Adds the gradients of `rows` patches, from position `first` on, to the elements that they
  /// cover.
  void spread(const float* dz, const Right& transposed, Index first, Index rows, float* patches,
              float* din) const {
    multiply(kernels_, {.rows = rows,
                        .columns = depth_,
                        .depth = filters_,
                        .a = {.data = dz, .stride = filters_},
                        .b = transposed,
                        .c = pointwise_ ? din + corners_[first] : patches,
                        .c_stride = depth_});
    if (pointwise_) return;
    for (Index row = 0; row < rows; ++row) {
      for (Index k = 0; k < depth_; k += run_) {
        engine_.add(patches + (row * depth_) + k, din + corners_[first + row] + taps_[k], run_);
      }
    }
  }

  Engine& engine_;
  const Kernels& kernels_;
  Extent padding_;
  Index batch_;
  Extent input_;
  Extent padded_;
  Index channels_;
  Index filters_;
  Index positions_;
  Index depth_;
  Index run_;  ///< consecutive input elements in a patch
  bool pointwise_;
  Index group_;
  std::int32_t* corners_ = nullptr;
  std::int32_t* taps_ = nullptr;
};

}  // namespace harnn::detail::cpu
