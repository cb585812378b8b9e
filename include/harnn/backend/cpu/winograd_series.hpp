#pragma once

// Whether Winograd's algorithm suits a convolution, and how that is then cut into tiles.

#include <optional>

#include <harnn/backend/cpu/engine.hpp>

namespace harnn::detail::cpu {

/// A convolution along one axis, with each sample's maps seen as [rows, length, inner, channels].
/// Each inner index has one series: its rows end to end, with just enough zeros between them that
/// none sees the next. So a row of three sensors wastes no more of a tile than a long one.
///
/// A long or strided kernel is cut into pieces of 3 or 5 taps, which lie `stride` apart. The inputs
/// of each piece count as further channels, so all pieces share one output transform.
struct Series {
  Index batch;
  Index rows;
  Index length;
  Index inner;
  Index channels;
  Index outputs;  ///< the length of a row of the result
  Index filters;
  Index kernel;
  Index stride;
  Index padding;
  int taps = 3;  ///< of a piece
  int points = 8;

  Index period() const { return std::max(length + padding, outputs); }
  int tile_outputs() const { return points + 1 - taps; }
  Index tiles() const { return divide_up(((rows - 1) * period()) + outputs, tile_outputs()); }
  Index pieces() const { return stride * divide_up(kernel, stride * taps); }

  /// Where a piece's tap lies in the kernel. It may be past the end, and its weight is then 0.
  Index kernel_tap(Index piece, int tap) const {
    return (piece % stride) + (stride * ((piece / stride * taps) + tap));
  }

  /// The position of place `at` of the series, in maps whose rows are `filled` long; -1 between
  /// rows.
  std::int32_t position(Index at, Index filled) const {
    const bool exists = at >= 0 && at < rows * period() && at % period() < filled;
    return exists ? static_cast<std::int32_t>(((at / period() * filled) + (at % period())) * inner)
                  : -1;
  }

  /// For one series, without Winograd's algorithm.
  Cost direct_cost() const { return Cost{rows} * outputs * kernel * channels * filters; }

  /// For one series. A transform costs about `points` multiply-adds for each value that it makes.
  Cost cost() const {
    const Cost depth = Cost{pieces()} * channels;
    return Cost{tiles()} * points * ((depth * filters) + (points * (depth + filters)));
  }
};

/// The cheapest way to cut the convolution, if Winograd's algorithm applies and saves work.
/// Outside training the batch size has no say, so a window's result does not depend on its batch.
inline std::optional<Series> as_winograd(const KernelGeometry& geometry, const Shape& x,
                                         const Shape& y, Nonlinearity f, bool training) {
  constexpr Index widest = 512;
  const bool along_time = geometry.kernel.width == 1;
  const Index kernel = geometry.kernel.height * geometry.kernel.width;
  const bool one_piece = geometry.stride == Extent{} && (kernel == 3 || kernel == 5);
  if (geometry.stride.width != 1 || geometry.stride.height >= kernel ||
      geometry.dilation != Extent{} || x[3] % 16 != 0 || y[3] % 16 != 0 || y[3] > widest ||
      x[1] * x[2] > 1 << 28 || (f != Nonlinearity::none && f != Nonlinearity::relu) ||
      (along_time ? x[2] != y[2] : geometry.kernel.height != 1 || x[1] != y[1] || !one_piece)) {
    return std::nullopt;
  }
  Series series{.batch = x[0],
                .rows = along_time ? 1 : x[1],
                .length = x[along_time ? 1 : 2],
                .inner = along_time ? x[2] : 1,
                .channels = x[3],
                .outputs = y[along_time ? 1 : 2],
                .filters = y[3],
                .kernel = kernel,
                .stride = geometry.stride.height,
                .padding = along_time ? geometry.padding.height : geometry.padding.width};
  std::optional<Series> best;
  Cost least = series.direct_cost();
  for (const auto& [taps, points] : {std::pair{3, 8}, {5, 8}, {3, 10}, {5, 10}}) {
    series.taps = taps;
    series.points = points;
    // In pieces, the weights grow several times over, so enough tiles have to share them.
    const Index tiles = series.tiles() * series.inner;
    const bool suits =
        one_piece ? taps == kernel : tiles >= 12 || (training && tiles * series.batch >= 96);
    if (!suits || series.pieces() > widest / series.channels || series.cost() >= least) continue;
    least = series.cost();
    best = series;
  }
  return best;
}

}  // namespace harnn::detail::cpu
