// The transforms of y = A' [(G w) . (B' x)] and their transposes, vectorised over channels.
// Planes are in the order 0, +p and -p for each pair of points, infinity. The rows of B' are the
// coefficients of the polynomial that vanishes at every other point; a pair of points shares its
// even and odd parts.

template <class T>
[[gnu::always_inline]] inline T* locate(const WinogradBlock& block, T* maps, Index start,
                                        Index offset, T* absent) {
  return offset < 0 ? absent : maps + ((start + offset) * block.width);
}

/// The sum of coefficients[k] * d[2k] for a monic polynomial.
template <int Degree>
[[gnu::always_inline]] inline Vec weigh_every_other(const WinogradPoints::Polynomial& coefficients,
                                                    const Vec* d) {
  Vec sum = d[2 * Degree];
#pragma GCC unroll 4
  for (Index k = Degree - 1; k >= 0; --k) sum = fma(coefficients[k], d[2 * k], sum);
  return sum;
}

template <int Points>
inline void winograd_input(const WinogradBlock& block, const float* x) {
  static constexpr WinogradPoints points = winograd_points(Points);
  static constexpr auto all = points.vanishing();
  static constexpr auto others = points.vanishing_except_each();
  const Index plane = block.plane;
  for (Index t = 0; t < block.count; ++t) {
    const WinogradTile& tile = block.tiles[t];
    float* out = block.planes + (t * block.row_stride);
    for (Index piece = 0; piece < block.pieces; ++piece) {
      const float* in[Points];
#pragma GCC unroll 10
      for (int i = 0; i < Points; ++i)
        in[i] = locate(block, x, tile.input, tile.pattern[piece].inputs[i], block.zeros);
      for (Index c = 0, end = block.width; c < end; c += width, out += width) {
        Vec d[Points];
#pragma GCC unroll 10
        for (int i = 0; i < Points; ++i) d[i] = load(in[i] + c);
        store(out, weigh_every_other<points.pairs>(all, d));
        store(out + ((Points - 1) * plane), weigh_every_other<points.pairs>(all, d + 1));
#pragma GCC unroll 4
        for (int j = 0; j < points.pairs; ++j) {
          const Vec even = weigh_every_other<points.pairs - 1>(others[j], d + 2);
          const Vec odd = weigh_every_other<points.pairs - 1>(others[j], d + 1);
          store(out + (((2 * j) + 1) * plane), fma(points.p[j], odd, even));
          store(out + (((2 * j) + 2) * plane), fma(-points.p[j], odd, even));
        }
      }
    }
  }
}

/// planes = B' x.
inline void winograd_input(const WinogradBlock& block, const float* x) {
  (block.points == 8 ? winograd_input<8> : winograd_input<10>)(block, x);
}

/// d = B planes, for one vector of channels.
template <int Points>
[[gnu::always_inline]] inline void input_gradients(const float* planes, Index plane, Vec* d) {
  static constexpr WinogradPoints points = winograd_points(Points);
  static constexpr auto all = points.vanishing();
  static constexpr auto others = points.vanishing_except_each();
#pragma GCC unroll 10
  for (int i = 0; i < Points; ++i)
    d[i] = all[i / 2] * load(planes + (i % 2 * (Points - 1) * plane));
#pragma GCC unroll 4
  for (int j = 0; j < points.pairs; ++j) {
    const Vec plus = load(planes + (((2 * j) + 1) * plane));
    const Vec minus = load(planes + (((2 * j) + 2) * plane));
    const Vec even = plus + minus;
    const Vec odd = points.p[j] * (plus - minus);
#pragma GCC unroll 4
    for (int k = 0; k < points.pairs; ++k) {
      d[(2 * k) + 1] = fma(others[j][k], odd, d[(2 * k) + 1]);
      d[(2 * k) + 2] = fma(others[j][k], even, d[(2 * k) + 2]);
    }
  }
}

template <int Points>
inline void winograd_input_backward(const WinogradBlock& block, float* dx) {
  const Index plane = block.plane;
  for (Index t = 0; t < block.count; ++t) {
    const WinogradTile& tile = block.tiles[t];
    const int shared = tile.pattern->shared;
    const float* in = block.planes + (t * block.row_stride);
    for (Index piece = 0; piece < block.pieces; ++piece) {
      float* out[Points];
#pragma GCC unroll 10
      for (int i = 0; i < Points; ++i)
        out[i] = locate(block, dx, tile.input, tile.pattern[piece].inputs[i], block.sink);
      for (Index c = 0, end = block.width; c < end; c += width, in += width) {
        Vec d[Points];
        input_gradients<Points>(in, plane, d);
#pragma GCC unroll 10
        for (int i = 0; i < Points; ++i)
          store(out[i] + c, i < shared ? load(out[i] + c) + d[i] : d[i]);
      }
    }
  }
}

