#pragma once

// The fixed text of an export: what the header declares, and the functions that callers use. `$`
// stands for the export's name, and `@` for that name in capitals.

#include <harnn/export/c/routine.hpp>

namespace harnn::detail::c::fixed_text {

inline constexpr const char* declarations = R"(
extern const char *const $_class_names[@_CLASSES], *const $_channel_names[@_CHANNELS];

/* Forgets all samples. Call it before the first $_push, and before another recording. */
void $_reset($_state *state);

/* Takes one raw sample, a value for each channel. Once a window is full, and every @_STEP samples
   after that, it returns the most probable class and writes @_CLASSES probabilities. Otherwise it
   returns -1. `probabilities` may be NULL. Pass NAN for a missing value: its channel's last value
   stands in for up to 25 samples, and after that the window starts again. */
int $_push($_state *state, const float *sample, float *probabilities);

/* Takes one window [@_WINDOW][@_CHANNELS] of raw samples, and returns the most probable class. If a
   value is not finite, or so large that the network overflows, it returns -1 and probabilities of 0.
   It does not disturb $_push. */
int $_classify($_state *state, const float *window, float *probabilities);

/* Whether the last window was unlike the training data. */
int $_unfamiliar(const $_state *state);
)";

inline constexpr const char* trial_declaration = R"(
/* The model was trained on whole trials. This takes one of `length` raw samples, stretches it to the
   window as training did, and otherwise works as $_classify. */
int $_classify_trial($_state *state, const float *samples, int length, float *probabilities);
)";

inline constexpr const char* preamble = R"(
#include <limits.h>
#include <math.h>
#include <stdint.h>
#include <string.h>

#if INT_MAX < 2147483647
#error "This model needs a processor whose int has at least 32 bits."
#endif
#if defined(__FINITE_MATH_ONLY__) && __FINITE_MATH_ONLY__
#error "Compile this file without -ffast-math and -Ofast, which break its tests for missing values."
#endif

/* Without fused multiply-adds, every processor computes the same bits. */
#if defined(__GNUC__) && !defined(__clang__)
#pragma GCC optimize("fp-contract=off")
#elif defined(__clang__)
#pragma STDC FP_CONTRACT OFF
#endif

#ifdef __GNUC__
#define WORD_ALIGNED __attribute__((aligned(4)))
#else
#define WORD_ALIGNED
#endif
)";

/// The flash includes memcpy and memset.
inline constexpr Routine functions{R"(
static int all_finite(const float *values, int count) {
  float zero = 0.0f;
  for (int i = 0; i < count; ++i) zero += values[i] - values[i];
  return zero >= 0.0f;
}

/* The answer where there is none. */
static int refuse($_state *state, float *probabilities) {
  state->unfamiliarity = HUGE_VALF;
  if (probabilities) memset(probabilities, 0, @_CLASSES * sizeof *probabilities);
  return -1;
}

static int decide($_state *state, const float *window, float *probabilities) {
  const float *const result = run_network(window, state->work, &state->unfamiliarity);
  int best = 0;
  if (!all_finite(result, @_CLASSES)) return refuse(state, probabilities);
  for (int k = 1; k < @_CLASSES; ++k) {
    if (result[k] > result[best]) best = k;
  }
  if (probabilities) memcpy(probabilities, result, @_CLASSES * sizeof *probabilities);
  return best;
}

void $_reset($_state *state) { memset(state, 0, sizeof *state); }

int $_push($_state *state, const float *sample, float *probabilities) {
  int lost = 0;
  for (int c = 0; c < @_CHANNELS; ++c) {
    if (all_finite(sample + c, 1)) {
      state->held[c] = sample[c];
      state->fills_left[c] = 25;
    } else if (state->fills_left[c] > 0) {
      --state->fills_left[c];
    } else {
      lost = 1;
    }
  }
  if (lost) {
    state->count = state->filters[0].started = 0;
    return -1;
  }
  /* The count is negative between windows that lie apart. */
  filter(state->filters, state->held, state->window + (state->count > 0 ? state->count : 0) * WIDTH);
  if (++state->count < @_WINDOW) return -1;
  const int label = decide(state, state->window, probabilities);
  state->count = @_WINDOW - @_STEP;
  for (int t = 0; t < state->count; ++t) {
    memcpy(state->window + t * WIDTH, state->window + (t + @_STEP) * WIDTH, WIDTH * sizeof(float));
  }
  return label;
}

int $_unfamiliar(const $_state *state) { return !(state->unfamiliarity <= 1.0f); }
)",
                                   950, 140};

inline constexpr Routine classify{R"(
int $_classify($_state *state, const float *window, float *probabilities) {
  if (!all_finite(window, @_WINDOW * @_CHANNELS)) return refuse(state, probabilities);
  return decide(state, window, probabilities);
}
)",
                                  80};

inline constexpr Routine classify_filtered{R"(
int $_classify($_state *state, const float *window, float *probabilities) {
  if (!all_finite(window, @_WINDOW * @_CHANNELS)) return refuse(state, probabilities);
  memset(state->filters + 1, 0, sizeof *state->filters);
  for (int t = 0; t < @_WINDOW; ++t) {
    filter(state->filters + 1, window + t * @_CHANNELS, state->prepared + t * WIDTH);
  }
  return decide(state, state->prepared, probabilities);
}
)",
                                           160};

/// As `stretch_trial`, with times in units of 1 / (window - 1) samples, so that they are whole.
inline constexpr Routine classify_trial{R"(
/* Each sample of the window is a weighted mean of the trial's samples around it. The weights are a
   triangle, one sample wide on each side or else one step. filters[1] follows its first sample, and
   filters[2] runs ahead through it. */
int $_classify_trial($_state *state, const float *samples, int length, float *probabilities) {
  const int32_t unit = @_WINDOW > 1 ? @_WINDOW - 1 : 1;
  int first = 0;
  if (length < 1 || length > INT32_MAX / (@_WINDOW + 1) / 2 || length > INT32_MAX / @_CHANNELS ||
      !all_finite(samples, length * @_CHANNELS)) {
    return refuse(state, probabilities);
  }
  memset(state->filters + 1, 0, sizeof *state->filters);
  for (int t = 0; t < @_WINDOW; ++t) {
    const int32_t centre = t * (length - 1);
    const int32_t reach = t == 0 || t == @_WINDOW - 1 || length - 1 < unit ? unit : length - 1;
    float *const to = state->prepared + t * WIDTH;
    float weights = 0.0f;
    for (; first * unit <= centre - reach; ++first) {
      filter(state->filters + 1, samples + first * @_CHANNELS, state->sample);
    }
    state->filters[2] = state->filters[1];
    memset(to, 0, WIDTH * sizeof *to);
    for (int i = first; i < length && i * unit < centre + reach; ++i) {
      const float weight = (float)(reach - (i * unit < centre ? centre - i * unit : i * unit - centre));
      filter(state->filters + 2, samples + i * @_CHANNELS, state->sample);
      for (int c = 0; c < WIDTH; ++c) to[c] += weight * state->sample[c];
      weights += weight;
    }
    for (int c = 0; c < WIDTH; ++c) to[c] /= weights;
  }
  return decide(state, state->prepared, probabilities);
}
)",
                                        480};

}  // namespace harnn::detail::c::fixed_text
