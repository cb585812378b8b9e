#pragma once

// A classifier's filters, in C. As in all the generated text, `$` stands for the export's name and
// `@` for it in capitals.

#include <numbers>

#include <harnn/export/c/source_file.hpp>
#include <harnn/signal/filter_chain.hpp>
#include <harnn/signal/format.hpp>

namespace harnn::detail::c {

namespace routines {

inline constexpr Routine running_median{R"(
/* `recent` is a ring of the last `size` samples, and `sorted` has them in order. */
static float running_median(float *recent, float *sorted, int size, int oldest, int started, float x) {
  int at = 0;
  for (int i = 0; !started && i < size; ++i) recent[i] = sorted[i] = x;
  while (at + 1 < size && sorted[at] < recent[oldest]) ++at;
  for (; at > 0 && sorted[at - 1] > x; --at) sorted[at] = sorted[at - 1];
  for (; at + 1 < size && sorted[at + 1] < x; ++at) sorted[at] = sorted[at + 1];
  sorted[at] = recent[oldest] = x;
  return sorted[size / 2];
}
)",
                                        220, 24};

inline constexpr Routine butterworth{R"(
/* A third-order Butterworth low-pass, with g = tan(pi cutoff / rate). It is in state-variable form,
   which stays accurate in float at a low cutoff, where the usual second-order sections do not. */
static float butterworth(float *state, float g, int started, float x) {
  if (!started) {
    state[0] = 0.0f;
    state[1] = state[2] = x;
  }
  const float band = (state[0] + g * (x - state[1])) / (1.0f + g * (g + 1.0f));
  const float low = state[1] + g * band;
  const float step = (low - state[2]) * g / (1.0f + g);
  const float y = state[2] + step;
  state[0] = 2.0f * band - state[0];
  state[1] += 2.0f * g * band;
  state[2] += 2.0f * step;
  return y;
}
)",
                                     140, 0};

}  // namespace routines

struct FilterCode {
  /// Defines `$_filters`, for the header.
  std::string type;
  /// Defines `filter`.
  std::string function;
  /// The size of the type.
  Index bytes = 0;
};

inline FilterCode write_filters(const SignalFormat& format, const Scaling& scaling,
                                SourceFile& file) {
  const Filters& filters = format.filters;
  const Index channels = std::ssize(format.channels);
  const auto warped = [&](double cutoff) {
    return literal(
        static_cast<float>(std::tan(std::numbers::pi * cutoff / format.rate.value_or(1))));
  };
  std::string members = "int started;\n";
  Index words = 1;
  std::string each = "to[c] = from[c];\n";
  std::string after;
  if (const float limit = filter_limit(format, scaling); std::isfinite(limit)) {
    each += text("if (fabsf(to[c]) > ", literal(limit), ") to[c] = to[c] > 0.0f ? ", literal(limit),
                 " : ", literal(-limit), "; /* a glitch */\n");
    file.add_code(32);
  }
  if (filters.median > 0) {
    file.use(routines::running_median);
    members += text("int oldest;\nfloat recent[@_CHANNELS][", filters.median,
                    "], sorted[@_CHANNELS][", filters.median, "];\n");
    words += 1 + (2 * channels * filters.median);
    each += text("to[c] = running_median(f->recent[c], f->sorted[c], ", filters.median,
                 ", f->oldest, f->started, to[c]);\n");
    after += text("f->oldest = (f->oldest + 1) % ", filters.median, ";\n");
  }
  if (filters.low_pass > 0) {
    file.use(routines::butterworth);
    members += "float low_pass[@_CHANNELS][3];\n";
    words += 3 * channels;
    each += text("to[c] = butterworth(f->low_pass[c], ", warped(filters.low_pass),
                 ", f->started, to[c]); /* ", filters.low_pass, " Hz */\n");
  }
  const Index separated = std::ssize(filters.separate_gravity);
  if (separated > 0) {
    file.use(routines::butterworth);
    members += text("float gravity[", separated, "][3];\n");
    words += 3 * separated;
    after += text("/* Gravity is what lies below ", filters.gravity_cutoff, " Hz. */\n");
  }
  for (Index k = 0; k < separated; ++k) {
    const Index from = filters.separate_gravity[k];
    after += text("to[", channels + k, "] = to[", from, "] - butterworth(f->gravity[", k, "], ",
                  warped(filters.gravity_cutoff), ", f->started, to[", from, "]);\n");
  }
  if (filters.any()) file.add_code(100 + (32 * separated));
  return {.type = text("typedef struct {\n", indented(members), "} $_filters;\n"),
          .function =
              text("\n/* Takes one raw sample to WIDTH values. */\n"
                   "static void filter($_filters *f, const float *from, float *to) {\n",
                   indented(for_loop("c", channels, each) + after + "f->started = 1;\n"), "}\n"),
          .bytes = 4 * words};
}

}  // namespace harnn::detail::c
