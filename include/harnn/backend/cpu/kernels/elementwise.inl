// Kernels over `count` consecutive floats. An output may be one of the inputs.

inline void activate(Nonlinearity f, const float* x, float* y, Index count) {
  if (f == Nonlinearity::log_relu) {
    constexpr auto floor = static_cast<float>(log_relu_floor);
    for (Index i = 0; i < count; ++i) y[i] = __builtin_logf((x[i] < 0 ? 0 : x[i]) + floor);
    return;
  }
  for (Index i = 0; i < count; i += width) {
    Vec value = load(x + i, count - i);
    if (f == Nonlinearity::relu) value = relu(value);
    if (f == Nonlinearity::sigmoid) value = sigmoid(value);
    if (f == Nonlinearity::tanh) value = tanh(value);
    store(y + i, value, count - i);
  }
}

inline void activate_backward(Nonlinearity f, const float* y, const float* dy, float* dx,
                              Index count) {
  if (f == Nonlinearity::log_relu) {
    constexpr auto active = static_cast<float>(log_relu_active);
    for (Index i = 0; i < count; ++i) dx[i] = y[i] > active ? dy[i] / __builtin_expf(y[i]) : 0;
    return;
  }
  for (Index i = 0; i < count; i += width) {
    Vec gradient = load(dy + i, count - i);
    const Vec value = f == Nonlinearity::none ? Vec{} : load(y + i, count - i);
    if (f == Nonlinearity::relu) gradient = value > 0 ? gradient : Vec{};
    if (f == Nonlinearity::sigmoid) gradient *= value * (1 - value);
    if (f == Nonlinearity::tanh) gradient *= 1 - (value * value);
    store(dx + i, gradient, count - i);
  }
}

/// In place, for values that are at most 0.
inline void exponential(float* x, Index count) {
  for (Index i = 0; i < count; i += width) {
    store(x + i, exp_of_negative(load(x + i, count - i)), count - i);
  }
}

/// y = the sum over `terms` of scales[k] * xs[k].
inline void combine(const float* const* xs, const float* scales, int terms, float* y, Index count) {
  constexpr int unroll = 4;
  Index i = 0;
  for (; i + (Index{unroll} * width) <= count; i += Index{unroll} * width) {
    Vec sums[unroll] = {};
    for (int k = 0; k < terms; ++k) {
#pragma GCC unroll 4
      for (int v = 0; v < unroll; ++v)
        sums[v] = fma(scales[k], load(xs[k] + i + (v * width)), sums[v]);
    }
#pragma GCC unroll 4
    for (int v = 0; v < unroll; ++v) store(y + i + (v * width), sums[v]);
  }
  for (; i < count; i += width) {
    Vec sum{};
    for (int k = 0; k < terms; ++k) sum = fma(scales[k], load(xs[k] + i, count - i), sum);
    store(y + i, sum, count - i);
  }
}

/// Copies a [rows, columns] block between matrices of different strides.
inline void copy_rows(const float* from, Index from_stride, float* to, Index to_stride, Index rows,
                      Index columns) {
  for (Index row = 0; row < rows; ++row, from += from_stride, to += to_stride) {
    for (Index j = 0; j < columns; j += width)
      store(to + j, load(from + j, columns - j), columns - j);
  }
}

inline float dot(const float* a, const float* b, Index count) {
  Vec sum{};
  for (Index i = 0; i < count; i += width) {
    sum = fma(load(a + i, count - i), load(b + i, count - i), sum);
  }
  return sum_lanes(sum);
}
