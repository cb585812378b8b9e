#pragma once

// The int8 kernels, in C: for Helium, for the DSP extension, and plain. All three read the same
// weights and give the same integers. export/quantise.hpp has their equation.

#include <harnn/export/c/float_routines.hpp>

namespace harnn::detail::c {

/// A filter's taps are padded to a multiple of this, which is one Helium vector.
inline constexpr Index tap_block = 16;

namespace routines {

inline constexpr Routine quantise{R"(
/* The nearest int8 to x + zero. */
static inline int8_t quantise(float x, int zero) {
  float shifted = x + ((float)zero + 128.5f);
#if defined(__GNUC__) && defined(__arm__) && defined(__ARM_FP) && !defined(__SOFTFP__)
  int32_t whole;
  __asm__("vcvt.s32.f32 %1, %1\n vmov %0, %1\n usat %0, #8, %0" : "=r"(whole), "+t"(shifted));
#else
  const int32_t whole = shifted >= 255.0f ? 255 : shifted > 0.0f ? (int32_t)shifted : 0;
#endif
  return (int8_t)(whole - 128);
}
)"};

inline constexpr Routine int8_layer{R"(
/* Define HARNN_PLAIN_C to do without assembly. */
#if defined(__GNUC__) && defined(__OPTIMIZE__) && defined(__thumb2__) && \
    !defined(__ARM_BIG_ENDIAN) && !defined(HARNN_PLAIN_C)
#if defined(__ARM_FEATURE_MVE)
#define WITH_HELIUM
#elif defined(__ARM_FEATURE_DSP)
#define WITH_DSP
#endif
#endif

/* Filters come in pairs. A pair's weights are 16 taps of the first, the same 16 of the second, and
   so on. `taps` is padded to a multiple of 16 with weights of zero. */
typedef struct {
  conv_shape shape;
  int taps, input_zero;
  const int8_t *weights;
  const int32_t *rescaling; /* each filter's bias and multiplier */
} int8_layer;

/* Where the output's zero point is -128, saturation is the ReLU. */
static inline int8_t requantise(int32_t sum, int32_t multiplier) {
  int32_t y = (int32_t)(((int64_t)sum * multiplier) >> 32);
#if defined(WITH_DSP) || defined(WITH_HELIUM)
  __asm__("ssat %0, #8, %0" : "+r"(y));
#else
  y = y < -128 ? -128 : y > 127 ? 127 : y;
#endif
  return (int8_t)y;
}
)",
                                    0,
                                    0,
                                    {&conv_shape}};

inline constexpr Routine convolve_int8{R"(
/* What the kernel covers at one position: in x itself if it lies in one piece, else in `patch`. */
static const int8_t *gather(const int8_layer *layer, const int8_t *x, int position, int8_t *patch) {
  const conv_shape *const s = &layer->shape;
  const int top = position / s->out_width * s->stride_height - s->pad_top;
  const int left = position % s->out_width * s->stride_width - s->pad_left;
  if (s->kernel_width == s->width && left == 0 && s->dilation_height * s->dilation_width == 1 &&
      top >= 0 && top + s->kernel_height <= s->height) {
    return x + top * s->width * s->channels;
  }
  for (int tap = 0; tap < s->kernel_height * s->kernel_width; ++tap) {
    const int row = top + tap / s->kernel_width * s->dilation_height;
    const int column = left + tap % s->kernel_width * s->dilation_width;
    int8_t *const to = patch + tap * s->channels;
    if (row < 0 || row >= s->height || column < 0 || column >= s->width) {
      memset(to, layer->input_zero, (size_t)s->channels);
    } else {
      memcpy(to, x + (row * s->width + column) * s->channels, (size_t)s->channels);
    }
  }
  return patch;
}

#ifdef WITH_DSP
/* SMLAD multiplies pairs of int16, and SXTB16 takes bytes 0 and 2, or 1 and 3, of a word to such a
   pair. So four taps of the patches a and b become the pairs a0 a2, a1 a3, b0 b2 and b1 b3. */
#define WIDEN(from)                                                                           \
  "ldr %[odd], [%[" #from "]], #4\n sxtb16 %[even], %[odd]\n sxtb16 %[odd], %[odd], ror #8\n" \
  "strd %[even], %[odd], [%[to]], #8\n"

static inline void widen(const int8_t *a, const int8_t *b, int taps, int8_t *columns) {
  const int8_t *const end = a + taps;
  int32_t even, odd;
  __asm__ volatile(
      "1:" WIDEN(a) WIDEN(b) WIDEN(a) WIDEN(b) "cmp %[a], %[end]\n bne 1b"
      : [a] "+r"(a), [b] "+r"(b), [to] "+r"(columns), [even] "=&r"(even), [odd] "=&r"(odd)
      : [end] "r"(end)
      : "cc", "memory");
}

#define FOUR_TAPS(step)                                                    \
  "ldr %[v1], [%[w], #16]\n ldr %[v0], [%[w]], #" #step "\n"               \
  "sxtb16 %[u0], %[v0]\n sxtb16 %[v0], %[v0], ror #8\n"                    \
  "sxtb16 %[u1], %[v1]\n sxtb16 %[v1], %[v1], ror #8\n"                    \
  "ldrd %[u], %[v], [%[x]], #8\n"                                          \
  "smlad %[a0], %[u0], %[u], %[a0]\n smlad %[a0], %[v0], %[v], %[a0]\n"    \
  "smlad %[a1], %[u1], %[u], %[a1]\n smlad %[a1], %[v1], %[v], %[a1]\n"    \
  "ldrd %[u], %[v], [%[x]], #8\n"                                          \
  "smlad %[b0], %[u0], %[u], %[b0]\n smlad %[b0], %[v0], %[v], %[b0]\n"    \
  "smlad %[b1], %[u1], %[u], %[b1]\n smlad %[b1], %[v1], %[v], %[b1]\n"
#endif

/* Two positions and two filters at a time. `scratch` holds 6 bytes for each tap. */
static void convolve_int8(const int8_layer *layer, const int8_t *x, int8_t *y, int8_t *scratch) {
  const int positions = layer->shape.out_height * layer->shape.out_width;
  const int filters = layer->shape.filters, taps = layer->taps;
  for (int position = 0; position < positions; position += 2) {
    const int next = position + 1 < positions ? position + 1 : position;
    const int8_t *const patch_a = gather(layer, x, position, scratch);
    const int8_t *const patch_b = gather(layer, x, next, scratch + taps);
    const int8_t *w = layer->weights;
    const int32_t *rescaling = layer->rescaling;
    int8_t *const y_a = y + position * filters, *const y_b = y + next * filters;
#ifdef WITH_DSP
    widen(patch_a, patch_b, taps, scratch + 2 * taps);
#endif
    for (int f = 0; f < filters; f += 2, rescaling += 4) {
      int32_t a0 = rescaling[0], a1 = rescaling[2], b0 = a0, b1 = a1;
#if defined(WITH_HELIUM)
      const int8_t *a = patch_a, *b = patch_b;
      __asm__ volatile(
          "dls lr, %[blocks]\n"
          "1: vldrb.8 q0, [%[a]], #16\n vldrb.8 q2, [%[w]], #16\n vmlava.s8 %[a0], q0, q2\n"
          "vldrb.8 q1, [%[b]], #16\n vmlava.s8 %[b0], q1, q2\n vldrb.8 q3, [%[w]], #16\n"
          "vmlava.s8 %[a1], q0, q3\n vmlava.s8 %[b1], q1, q3\n le lr, 1b"
          : [a0] "+Te"(a0), [a1] "+Te"(a1), [b0] "+Te"(b0), [b1] "+Te"(b1), [a] "+r"(a), [b] "+r"(b),
            [w] "+r"(w)
          : [blocks] "r"(taps >> 4)
          : "lr", "q0", "q1", "q2", "q3", "cc", "memory");
#elif defined(WITH_DSP)
      const int8_t *columns = scratch + 2 * taps;
      int32_t left = taps, u, v, u0, v0, u1, v1;
      __asm__ volatile(
          "1:" FOUR_TAPS(4) FOUR_TAPS(4) FOUR_TAPS(4) FOUR_TAPS(20) "subs %[left], #16\n bne 1b"
          : [a0] "+r"(a0), [a1] "+r"(a1), [b0] "+r"(b0), [b1] "+r"(b1), [x] "+r"(columns),
            [w] "+r"(w), [left] "+r"(left), [u] "=&r"(u), [v] "=&r"(v), [u0] "=&r"(u0),
            [v0] "=&r"(v0), [u1] "=&r"(u1), [v1] "=&r"(v1)
          :
          : "cc", "memory");
#else
      for (const int8_t *a = patch_a, *b = patch_b; a != patch_a + taps; a += 16, b += 16, w += 32) {
#if defined(__clang__) || (defined(__GNUC__) && __GNUC__ >= 8)
#pragma GCC unroll 16
#endif
        for (int k = 0; k < 16; ++k) {
          a0 += a[k] * w[k];
          b0 += b[k] * w[k];
          a1 += a[k] * w[16 + k];
          b1 += b[k] * w[16 + k];
#if defined(__GNUC__) && defined(__thumb__)
          /* Otherwise the compiler loads all sixteen taps first, and runs out of registers. */
          __asm__ volatile("" : "+r"(a0), "+r"(a1), "+r"(b0), "+r"(b1) : : "memory");
#endif
        }
      }
#endif
      y_a[f] = requantise(a0, rescaling[1]);
      y_b[f] = requantise(b0, rescaling[1]);
      if (f + 1 == filters) break;
      y_a[f + 1] = requantise(a1, rescaling[3]);
      y_b[f + 1] = requantise(b1, rescaling[3]);
    }
  }
}
)",
                                       900,
                                       160,
                                       {&int8_layer}};

