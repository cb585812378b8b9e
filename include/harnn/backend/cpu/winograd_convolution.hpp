#pragma once

#include <optional>

#include <harnn/backend/cpu/matrix.hpp>

namespace harnn::detail::cpu {

/// A convolution along one axis, with each sample's maps seen as [rows, length, inner, channels].
/// Each inner index has one series: its rows end to end, with just enough zeros between them that
/// none sees the next. So a row of three sensors wastes no more of a tile than a long one.
struct Series {
  Index batch;
  Index rows;
  Index length;
  Index inner;
  Index channels;
  Index outputs;  ///< the length of a row of the result
  Index filters;
  int taps;
  Index padding;

  Index period() const { return std::max(length + padding, outputs); }
  int tile_outputs() const { return winograd_points + 1 - taps; }
  Index tiles() const { return divide_up(((rows - 1) * period()) + outputs, tile_outputs()); }

  /// The position of place `at` of the series, in maps whose rows are `filled` long; -1 between
  /// rows.
  std::int32_t position(Index at, Index filled) const {
    const bool exists = at >= 0 && at < rows * period() && at % period() < filled;
    return exists ? static_cast<std::int32_t>(((at / period() * filled) + (at % period())) * inner)
                  : -1;
  }
};

/// The convolution as series, if Winograd's algorithm applies and saves multiplications.
/// The batch size has no say, so a window's result does not depend on its batch.
inline std::optional<Series> as_winograd(const KernelGeometry& geometry, const Shape& x,
                                         const Shape& y, Nonlinearity f) {
  if (geometry.stride != Extent{} || geometry.dilation != Extent{} || x[3] % 16 != 0 ||
      y[3] % 16 != 0 || std::max(x[3], y[3]) > 512 || x[1] * x[2] > 1 << 28 ||
      (f != Nonlinearity::none && f != Nonlinearity::relu)) {
    return std::nullopt;
  }
  const bool along_time = geometry.kernel.width == 1;
  const Index taps = geometry.kernel.height * geometry.kernel.width;
  if ((!along_time && geometry.kernel.height != 1) || (taps != 3 && taps != 5)) return std::nullopt;
  const Series series{.batch = x[0],
                      .rows = along_time ? 1 : x[1],
                      .length = x[along_time ? 1 : 2],
                      .inner = along_time ? x[2] : 1,
                      .channels = x[3],
                      .outputs = y[along_time ? 1 : 2],
                      .filters = y[3],
                      .taps = static_cast<int>(taps),
                      .padding = along_time ? geometry.padding.height : geometry.padding.width};
  // The transforms cost about as much as two more products.
  if (series.tiles() * (winograd_points + 2) > series.rows * series.outputs * taps)
    return std::nullopt;
  return series;
}

/// Winograd's F(4, 5) and F(6, 3): 8 products of [tiles, channels] by [channels, filters] stand for
/// 20 or 18. The backward pass is the forward pass transposed, so it saves as much.
class WinogradConvolution {
 public:
  WinogradConvolution(Engine& engine, const Series& series)
      : engine_(engine),
        kernels_(engine.kernels()),
        series_(series),
        matrix_(series.channels * series.filters),
        tiles_(series.batch * series.tiles() * series.inner),
        parts_(engine.parts(tiles_, winograd_points * matrix_)),
        widest_(std::max(series.channels, series.filters)),
        plane_((block * widest_) + 16),
        zeros_(engine.zeros(1, widest_).data),
        sinks_(engine.scratch(parts_, widest_)),
        inputs_(engine.scratch(parts_, winograd_points * plane_)),
        outputs_(engine.scratch(parts_, winograd_points * plane_)),
        patterns_(engine.scratch<WinogradPattern>(series.tiles())) {
    fill_patterns();
  }

  void forward(const float* x, const Affine<const float>& parameters, bool relu, float* y) {
    const Panels panels{kernels_, series_.channels, series_.filters};
    float* const plain = engine_.scratch(matrix_);
    const float* const weights =
        engine_.packed(parameters.weight.data(), winograd_points * panels.size(), [&](float* to) {
          for (int point = 0; point < winograd_points; ++point) {
            transform_weight(point, parameters.weight.data(), plain);
            panels.pack(plain, to + (point * panels.size()), 0, panels.depth);
          }
        });
    for_blocks(1, [&](const Part& /*part*/, const WinogradBlock& in, const WinogradBlock& out) {
      kernels_.winograd_input(in, x);
      multiply_planes(in, panels, weights, out);
      kernels_.winograd_output(out, parameters.bias.data(), relu, y);
    });
  }

  /// `y` is null unless the output was rectified. `dx` may be null.
  void backward(const float* x, const float* weight, const float* y, const float* dy, float* dx,
                const Affine<float>& gradients) {
    const Panels panels{kernels_, series_.filters, series_.channels};
    float* const transformed = engine_.scratch(winograd_points * matrix_);
    float* const weights = engine_.scratch(winograd_points * panels.size());
    for (int point = 0; dx != nullptr && point < winograd_points; ++point) {
      transform_weight(point, weight, transformed);
      panels.pack_transposed(transformed, weights + (point * panels.size()), 0, panels.count());
    }
    const Steps steps = steps_of(series_.channels);
    const auto dweights = engine_.zeros(parts_, winograd_points * matrix_);
    const auto dbias = engine_.zeros(parts_, series_.filters);

    // A thread takes whole series, since neighbouring tiles add to the same input gradients.
    for_blocks(tiles_ / series_.batch, [&](const Part& part, const WinogradBlock& in,
                                           const WinogradBlock& out) {
      kernels_.winograd_input(in, x);
      kernels_.winograd_output_backward(out, y, dy);
      // At the point 1, a tile's plane is the sum of its output gradients.
      kernels_.column_sums(out.planes + plane_, out.count, series_.filters, dbias[part]);
      for (int point = 0; point < winograd_points; ++point) {
        kernels_.multiply(
            {.rows = series_.channels,
             .columns = series_.filters,
             .depth = in.count,
             .a = {.data = in.planes + (point * plane_), .stride = 1, .steps = steps.data()},
             .b = unpacked(kernels_, out.planes + (point * plane_), series_.filters),
             .c = dweights[part] + (point * matrix_),
             .c_stride = series_.filters,
             .accumulate = true});
      }
      if (dx == nullptr) return;
      multiply_planes(out, panels, weights, in);
      kernels_.winograd_input_backward(in, dx);
    });
    engine_.reduce(dweights, parts_, transformed, winograd_points * matrix_);
    engine_.reduce(dbias, parts_, gradients.bias.data(), series_.filters);
    untransform_gradient(transformed, gradients.weight.data());
  }

