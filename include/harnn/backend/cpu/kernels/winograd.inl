// The transforms of y = A' [(G w) . (B' x)] and their transposes, vectorised over channels.
// Planes are in the order 0, +1, -1, +2, -2, +1/2, -1/2, infinity. The rows of B' are the
// coefficients of the polynomial that vanishes at every other point; a pair of points shares its
// even and odd parts.

template <class T>
[[gnu::always_inline]] inline T* locate(const WinogradBlock& block, T* maps, Index start,
                                        Index offset, T* absent) {
  return offset < 0 ? absent : maps + ((start + offset) * block.width);
}

/// planes = B' x.
inline void winograd_input(const WinogradBlock& block, const float* x) {
  const Index plane = block.plane;
  for (Index t = 0; t < block.count; ++t) {
    const WinogradTile& tile = block.tiles[t];
    const float* in[winograd_points];
#pragma GCC unroll 8
    for (int i = 0; i < winograd_points; ++i) {
      in[i] = locate(block, x, tile.input, tile.pattern->inputs[i], block.zeros);
    }
    float* out = block.planes + (t * block.width);
    for (Index c = 0, end = block.width; c < end; c += width, out += width) {
      Vec d[winograd_points];
#pragma GCC unroll 8
      for (int i = 0; i < winograd_points; ++i) d[i] = load(in[i] + c);
      store(out, fma(5.25F, d[2] - d[4], d[6] - d[0]));
      store(out + (7 * plane), fma(5.25F, d[3] - d[5], d[7] - d[1]));
#pragma GCC unroll 3
      for (int j = 0; j < 3; ++j) {
        const auto [p, a, b] = point_pairs[j];
        const Vec even = fma(b, d[2], fma(a, d[4], d[6]));
        const Vec odd = p * fma(b, d[1], fma(a, d[3], d[5]));
        store(out + (((2 * j) + 1) * plane), even + odd);
        store(out + (((2 * j) + 2) * plane), even - odd);
      }
    }
  }
}

/// dx = B planes, added where a tile overlaps the one before it.
inline void winograd_input_backward(const WinogradBlock& block, float* dx) {
  const Index plane = block.plane;
  for (Index t = 0; t < block.count; ++t) {
    const WinogradTile& tile = block.tiles[t];
    const int shared = tile.pattern->shared;
    float* out[winograd_points];
#pragma GCC unroll 8
    for (int i = 0; i < winograd_points; ++i) {
      out[i] = locate(block, dx, tile.input, tile.pattern->inputs[i], block.sink);
    }
    const float* in = block.planes + (t * block.width);
    for (Index c = 0, end = block.width; c < end; c += width, in += width) {
      const Vec zero = load(in);
      const Vec infinity = load(in + (7 * plane));
      Vec d[winograd_points] = {-zero,         -infinity,         5.25F * zero, 5.25F * infinity,
                                -5.25F * zero, -5.25F * infinity, zero,         infinity};
#pragma GCC unroll 3
      for (int j = 0; j < 3; ++j) {
        const auto [p, a, b] = point_pairs[j];
        const Vec plus = load(in + (((2 * j) + 1) * plane));
        const Vec minus = load(in + (((2 * j) + 2) * plane));
        const Vec even = plus + minus;
        const Vec odd = p * (plus - minus);
        d[1] = fma(b, odd, d[1]);
        d[2] = fma(b, even, d[2]);
        d[3] = fma(a, odd, d[3]);
        d[4] = fma(a, even, d[4]);
        d[5] += odd;
        d[6] += even;
      }
#pragma GCC unroll 8
      for (int i = 0; i < winograd_points; ++i) {
        store(out[i] + c, i < shared ? load(out[i] + c) + d[i] : d[i]);
      }
    }
  }
}

template <int Outputs>
inline void winograd_output(const WinogradBlock& block, const float* bias, bool rectify, float* y) {
  const Index plane = block.plane;
  const Vec floor = splat(rectify ? 0 : -__builtin_inff());
  for (Index t = 0; t < block.count; ++t) {
    const WinogradTile& tile = block.tiles[t];
    float* out[Outputs];
#pragma GCC unroll 8
    for (int i = 0; i < Outputs; ++i) {
      out[i] = locate(block, y, tile.output, tile.pattern->outputs[i], block.sink);
    }
    const float* in = block.planes + (t * block.width);
    for (Index c = 0, end = block.width; c < end; c += width, in += width) {
      Vec sums[Outputs];
#pragma GCC unroll 8
      for (Vec& sum : sums) sum = load(bias + c);
      sums[0] += load(in);
      sums[Outputs - 1] += load(in + (7 * plane));
#pragma GCC unroll 3
      for (int j = 0; j < 3; ++j) {
        const Vec plus = load(in + (((2 * j) + 1) * plane));
        const Vec minus = load(in + (((2 * j) + 2) * plane));
        float power = 1;
#pragma GCC unroll 8
        for (int i = 0; i < Outputs; ++i, power *= point_pairs[j].p) {
          sums[i] = fma(power, i % 2 == 0 ? plus + minus : plus - minus, sums[i]);
        }
      }
#pragma GCC unroll 8
      for (int i = 0; i < Outputs; ++i) store(out[i] + c, at_least(floor, sums[i]));
    }
  }
}

/// y = A' planes + bias, rectified if asked.
inline void winograd_output(const WinogradBlock& block, const float* bias, bool rectify, float* y) {
  (block.outputs == 4 ? winograd_output<4> : winograd_output<6>)(block, bias, rectify, y);
}

template <int Outputs>
inline void winograd_output_backward(const WinogradBlock& block, const float* y, const float* dy) {
  const Index plane = block.plane;
  for (Index t = 0; t < block.count; ++t) {
    const WinogradTile& tile = block.tiles[t];
    const float* in[Outputs];
#pragma GCC unroll 8
    for (int i = 0; i < Outputs; ++i)
      in[i] = locate(block, dy, tile.output, tile.pattern->outputs[i], block.zeros);
    float* out = block.planes + (t * block.width);
    for (Index c = 0, end = block.width; c < end; c += width, out += width) {
      Vec d[Outputs];
#pragma GCC unroll 8
      for (int i = 0; i < Outputs; ++i) {
        d[i] = load(in[i] + c);
        if (y != nullptr && in[i] != block.zeros)
          d[i] = load(y + (in[i] - dy) + c) > 0 ? d[i] : Vec{};
      }
      store(out, d[0]);
      store(out + (7 * plane), d[Outputs - 1]);
#pragma GCC unroll 3
      for (int j = 0; j < 3; ++j) {
        const float p = point_pairs[j].p;
        Vec even = d[Outputs - 2];
        Vec odd = d[Outputs - 1];
#pragma GCC unroll 3
        for (int i = Outputs - 4; i >= 0; i -= 2) {
          even = fma(p * p, even, d[i]);
          odd = fma(p * p, odd, d[i + 1]);
        }
        store(out + (((2 * j) + 1) * plane), even + (p * odd));
        store(out + (((2 * j) + 2) * plane), even - (p * odd));
      }
    }
  }
}

/// planes = A dy, with dy taken as 0 where the rectified output `y` is 0. `y` may be null.
inline void winograd_output_backward(const WinogradBlock& block, const float* y, const float* dy) {
  (block.outputs == 4 ? winograd_output_backward<4> : winograd_output_backward<6>)(block, y, dy);
}
