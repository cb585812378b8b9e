// A convolution from one map to a few filters, with vectors that run along the rows of the maps.

/// Calls `Kernel::run<filters>`, so that the sums stay in registers.
template <class Kernel, int Filters = tile_rows, class... Arguments>
inline void for_filters(const NarrowSample& sample, Arguments... arguments) {
  if constexpr (Filters > 1) {
    if (sample.filters < Filters) return for_filters<Kernel, Filters - 1>(sample, arguments...);
  }
  Kernel::template run<Filters>(sample, arguments...);
}

struct NarrowForward {
  template <int Filters>
  [[gnu::noinline]] static void run(const NarrowSample& shared, const float* weight,
                                    const float* bias) {
    const NarrowSample sample = shared;
    const Index last = sample.output.width - width;
    for (Index row = 0; row < sample.output.height; ++row) {
      for (Index j = 0; j < sample.output.width; j += Index{2} * width) {
        // At the end of a row, a vector steps back and overlaps the one before.
        const Index left = j < last ? j : last;
        const Index right = j + width < last ? j + width : last;
        const float* const x = sample.x + (row * sample.x_width);
        Vec sums[Filters][2];
#pragma GCC unroll 6
        for (int f = 0; f < Filters; ++f) sums[f][0] = sums[f][1] = splat(bias[f]);
        for (Index tap = 0; tap < sample.taps; ++tap) {
          const Vec first = load(x + left + sample.offsets[tap]);
          const Vec second = load(x + right + sample.offsets[tap]);
#pragma GCC unroll 6
          for (int f = 0; f < Filters; ++f) {
            sums[f][0] = fma(weight[(tap * Filters) + f], first, sums[f][0]);
            sums[f][1] = fma(weight[(tap * Filters) + f], second, sums[f][1]);
          }
        }
        float* const y = sample.planes + (row * sample.output.width);
#pragma GCC unroll 6
        for (int f = 0; f < Filters; ++f) {
          store(y + (f * sample.plane) + left, sums[f][0]);
          store(y + (f * sample.plane) + right, sums[f][1]);
        }
      }
    }
  }
};

/// Fills the planes, whose rows are as long as the output's, which is at least a vector.
inline void narrow_convolution(const NarrowSample& sample, const float* weight, const float* bias) {
  for_filters<NarrowForward>(sample, weight, bias);
}

struct NarrowWeightGradient {
  template <int Filters>
  [[gnu::noinline]] static void run(const NarrowSample& shared, float* dweight) {
    const NarrowSample sample = shared;
    const Index count = sample.output.height * sample.x_width;
    for (Index tap = 0; tap < sample.taps; tap += 2) {
      const bool both = tap + 1 < sample.taps;
      const float* const first = sample.x + sample.offsets[tap];
      const float* const second = sample.x + sample.offsets[both ? tap + 1 : tap];
      Vec sums[Filters][2] = {};
      for (Index i = 0; i < count; i += width) {
#pragma GCC unroll 6
        for (int f = 0; f < Filters; ++f) {
          const Vec dz = load(sample.planes + (f * sample.plane) + i);
          sums[f][0] = fma(dz, load(first + i), sums[f][0]);
          sums[f][1] = fma(dz, load(second + i), sums[f][1]);
        }
      }
      Vec spilled[2 * Filters];
#pragma GCC unroll 12
      for (int n = 0; n < 2 * Filters; ++n) spilled[n] = sums[n % Filters][n / Filters];
      for (int n = 0; n < (both ? 2 : 1) * Filters; ++n)
        dweight[(tap * Filters) + n] += sum_lanes(spilled[n]);
    }
  }
};

/// Adds to `dweight`. The rows of the planes are as long as the input's, and end in zeros, so each
/// gradient is one dot product. Both are read up to a row and a vector past their ends.
inline void narrow_weight_gradient(const NarrowSample& sample, float* dweight) {
  for_filters<NarrowWeightGradient>(sample, dweight);
}