/// dx = B planes, added where tiles overlap.
inline void winograd_input_backward(const WinogradBlock& block, float* dx) {
  (block.points == 8 ? winograd_input_backward<8> : winograd_input_backward<10>)(block, dx);
}

template <int Points, int Outputs>
inline void winograd_output(const WinogradBlock& block, const float* bias, bool rectify, float* y) {
  static constexpr WinogradPoints points = winograd_points(Points);
  const Index plane = block.plane;
  const Vec floor = splat(rectify ? 0 : -__builtin_inff());
  for (Index t = 0; t < block.count; ++t) {
    const WinogradTile& tile = block.tiles[t];
    float* out[Outputs];
#pragma GCC unroll 8
    for (int i = 0; i < Outputs; ++i) {
      out[i] = locate(block, y, tile.output, tile.pattern->outputs[i], block.sink);
    }
    const float* in = block.planes + (t * block.row_stride);
    for (Index c = 0, end = block.width; c < end; c += width, in += width) {
      Vec sums[Outputs];
#pragma GCC unroll 8
      for (Vec& sum : sums) sum = load(bias + c);
      sums[0] += load(in);
      sums[Outputs - 1] += load(in + ((Points - 1) * plane));
#pragma GCC unroll 4
      for (int j = 0; j < points.pairs; ++j) {
        const Vec plus = load(in + (((2 * j) + 1) * plane));
        const Vec minus = load(in + (((2 * j) + 2) * plane));
        sums[0] += plus + minus;
        float power = points.p[j];
#pragma GCC unroll 8
        for (int i = 1; i < Outputs; ++i, power *= points.p[j]) {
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
  if (block.points == 8) {
    (block.outputs == 4 ? winograd_output<8, 4> : winograd_output<8, 6>)(block, bias, rectify, y);
  } else {
    (block.outputs == 6 ? winograd_output<10, 6> : winograd_output<10, 8>)(block, bias, rectify, y);
  }
}

/// planes = A d, for one vector of filters.
template <int Points, int Outputs>
[[gnu::always_inline]] inline void store_output_gradients(const Vec* d, float* planes,
                                                          Index plane) {
  static constexpr WinogradPoints points = winograd_points(Points);
  store(planes, d[0]);
  store(planes + ((Points - 1) * plane), d[Outputs - 1]);
#pragma GCC unroll 4
  for (int j = 0; j < points.pairs; ++j) {
    const float p = points.p[j];
    Vec even = d[Outputs - 2];
    Vec odd = d[Outputs - 1];
#pragma GCC unroll 3
    for (int i = Outputs - 4; i >= 0; i -= 2) {
      even = fma(p * p, even, d[i]);
      odd = fma(p * p, odd, d[i + 1]);
    }
    store(planes + (((2 * j) + 1) * plane), fma(p, odd, even));
    store(planes + (((2 * j) + 2) * plane), fma(-p, odd, even));
  }
}

template <int Points, int Outputs>
inline void winograd_output_backward(const WinogradBlock& block, const float* y, const float* dy,
                                     float* sums) {
  const Index plane = block.plane;
  for (Index t = 0; t < block.count; ++t) {
    const WinogradTile& tile = block.tiles[t];
    const float* in[Outputs];
#pragma GCC unroll 8
    for (int i = 0; i < Outputs; ++i)
      in[i] = locate(block, dy, tile.output, tile.pattern->outputs[i], block.zeros);
    float* out = block.planes + (t * block.row_stride);
    for (Index c = 0, end = block.width; c < end; c += width, out += width) {
      Vec d[Outputs];
      Vec sum = load(sums + c);
#pragma GCC unroll 8
      for (int i = 0; i < Outputs; ++i) {
        d[i] = load(in[i] + c);
        if (y != nullptr && in[i] != block.zeros)
          d[i] = load(y + (in[i] - dy) + c) > 0 ? d[i] : Vec{};
        sum += d[i];
      }
      store(sums + c, sum);
      store_output_gradients<Points, Outputs>(d, out, plane);
    }
  }
}

/// planes = A dy, with dy taken as 0 where the rectified output `y` is 0. `y` may be null. Each
/// filter's gradients are also added to `sums`.
inline void winograd_output_backward(const WinogradBlock& block, const float* y, const float* dy,
                                     float* sums) {
  if (block.points == 8) {
    (block.outputs == 4 ? winograd_output_backward<8, 4>
                        : winograd_output_backward<8, 6>)(block, y, dy, sums);
  } else {
    (block.outputs == 6 ? winograd_output_backward<10, 6>
                        : winograd_output_backward<10, 8>)(block, y, dy, sums);
  }
}
