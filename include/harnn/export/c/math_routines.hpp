#pragma once

// Functions of one number, in C. C libraries round exp and log differently, so an export has its
// own, made of operations that IEEE 754 fixes to the bit. Every processor then agrees on a result.

#include <harnn/export/c/routine.hpp>

namespace harnn::detail::c::routines {

inline constexpr Routine square{R"(
static inline float square(float x) { return x * x; }
)"};

inline constexpr Routine maximum{R"(
static inline float maximum(float a, float b) { return a < b ? b : a; }
)"};

inline constexpr Routine minimum{R"(
static inline float minimum(float a, float b) { return b < a ? b : a; }
)"};

inline constexpr Routine square_root{R"(
/* sqrtf would link errno, and with newlib a kilobyte of RAM, even where the core has a root. */
static inline float square_root(float x) {
#if defined(__GNUC__) && defined(__arm__) && defined(__ARM_FP) && !defined(__SOFTFP__)
  __asm__("vsqrt.f32 %0, %0" : "+t"(x));
  return x;
#else
  return sqrtf(x);
#endif
}
)"};

inline constexpr Routine exponential{R"(
/* e^x = 2^n e^r, with a Taylor series in r. */
static float exponential(float x) {
  if (x < -87.0f) return 0.0f;
  if (!(x < 88.0f)) return x + HUGE_VALF;
  const int32_t n = (int32_t)(x * 1.44269504f + 127.5f) - 127;
  const float r = x - (float)n * 0.693359375f + (float)n * 2.12194440e-4f;
  const uint32_t bits = (uint32_t)(n + 127) << 23;
  float power;
  memcpy(&power, &bits, sizeof power);
  const float tail = 1.0f / 6 + r * (1.0f / 24 + r * (1.0f / 120 + r * (1.0f / 720)));
  return (1.0f + r * (1.0f + r * (0.5f + r * tail))) * power;
}
)",
                                     224, 8};

inline constexpr Routine logarithm{R"(
/* log(2^n m) = n log 2 + 2 atanh((m - 1) / (m + 1)), for m near 1. */
static float logarithm(float x) {
  if (!(x > 0.0f && x < HUGE_VALF)) return x > 0.0f ? x : x >= 0.0f ? -HUGE_VALF : NAN;
  int32_t n = -127;
  if (x < 1e-30f) {
    x *= 16777216.0f;
    n -= 24;
  }
  uint32_t bits;
  memcpy(&bits, &x, sizeof bits);
  bits += 0x3F800000u - 0x3F3504F3u; /* so that m starts at the root of a half */
  n += (int32_t)(bits >> 23);
  bits = (bits & 0x007FFFFFu) + 0x3F3504F3u;
  memcpy(&x, &bits, sizeof x);
  const float s = (x - 1.0f) / (x + 1.0f), z = s * s;
  return (float)n * 0.693147181f + s * (2.0f + z * (2.0f / 3 + z * (0.4f + z * (2.0f / 7))));
}
)",
                                   256, 8};

inline constexpr Routine sigmoid{R"(
static inline float sigmoid(float x) { return 1.0f / (1.0f + exponential(-x)); }
)",
                                 0,
                                 0,
                                 {&exponential}};

inline constexpr Routine hyperbolic_tangent{R"(
static float hyperbolic_tangent(float x) {
  const float z = x * x;
  if (z < 0.01f) return x + x * z * (-1.0f / 3 + z * (2.0f / 15 - z * (17.0f / 315)));
  return 1.0f - 2.0f / (1.0f + exponential(2.0f * x));
}
)",
                                            112,
                                            8,
                                            {&exponential}};

inline constexpr Routine normal_cdf{R"(
/* The normal distribution function, to within 1e-7 (Abramowitz and Stegun, 26.2.17). */
static float normal_cdf(float x) {
  const float t = 1.0f / (1.0f + 0.2316419f * fabsf(x));
  const float series =
      0.319381530f + t * (-0.356563782f + t * (1.781477937f + t * (-1.821255978f + t * 1.330274429f)));
  const float tail = 0.398942280f * exponential(-0.5f * x * x) * t * series;
  return x < 0.0f ? tail : 1.0f - tail;
}
)",
                                    160,
                                    16,
                                    {&exponential}};

inline constexpr Routine gelu{R"(
static inline float gelu(float x) { return x * normal_cdf(x); }
)",
                              0,
                              0,
                              {&normal_cdf}};

inline constexpr Routine gelu_slope{R"(
static inline float gelu_slope(float x) {
  return normal_cdf(x) + x * 0.398942280f * exponential(-0.5f * x * x);
}
)",
                                    32,
                                    0,
                                    {&normal_cdf}};

}  // namespace harnn::detail::c::routines
