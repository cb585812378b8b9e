#pragma once

// UniMiB-SHAR (Micucci, Mobilio and Napoletano, 2017): daily activities and falls of 30 subjects
// with a phone in a pocket, published as windows at 50 Hz around peaks of acceleration.

#include <harnn/data/dataset.hpp>
#include <harnn/data/published/mat_file.hpp>
#include <harnn/data/published/number_table.hpp>
#include <harnn/data/units.hpp>

namespace harnn {

/// Reads `part`_data.mat, `part`_labels.mat and `part`_names.mat under `root`. An empty `part`
/// takes the first of "acc" (all classes), "full", "adl" and "fall" that is there.
///
/// The 2017 release has a window per row, as x, then y, then z. The 2016 release has each axis on a
/// row.
inline Dataset read_unimib_shar(const Path& root, std::string part = {}) {
  using namespace detail;
  for (const char* known : {"acc", "full", "adl", "fall"}) {
    if (part.empty() && std::filesystem::exists(root / text(known, "_labels.mat"))) part = known;
  }
  require(!part.empty(), root, " holds no acc_labels.mat, adl_labels.mat or fall_labels.mat");
  const Path label_file = root / (part + "_labels.mat");
  const MatMatrix labels = MatFile(label_file).matrix(part + "_labels");
  const MatMatrix signals = MatFile(root / (part + "_data.mat")).matrix(part + "_data");
  const Index rows_each = labels.columns == 2 ? 3 : 1;
  require(labels.columns >= 2 && labels.rows == signals.rows && labels.rows % rows_each == 0 &&
              signals.columns * rows_each % 3 == 0,
          root, ": ", signals.rows, " x ", signals.columns, " signals and ", labels.rows, " x ",
          labels.columns, " labels fit neither release");

  Dataset data{.name = "UniMiB-SHAR " + part,
               .format = {.channels = {"acc_x", "acc_y", "acc_z"}, .rate = 50},
               .window = signals.columns * rows_each / 3,
               .precut = true};
  // The 2017 release gives a long and a short name for each class.
  const std::vector<std::string> names =
      MatFile(root / (part + "_names.mat")).texts(part + "_names");
  const auto classes = static_cast<Index>(
      *std::max_element(labels.values.begin(), labels.values.begin() + labels.rows));
  const Index each = std::ssize(names) == 2 * classes ? 2 : 1;
  for (Index i = each - 1; i < std::ssize(names); i += each) data.classes.push_back(names[i]);

  for (Index row = 0; row < labels.rows; row += rows_each) {
    const int label =
        checked_code(labels(row, 0), 1, std::ssize(data.classes), "label", label_file, row);
    const int subject = checked_code(labels(row, 1), 1, max_subject, "subject", label_file, row);
    float* to = add_example(data, text(subject), Fold::train, label - 1, data.window);
    for (Index t = 0; t < data.window; ++t) {
      for (Index axis = 0; axis < 3; ++axis)
        *to++ = rows_each == 3 ? signals(row + axis, t) : signals(row, (axis * data.window) + t);
    }
  }
  detail::set_inertial_units(data.format, "m/s^2", "rad/s");
  return data;
}

}  // namespace harnn
