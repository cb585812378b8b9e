/* Runs an export named har, on the host or on an emulated board, for benchmarks/boards.py.

   input.bin is a series of calls. Each is the int32 kind of call, the int32 number of samples, and
   the samples as floats. output.bin gets one `Result` for each call, or for each prediction of a
   stream. */
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

#include "har.h"

enum Call { CLASSIFY, PUSH, CLASSIFY_TRIAL, RESET };

typedef struct {
  int32_t label, unfamiliar, instructions, stack;
  float probabilities[HAR_CLASSES];
} Result;

static har_state state;

#ifdef COUNTER_ADDRESS
/* QEMU runs with -icount shift=7, so an instruction takes 128 ns of the board's counter. */
static uint32_t ticks(void) { return *(volatile uint32_t*)COUNTER_ADDRESS; }
#define INSTRUCTIONS(elapsed) ((uint64_t)(elapsed) * 1000 / (COUNTER_MHZ * 128))

/* Paints the free stack before the call, and finds the lowest word that has changed after it. */
#define MEASURE(result, call)                                            \
  do {                                                                   \
    volatile uint32_t *top, *word;                                       \
    __asm__ volatile("mov %0, sp" : "=r"(top));                          \
    for (word = top - 1024; word < top; ++word) *word = 0x5AFE57ACU;     \
    const uint32_t start = ticks();                                      \
    (result).label = (call);                                             \
    (result).instructions = (int32_t)INSTRUCTIONS(ticks() - start);      \
    for (word = top - 1024; word < top && *word == 0x5AFE57ACU;) ++word; \
    (result).stack = (int32_t)(4 * (top - word));                        \
  } while (0)

/* Whether a loop of 200,000 instructions is counted as that, give or take the calls around it. */
static int counter_is_right(void) {
  uint32_t turns = 100000;
  const uint32_t start = ticks();
  __asm__ volatile(".syntax unified\n 1: subs %0, #1\n bne 1b" : "+l"(turns) : : "cc");
  return labs((long)INSTRUCTIONS(ticks() - start) - 200000) < 50;
}
#else
#define MEASURE(result, call) (result).label = (call)
static int counter_is_right(void) { return 1; }
#endif

static void write_result(Result* result, FILE* output) {
  result->unfamiliar = har_unfamiliar(&state);
  fwrite(result, sizeof *result, 1, output);
}

static void run_call(int32_t kind, const float* samples, int32_t count, FILE* output) {
  Result result = {0};
  if (kind == RESET) har_reset(&state);
  if (kind == CLASSIFY) MEASURE(result, har_classify(&state, samples, result.probabilities));
#ifdef WITH_TRIALS
  if (kind == CLASSIFY_TRIAL)
    MEASURE(result, har_classify_trial(&state, samples, count, result.probabilities));
#endif
  if (kind == CLASSIFY || kind == CLASSIFY_TRIAL) write_result(&result, output);
  for (; kind == PUSH && count > 0; --count, samples += HAR_CHANNELS) {
    MEASURE(result, har_push(&state, samples, result.probabilities));
    if (result.label >= 0) write_result(&result, output);
  }
}

static int run_calls(FILE* input, FILE* output) {
  int32_t head[2];
  har_reset(&state);
  while (fread(head, sizeof head, 1, input) == 1) {
    const size_t values = (size_t)head[1] * HAR_CHANNELS;
    float* const samples = malloc(values > 0 ? values * sizeof(float) : 1);
    const int whole = samples != NULL && fread(samples, sizeof(float), values, input) == values;
    if (whole) run_call(head[0], samples, head[1], output);
    free(samples);
    if (!whole) return 1;
  }
  return 0;
}

int main(void) {
  if (!counter_is_right()) return 3;
  FILE* const input = fopen("input.bin", "rb");
  if (input == NULL) return 2;
  FILE* const output = fopen("output.bin", "wb");
  const int status = output != NULL ? run_calls(input, output) : 2;
  fclose(input);
  return output != NULL && fclose(output) != 0 ? 2 : status;
}
