#pragma once

#include <harnn/backend/cpu/matrix.hpp>
#include <harnn/backend/cpu/winograd_series.hpp>

namespace harnn::detail::cpu {

/// Winograd's F(4, 5), F(6, 3), F(6, 5) and F(8, 3). In F(6, 5), 10 products of [tiles, channels]
/// by [channels, filters] stand for 30. The backward pass is the forward pass transposed, so it
/// saves as much.
class WinogradConvolution {
 public:
  WinogradConvolution(Engine& engine, const Series& series)
      : engine_(engine),
        kernels_(engine.kernels()),
        series_(series),
        points_(series.points),
        pieces_(series.pieces()),
        depth_(pieces_ * series.channels),
        tap_size_(series.channels * series.filters),
        matrix_(pieces_ * tap_size_),
        tiles_(series.batch * series.tiles() * series.inner),
        parts_(engine.parts(tiles_, points_ * matrix_)),
        zeros_(engine.zeros(1, std::max(series.channels, series.filters)).data),
        sinks_(engine.scratch(parts_, std::max(series.channels, series.filters))),
        inputs_(engine.scratch(parts_, points_ * plane_size(depth_))),
        outputs_(engine.scratch(parts_, points_ * plane_size(series.filters))),
        patterns_(engine.scratch<WinogradPattern>(series.tiles() * pieces_)) {
    fill_patterns();
  }

  void forward(const float* x, const Affine<const float>& parameters, bool relu, float* y) {
    const Panels panels{kernels_, depth_, series_.filters};
    float* const plain = engine_.scratch(matrix_);
    const auto pack = [&](float* to) {
      for (int point = 0; point < points_; ++point) {
        transform_weight(point, parameters.weight.data(), plain);
        panels.pack(plain, to + (point * panels.size()), 0, panels.depth);
      }
    };
    const float* const weights = engine_.packed({.weight = parameters.weight.data(),
                                                 .size = points_ * panels.size(),
                                                 .form = (points_ * 8) + series_.taps},
                                                pack);
    parallel(parts_, tiles_, tile_rows, [&](const Part& part) {
      for_blocks(part, [&](const WinogradBlock& in, const WinogradBlock& out) {
        kernels_.winograd_input(in, x);
        multiply_planes(in, panels, weights, out);
        kernels_.winograd_output(out, parameters.bias.data(), relu, y);
      });
    });
  }

  /// `y` is null unless the output was rectified. `dx` may be null.
  void backward(const float* x, const float* weight, const float* y, const float* dy, float* dx,
                const Affine<float>& gradients) {
    const Panels panels{kernels_, series_.filters, depth_};
    float* const transformed = engine_.scratch(points_ * matrix_);
    float* const weights = engine_.scratch(points_ * panels.size());
    for (int point = 0; dx != nullptr && point < points_; ++point) {
      transform_weight(point, weight, transformed);
      panels.pack_transposed(transformed, weights + (point * panels.size()), 0, panels.count());
    }
    const Steps steps = steps_of(row_stride(depth_));
    const auto dweights = engine_.scratch(parts_, points_ * matrix_);
    const auto dbias = engine_.zeros(parts_, series_.filters);
    const auto block_sums = engine_.scratch(parts_, series_.filters);
    const Index tiles_per_sample = tiles_ / series_.batch;
    const Index sample_size = series_.rows * series_.length * series_.inner * series_.channels;

    // A thread takes whole samples, since neighbouring tiles add to the same input gradients.
    parallel_sums(parts_, tiles_, tiles_per_sample, [&](const Part& part) {
      std::fill_n(dweights[part], points_ * matrix_, 0.0F);
      if (dx != nullptr && pieces_ > 1) {
        std::fill_n(dx + (part.first / tiles_per_sample * sample_size),
                    part.size() / tiles_per_sample * sample_size, 0.0F);
      }
      for_blocks(part, [&](const WinogradBlock& in, const WinogradBlock& out) {
        kernels_.winograd_input(in, x);
        std::fill_n(block_sums[part], series_.filters, 0.0F);
        kernels_.winograd_output_backward(out, y, dy, block_sums[part]);
        engine_.add(block_sums[part], dbias[part], series_.filters);
        for (int point = 0; point < points_; ++point) {
          kernels_.multiply(
              {.rows = depth_,
               .columns = series_.filters,
               .depth = in.count,
               .a = {.data = in.planes + (point * in.plane), .stride = 1, .steps = steps.data()},
               .b = unpacked(kernels_, out.planes + (point * out.plane), out.row_stride),
               .c = dweights[part] + (point * matrix_),
               .c_stride = series_.filters,
               .accumulate = true});
        }
        if (dx == nullptr) return;
        multiply_planes(out, panels, weights, in);
        kernels_.winograd_input_backward(in, dx);
      });
    });
    engine_.reduce(dweights, parts_, transformed, points_ * matrix_);
    engine_.reduce(dbias, parts_, gradients.bias.data(), series_.filters);
    untransform_gradient(transformed, gradients.weight.data());
  }

 private:
  /// Tiles transformed at a time: their planes and the weights share L2.
  static constexpr Index block = 36;

