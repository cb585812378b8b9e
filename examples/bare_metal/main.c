/* Labels a live signal on a microcontroller. A file stands in for the sensor: samples.csv has a
   line for each sample, with commas between the channels, and nothing else. */
#include <stdio.h>

#include "har.h"

static har_state state;

/* Returns 1 for a sample, 0 at the end of the file, and -1 for anything else. On a real board, wait
   for the sensor here. */
static int read_sample(FILE* sensor, float* sample) {
  for (int c = 0; c < HAR_CHANNELS; ++c) {
    const int found = fscanf(sensor, c == 0 ? "%f" : ",%f", sample + c);
    if (found != 1) return c == 0 && found == EOF ? 0 : -1;
  }
  return 1;
}

int main(void) {
  FILE* const sensor = fopen("samples.csv", "r");
  float sample[HAR_CHANNELS];
  float probabilities[HAR_CLASSES];
  int status = -1;
  har_reset(&state);
  while (sensor != NULL && (status = read_sample(sensor, sample)) == 1) {
    const int label = har_push(&state, sample, probabilities);
    if (label < 0) continue;
    printf("%s,%.4f,%s\n", har_class_names[label], (double)probabilities[label],
           har_unfamiliar(&state) ? "unfamiliar" : "");
  }
  if (status < 0) fprintf(stderr, "samples.csv must have %d numbers on each line\n", HAR_CHANNELS);
  if (sensor != NULL) fclose(sensor);
  fflush(stdout);
  return status < 0;
}