inline constexpr Routine dense_int8{R"(
#define DOT_FOUR(at)                                                              \
  "ldr %[u], [%[x], #" #at "]\n ldr %[v], [%[w], #" #at "]\n"                     \
  "sxtb16 %[s], %[u]\n sxtb16 %[t], %[v]\n smlad %[sum], %[s], %[t], %[sum]\n"    \
  "sxtb16 %[s], %[u], ror #8\n sxtb16 %[t], %[v], ror #8\n smlad %[sum], %[s], %[t], %[sum]\n"

/* A dense layer on one vector. */
static void dense_int8(const int8_layer *layer, const int8_t *x, int8_t *y) {
  for (int f = 0; f < layer->shape.filters; ++f) {
    const int8_t *w = layer->weights + (f & ~1) * layer->taps + (f & 1) * 16;
    int32_t sum = layer->rescaling[2 * f];
    for (int k = 0; k < layer->taps; k += 16) {
#if defined(WITH_HELIUM)
      __asm__ volatile("vldrb.8 q0, [%1]\n vldrb.8 q1, [%2]\n vmlava.s8 %0, q0, q1"
                       : "+Te"(sum)
                       : "r"(x + k), "r"(w + 2 * k)
                       : "q0", "q1", "memory");
#elif defined(WITH_DSP)
      int32_t u, v, s, t;
      __asm__ volatile(
          DOT_FOUR(0) DOT_FOUR(4) DOT_FOUR(8) DOT_FOUR(12)
          : [sum] "+r"(sum), [u] "=&r"(u), [v] "=&r"(v), [s] "=&r"(s), [t] "=&r"(t)
          : [x] "r"(x + k), [w] "r"(w + 2 * k)
          : "memory");
#else
      for (int j = 0; j < 16; ++j) sum += x[k + j] * w[2 * k + j];
#endif
    }
    y[f] = requantise(sum, layer->rescaling[2 * f + 1]);
  }
}
)",
                                    240,
                                    40,
                                    {&int8_layer}};

}  // namespace routines
}  // namespace harnn::detail::c