 private:
  /// Tiles transformed at a time: their planes and the weights share L2.
  static constexpr Index block = 36;

  /// The element of G that takes a tap to a point: the point's power over its Lagrange denominator.
  float weight_factor(int point, int tap) const {
    if (point == 0) return tap == 0 ? -1 : 0;
    if (point == winograd_points - 1) return tap == series_.taps - 1 ? 1 : 0;
    const auto [p, a, b] = point_pairs[(point - 1) / 2];
    float factor = 1 / (2 * p * p * ((p * p * p * p) + (a * p * p) + b));
    for (int k = 0; k < tap; ++k) factor *= point % 2 == 1 ? p : -p;
    return factor;
  }

  /// One matrix of G w.
  void transform_weight(int point, const float* weight, float* to) const {
    std::array<const float*, winograd_points> taps{};
    std::array<float, winograd_points> factors{};
    for (int tap = 0; tap < series_.taps; ++tap) {
      taps[tap] = weight + (tap * matrix_);
      factors[tap] = weight_factor(point, tap);
    }
    kernels_.combine(taps.data(), factors.data(), series_.taps, to, matrix_);
  }

  /// dweight = G' transformed.
  void untransform_gradient(const float* transformed, float* dweight) const {
    std::array<const float*, winograd_points> points{};
    std::array<float, winograd_points> factors{};
    for (int tap = 0; tap < series_.taps; ++tap) {
      for (int point = 0; point < winograd_points; ++point) {
        points[point] = transformed + (point * matrix_);
        factors[point] = weight_factor(point, tap);
      }
      kernels_.combine(points.data(), factors.data(), winograd_points, dweight + (tap * matrix_),
                       matrix_);
    }
  }

  void multiply_planes(const WinogradBlock& from, const Panels& panels, const float* weights,
                       const WinogradBlock& to) const {
    for (int point = 0; point < winograd_points; ++point) {
      multiply(kernels_, {.rows = from.count,
                          .columns = to.width,
                          .depth = from.width,
                          .a = {.data = from.planes + (point * plane_), .stride = from.width},
                          .b = panels.at(weights + (point * panels.size())),
                          .c = to.planes + (point * plane_),
                          .c_stride = to.width});
    }
  }

  void fill_patterns() {
    for (Index t = 0; t < series_.tiles(); ++t) {
      WinogradPattern& pattern = patterns_[t];
      const Index first = t * series_.tile_outputs();
      for (int i = 0; i < winograd_points; ++i)
        pattern.inputs[i] = series_.position(first + i - series_.padding, series_.length);
      for (int i = 0; i < series_.tile_outputs(); ++i)
        pattern.outputs[i] = series_.position(first + i, series_.outputs);
      pattern.shared = t == 0 ? 0 : series_.taps - 1;
    }
  }

  /// Calls `work(part, input side, output side)` for every block of tiles. Tiles count through
  /// sample, pattern and inner index, so consecutive ones are adjacent in memory.
  template <class Work>
  void for_blocks(Index grain, const Work& work) const {
    parallel_sums(parts_, tiles_, grain, [&](const Part& part) {
      const Index patterns = series_.tiles();
      const Index across = series_.rows * series_.inner;
      Index inner = part.first % series_.inner;
      Index pattern = part.first / series_.inner % patterns;
      Index sample = part.first / series_.inner / patterns;
      std::array<WinogradTile, block> tiles{};
      for (Index first = part.first; first < part.last; first += block) {
        const Index count = std::min(block, part.last - first);
        for (Index i = 0; i < count; ++i) {
          tiles[i] = {.pattern = patterns_ + pattern,
                      .input = (sample * across * series_.length) + inner,
                      .output = (sample * across * series_.outputs) + inner};
          if (++inner < series_.inner) continue;
          inner = 0;
          if (++pattern < patterns) continue;
          pattern = 0;
          ++sample;
        }
        const auto side = [&](Index width, float* planes) {
          return WinogradBlock{.tiles = tiles.data(),
                               .count = count,
                               .outputs = series_.tile_outputs(),
                               .width = width,

                               .planes = planes,
                               .plane = plane_,
                               .zeros = zeros_,
                               .sink = sinks_[part]};
        };
        work(part, side(series_.channels, inputs_[part]), side(series_.filters, outputs_[part]));
      }
    });
  }

  Engine& engine_;
  const Kernels& kernels_;
  Series series_;
  Index matrix_;
  Index tiles_;
  int parts_;
  Index widest_;
  Index plane_;
  const float* zeros_;
  PerPart<float> sinks_;
  PerPart<float> inputs_;
  PerPart<float> outputs_;
  WinogradPattern* patterns_;
};

}  // namespace harnn::detail::cpu
