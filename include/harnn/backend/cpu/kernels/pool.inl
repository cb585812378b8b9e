// Pooling of one sample. `line` is scratch for one row of the input, plus a vector. Working on
// whole rows keeps the vectors full however few the channels are.

/// Reduces `taps` vectors that are `step` floats apart. A NaN wins a maximum.
[[gnu::always_inline]] inline Vec reduce_taps(Pooling kind, const float* x, Index taps, Index step,
                                              Index left) {
  Vec result = load(x, left);
  for (Index tap = 1; tap < taps; ++tap) {
    const Vec value = load(x + (tap * step), left);
    if (kind == Pooling::mean) {
      result += value;
    } else {
      result = value <= __builtin_inff() ? at_least(value, result) : value;
    }
  }
  return result;
}

inline void pool(Pooling kind, const PoolShape& shared, const float* x, float* y, float* line) {
  const PoolShape shape = shared;
  const Index channels = shape.channels;
  const Index length = shape.input.width * channels;
  const auto taps = static_cast<float>(shape.kernel.height * shape.kernel.width);
  const float scale = kind == Pooling::mean ? 1 / taps : 1;
  for (Index row = 0; row < shape.output.height; ++row, x += shape.stride.height * length) {
    for (Index j = 0; j < length; j += width) {
      store(line + j, reduce_taps(kind, x + j, shape.kernel.height, length, length - j));
    }
    for (Index column = 0; column < shape.output.width; ++column, y += channels) {
      const float* const in = line + (column * shape.stride.width * channels);
      for (Index j = 0; j < channels; j += width) {
        store(y + j, scale * reduce_taps(kind, in + j, shape.kernel.width, channels, width),
              channels - j);
      }
    }
  }
}

inline void mean_pool_backward(const PoolShape& shape, const float* dy, float* dx, float* line) {
  const Index channels = shape.channels;
  const Index length = shape.input.width * channels;
  const float scale = 1 / static_cast<float>(shape.kernel.height * shape.kernel.width);
  const bool overlaps = shape.stride.width < shape.kernel.width;
  for (Index row = 0; row < shape.output.height; ++row, dx += shape.stride.height * length) {
    for (Index j = 0; j < length; j += width) store(line + j, Vec{});
    for (Index column = 0; column < shape.output.width; ++column, dy += channels) {
      float* out = line + (column * shape.stride.width * channels);
      for (Index tap = 0; tap < shape.kernel.width; ++tap, out += channels) {
        // Lanes past the channels are 0, and land where nothing has been written yet.
        for (Index j = 0; j < channels; j += width) {
          const Vec share = scale * load(dy + j, channels - j);
          store(out + j, overlaps ? load(out + j) + share : share);
        }
      }
    }
    for (Index tap = 0; tap < shape.kernel.height; ++tap) {
      for (Index j = 0; j < length; j += width)
        add_to(dx + (tap * length) + j, load(line + j), length - j);
    }
  }
}

/// For one output position and one vector of channels.
inline void route_to_maximum(const PoolShape& shape, const float* x, Vec gradient, float* dx,
                             Index left) {
  const Index length = shape.input.width * shape.channels;
  Vec largest = load(x, left);
  for (Index i = 0; i < shape.kernel.height; ++i) {
    largest = at_least(
        reduce_taps(Pooling::max, x + (i * length), shape.kernel.width, shape.channels, left),
        largest);
  }
  for (Index i = 0; i < shape.kernel.height; ++i) {
    for (Index j = 0; j < shape.kernel.width; ++j) {
      const Index at = (i * length) + (j * shape.channels);
      const auto here = load(x + at, left) == largest;
      add_to(dx + at, here ? gradient : Vec{}, left);
      gradient = here ? Vec{} : gradient;
    }
  }
}

inline void pool_backward(Pooling kind, const PoolShape& shared, const float* x, const float* dy,
                          float* dx, float* line) {
  const PoolShape shape = shared;
  const Index channels = shape.channels;
  __builtin_memset(dx, 0, shape.input.height * shape.input.width * channels * sizeof(float));
  if (kind == Pooling::mean) {
    mean_pool_backward(shape, dy, dx, line);
    return;
  }
  for (Index row = 0; row < shape.output.height; ++row) {
    for (Index column = 0; column < shape.output.width; ++column, dy += channels) {
      const Index corner =
          ((row * shape.stride.height * shape.input.width) + (column * shape.stride.width)) *
          channels;
      for (Index j = 0; j < channels; j += width) {
        route_to_maximum(shape, x + corner + j, load(dy + j, channels - j), dx + corner + j,
                         channels - j);
      }
    }
  }
}
