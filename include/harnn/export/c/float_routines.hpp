#pragma once

// The float kernels, in C. Tensors are channels-last, and weights lie as they do in the library.

#include <harnn/export/c/math_routines.hpp>

namespace harnn::detail::c::routines {

inline constexpr Routine conv_shape{R"(
/* A convolution over maps [height, width, channels]. A sequence is one column wide, and a dense
   layer is a kernel of 1 x 1. */
typedef struct {
  int height, width, channels;
  int out_height, out_width, filters;
  int kernel_height, kernel_width;
  int stride_height, stride_width;
  int dilation_height, dilation_width;
  int pad_top, pad_left;
  int groups;
} conv_shape;
)"};

inline constexpr Routine accumulate{R"(
/* y[outputs] += x[inputs] times weights[inputs, outputs], whose rows are `stride` apart. */
static void accumulate(const float *x, int inputs, const float *weights, int stride, float *y,
                       int outputs) {
  int j = 0;
  for (; j + 4 <= outputs; j += 4) {
    float y0 = y[j], y1 = y[j + 1], y2 = y[j + 2], y3 = y[j + 3];
    for (int i = 0; i < inputs; ++i) {
      const float *const w = weights + i * stride + j;
      y0 += x[i] * w[0];
      y1 += x[i] * w[1];
      y2 += x[i] * w[2];
      y3 += x[i] * w[3];
    }
    y[j] = y0;
    y[j + 1] = y1;
    y[j + 2] = y2;
    y[j + 3] = y3;
  }
  for (; j < outputs; ++j) {
    float sum = y[j];
    for (int i = 0; i < inputs; ++i) sum += x[i] * weights[i * stride + j];
    y[j] = sum;
  }
}
)",
                                    240, 40};

inline constexpr Routine convolve{R"(
/* The weights are [kernel height, kernel width, channels of a group, filters]. */
static void convolve(const conv_shape *s, const float *x, const float *weights, const float *bias,
                     int relu, float *y) {
  const int inputs = s->channels / s->groups, outputs = s->filters / s->groups;
  for (int position = 0; position < s->out_height * s->out_width; ++position, y += s->filters) {
    const int top = position / s->out_width * s->stride_height - s->pad_top;
    const int left = position % s->out_width * s->stride_width - s->pad_left;
    memcpy(y, bias, (size_t)s->filters * sizeof *y);
    for (int tap = 0; tap < s->kernel_height * s->kernel_width; ++tap) {
      const int row = top + tap / s->kernel_width * s->dilation_height;
      const int column = left + tap % s->kernel_width * s->dilation_width;
      if (row < 0 || row >= s->height || column < 0 || column >= s->width) continue;
      for (int group = 0; group < s->groups; ++group) {
        accumulate(x + (row * s->width + column) * s->channels + group * inputs, inputs,
                   weights + tap * inputs * s->filters + group * outputs, s->filters,
                   y + group * outputs, outputs);
      }
    }
    for (int f = 0; relu && f < s->filters; ++f) y[f] = maximum(y[f], 0.0f);
  }
}
)",
                                  400,
                                  112,
                                  {&conv_shape, &accumulate, &maximum}};

inline constexpr Routine softmax{R"(
static void softmax(const float *x, int rows, int columns, float *y) {
  for (; rows > 0; --rows, x += columns, y += columns) {
    float most = x[0], sum = 0.0f;
    for (int j = 1; j < columns; ++j) most = maximum(most, x[j]);
    for (int j = 0; j < columns; ++j) sum += y[j] = exponential(x[j] - most);
    for (int j = 0; j < columns; ++j) y[j] /= sum;
  }
}
)",
                                 112,
                                 40,
                                 {&exponential, &maximum}};

inline constexpr Routine recurrence{R"(
/* A recurrent layer from x[steps, features] to y[steps, cells], starting from a state of zeros. */
typedef struct {
  int steps, features, cells, reverse;
  const float *input_weights, *bias; /* NULL if x is already projected to the gates */
  const float *recurrent_weights;
  const float *extra; /* an LSTM's peepholes or a GRU's recurrent bias, or NULL */
} recurrence;

static void project(const recurrence *r, const float *x, float *gates, int count) {
  memcpy(gates, r->input_weights ? r->bias : x, (size_t)count * sizeof *gates);
  if (r->input_weights) accumulate(x, r->features, r->input_weights, count, gates, count);
}
)",
                                    64,
                                    24,
                                    {&accumulate}};

inline constexpr Routine lstm{R"(
/* The gates are in the order i, f, g, o. `scratch` holds 5 floats for each cell. */
static void lstm(const recurrence *r, const float *x, float *y, float *scratch) {
  const int n = r->cells;
  const float *const peepholes = r->extra;
  const float *before = NULL;
  float *const gates = scratch, *const cell = scratch + 4 * n;
  memset(cell, 0, (size_t)n * sizeof *cell);
  for (int step = 0; step < r->steps; ++step) {
    const int t = r->reverse ? r->steps - 1 - step : step;
    float *const hidden = y + t * n;
    project(r, x + t * r->features, gates, 4 * n);
    if (before) accumulate(before, n, r->recurrent_weights, 4 * n, gates, 4 * n);
    for (int j = 0; j < n; ++j) {
      const float i = sigmoid(gates[j] + (peepholes ? peepholes[j] * cell[j] : 0.0f));
      const float f = sigmoid(gates[n + j] + (peepholes ? peepholes[n + j] * cell[j] : 0.0f));
      cell[j] = f * cell[j] + i * hyperbolic_tangent(gates[2 * n + j]);
      const float o = sigmoid(gates[3 * n + j] + (peepholes ? peepholes[2 * n + j] * cell[j] : 0.0f));
      hidden[j] = o * hyperbolic_tangent(cell[j]);
    }
    before = hidden;
  }
}
)",
                              560,
                              112,
                              {&recurrence, &sigmoid, &hyperbolic_tangent}};

inline constexpr Routine gru{R"(
/* The gates are in the order r, z, n. `scratch` holds 6 floats for each cell. */
static void gru(const recurrence *r, const float *x, float *y, float *scratch) {
  const int n = r->cells;
  const float *before = NULL;
  float *const gates = scratch, *const recalled = scratch + 3 * n;
  for (int step = 0; step < r->steps; ++step) {
    const int t = r->reverse ? r->steps - 1 - step : step;
    float *const hidden = y + t * n;
    project(r, x + t * r->features, gates, 3 * n);
    for (int j = 0; j < 3 * n; ++j) recalled[j] = r->extra ? r->extra[j] : 0.0f;
    if (before) accumulate(before, n, r->recurrent_weights, 3 * n, recalled, 3 * n);
    for (int j = 0; j < n; ++j) {
      const float reset = sigmoid(gates[j] + recalled[j]);
      const float update = sigmoid(gates[n + j] + recalled[n + j]);
      const float fresh = hyperbolic_tangent(gates[2 * n + j] + reset * recalled[2 * n + j]);
      hidden[j] = fresh + update * ((before ? before[j] : 0.0f) - fresh);
    }
    before = hidden;
  }
}
)",
                             480,
                             112,
                             {&recurrence, &sigmoid, &hyperbolic_tangent}};

}  // namespace harnn::detail::c::routines
