#pragma once

#include <harnn/data/published/number_table.hpp>
#include <harnn/data/published/uci_har.hpp>
#include <harnn/data/units.hpp>

namespace harnn {
namespace detail {

inline void read_uci_fold(Dataset& data, const std::string& root, const char* name, Fold fold) {
  const Path label_file = to_path(text(root, '/', name, "/y_", name, ".txt"));
  const Path subject_file = to_path(text(root, '/', name, "/subject_", name, ".txt"));
  const auto labels = read_number_table(label_file, 1);
  const auto read = [&](const Path& file, Index columns) {
    auto values = read_number_table(file, columns);
    require(values.size() == labels.size() * columns, file, " has ", values.size() / columns,
            " rows, but ", label_file, " has ", labels.size(), "; one of them looks truncated");
    return values;
  };
  const auto subjects = read(subject_file, 1);
  std::vector<std::vector<float>> signals;
  for (const std::string& channel : data.format.channels) {
    signals.push_back(
        read(to_path(text(root, '/', name, "/Inertial Signals/", channel, '_', name, ".txt")),
             data.window));
  }
  for (Index row = 0; row < std::ssize(labels); ++row) {
    const int label =
        checked_code(labels[row], 1, std::ssize(data.classes), "label", label_file, row);
    const int subject = checked_code(subjects[row], 0, max_subject, "subject", subject_file, row);
    float* to = add_example(data, text(subject), fold, label - 1, data.window);
    for (Index at = row * data.window; at < (row + 1) * data.window; ++at) {
      for (const auto& signal : signals) *to++ = signal[at];
    }
  }
}

}  // namespace detail

HARNN_INLINE Dataset read_uci_har(const Path& root) {
  Dataset data{.name = "UCI HAR", .format = {.rate = 50}, .window = 128, .precut = true};
  for (const char* signal : {"body_acc_", "body_gyro_", "total_acc_"}) {
    for (const char axis : {'x', 'y', 'z'})
      data.format.channels.push_back(detail::text(signal, axis));
  }
  data.classes = detail::read_class_names(root / "activity_labels.txt");
  detail::read_uci_fold(data, detail::text(root), "train", Fold::train);
  detail::read_uci_fold(data, detail::text(root), "test", Fold::test);
  detail::set_inertial_units(data.format, "g", "rad/s");
  return data;
}

HARNN_INLINE Split load_uci_har(const Path& root) {
  return published_split(Windows(read_uci_har(root)));
}

}  // namespace harnn
