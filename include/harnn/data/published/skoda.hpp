#pragma once

// Skoda Mini Checkpoint (Zappi et al., 2008): one worker's ten gestures of car inspection, from ten
// accelerometers on an arm.

#include <harnn/data/dataset.hpp>
#include <harnn/data/published/mat_file.hpp>
#include <harnn/data/published/number_table.hpp>

namespace harnn {

/// `file` is right_classall_clean.mat, or the left arm's. The channels are the calibrated ones, and
/// the classes are named by their codes.
inline Dataset read_skoda(const Path& file) {
  using namespace detail;
  constexpr int null_code = 32;
  constexpr int first_gesture = 48;
  constexpr int last_gesture = 57;
  constexpr Index block = 7;  // a sensor's id, calibrated x y z, raw x y z
  const MatMatrix table = MatFile(file).matrix(text(file.stem()), 1 + (10 * block));
  Dataset data{
      .name = "Skoda", .format = {.rate = 98}, .classes = {"Null"}, .null_class = 0, .window = 98};
  for (int code = first_gesture; code <= last_gesture; ++code)
    data.classes.push_back(text("gesture ", code));
  std::vector<Index> columns;
  for (Index i = 0; i < 30; ++i) {
    columns.push_back(2 + (i / 3 * block) + (i % 3));
    data.format.channels.push_back(text("sensor", (i / 3) + 1, " acc_", "xyz"[i % 3]));
  }
  Recording& recording = data.recordings.emplace_back(Recording{.name = text(file.stem())});
  for (Index row = 0; row < table.rows; ++row) {
    const float code = table(row, 0);
    recording.labels.push_back(
        code == null_code
            ? 0
            : 1 + checked_code(code, first_gesture, last_gesture, "label", file, row) -
                  first_gesture);
    for (const Index column : columns) recording.samples.push_back(table(row, column));
  }
  return data;
}

}  // namespace harnn