  /// Long rows are padded, and so are planes, so that they do not fall on the same cache sets.
  static Index row_stride(Index width) { return width % 128 == 0 ? width + 16 : width; }
  static Index plane_size(Index width) { return (block * row_stride(width)) + 16; }

  /// One matrix of G w.
  void transform_weight(int point, const float* weight, float* to) const {
    std::array<const float*, max_winograd_points> taps{};
    std::array<float, max_winograd_points> factors{};
    for (int tap = 0; tap < series_.taps; ++tap)
      factors[tap] = winograd_points(points_).weight_factor(point, tap, series_.taps);
    for (Index piece = 0; piece < pieces_; ++piece) {
      int tap = 0;
      for (; tap < series_.taps && series_.kernel_tap(piece, tap) < series_.kernel; ++tap)
        taps[tap] = weight + (series_.kernel_tap(piece, tap) * tap_size_);
      kernels_.combine(taps.data(), factors.data(), tap, to + (piece * tap_size_), tap_size_);
    }
  }

  /// dweight = G' transformed.
  void untransform_gradient(const float* transformed, float* dweight) const {
    std::array<const float*, max_winograd_points> planes{};
    std::array<float, max_winograd_points> factors{};
    for (int tap = 0; tap < series_.taps; ++tap) {
      for (int point = 0; point < points_; ++point)
        factors[point] = winograd_points(points_).weight_factor(point, tap, series_.taps);
      for (Index piece = 0; piece < pieces_; ++piece) {
        const Index place = series_.kernel_tap(piece, tap);
        if (place >= series_.kernel) break;
        for (int point = 0; point < points_; ++point)
          planes[point] = transformed + (point * matrix_) + (piece * tap_size_);
        kernels_.combine(planes.data(), factors.data(), points_, dweight + (place * tap_size_),
                         tap_size_);
      }
    }
  }

  void multiply_planes(const WinogradBlock& from, const Panels& panels, const float* weights,
                       const WinogradBlock& to) const {
    for (int point = 0; point < points_; ++point) {
      multiply(kernels_,
               {.rows = from.count,
                .columns = panels.columns,
                .depth = panels.depth,
                .a = {.data = from.planes + (point * from.plane), .stride = from.row_stride},
                .b = panels.at(weights + (point * panels.size())),
                .c = to.planes + (point * to.plane),
                .c_stride = to.row_stride});
    }
  }

  void fill_patterns() {
    for (Index t = 0; t < series_.tiles(); ++t) {
      WinogradPattern* const pattern = patterns_ + (t * pieces_);
      const Index first = t * series_.tile_outputs();
      for (Index piece = 0; piece < pieces_; ++piece) {
        const Index start = series_.kernel_tap(piece, 0) - series_.padding;
        for (int i = 0; i < points_; ++i) {
          pattern[piece].inputs[i] =
              series_.position(start + ((first + i) * series_.stride), series_.length);
        }
      }
      for (int i = 0; i < series_.tile_outputs(); ++i)
        pattern->outputs[i] = series_.position(first + i, series_.outputs);
      pattern->shared = t == 0 ? 0 : series_.taps - 1;
      if (pieces_ > 1) pattern->shared = points_;
    }
  }

  /// Calls `work(input side, output side)` for every block of a part's tiles. Tiles count through
  /// sample, pattern and inner index, so consecutive ones are adjacent in memory.
  template <class Work>
  void for_blocks(const Part& part, const Work& work) const {
    const Index patterns = series_.tiles();
    const Index across = series_.rows * series_.inner;
    Index inner = part.first % series_.inner;
    Index pattern = part.first / series_.inner % patterns;
    Index sample = part.first / series_.inner / patterns;
    std::array<WinogradTile, block> tiles{};
    for (Index first = part.first; first < part.last; first += block) {
      const Index count = std::min(block, part.last - first);
      for (Index i = 0; i < count; ++i) {
        tiles[i] = {.pattern = patterns_ + (pattern * pieces_),
                    .input = (sample * across * series_.length) + inner,
                    .output = (sample * across * series_.outputs) + inner};
        if (++inner < series_.inner) continue;
        inner = 0;
        if (++pattern < patterns) continue;
        pattern = 0;
        ++sample;
      }
      const auto side = [&](Index pieces, Index width, float* planes) {
        return WinogradBlock{.tiles = tiles.data(),
                             .count = count,
                             .points = points_,
                             .outputs = series_.tile_outputs(),
                             .pieces = pieces,
                             .width = width,
                             .planes = planes,
                             .row_stride = row_stride(pieces * width),
                             .plane = plane_size(pieces * width),
                             .zeros = zeros_,
                             .sink = sinks_[part]};
      };
      work(side(pieces_, series_.channels, inputs_[part]),
           side(1, series_.filters, outputs_[part]));
    }
  }

  Engine& engine_;
  const Kernels& kernels_;
  Series series_;
  int points_;
  Index pieces_;
  Index depth_;
  Index tap_size_;
  Index matrix_;
  Index tiles_;
  int parts_;
  const float* zeros_;
  PerPart<float> sinks_;
  PerPart<float> inputs_;
  PerPart<float> outputs_;
  WinogradPattern* patterns_;
};

}  // namespace harnn::detail::cpu
