#pragma once

// HAPT (Reyes-Ortiz, Oneto, Samà, Parra and Anguita, 2015): the UCI HAR study as continuous
// recordings, with six postural transitions. What no label covers is the class Null.

#include <map>

#include <harnn/data/dataset.hpp>
#include <harnn/data/published/number_table.hpp>
#include <harnn/data/units.hpp>

namespace harnn {
namespace detail {

inline Recording read_hapt_experiment(const Path& folder, int experiment, int subject) {
  const auto two_digits = [](int number) { return text(number < 10 ? "0" : "", number); };
  const std::string name = text("exp", two_digits(experiment), "_user", two_digits(subject));
  const auto acc = read_number_table(folder / ("acc_" + name + ".txt"), 3);
  const auto gyro = read_number_table(folder / ("gyro_" + name + ".txt"), 3);
  require(acc.size() == gyro.size(), folder, ": the two files of ", name, " have ", acc.size() / 3,
          " and ", gyro.size() / 3, " rows; one of them looks truncated");
  Recording recording{
      .name = name, .subject = text(subject), .labels = std::vector<int>(acc.size() / 3, 0)};
  for (Index at = 0; at < std::ssize(acc); at += 3) {
    for (const auto* sensor : {&acc, &gyro})
      recording.samples.insert(recording.samples.end(), sensor->begin() + at,
                               sensor->begin() + at + 3);
  }
  return recording;
}

}  // namespace detail

/// `root` is the folder "HAPT Data Set".
inline Dataset read_hapt(const Path& root) {
  using namespace detail;
  Dataset data{
      .name = "HAPT",
      .format = {.channels = {"acc_x", "acc_y", "acc_z", "gyro_x", "gyro_y", "gyro_z"}, .rate = 50},
      .classes = read_class_names(root / "activity_labels.txt"),
      .null_class = 0,
      .window = 128};
  data.classes.insert(data.classes.begin(), "Null");
  const auto tested = read_number_table(root / "Test" / "subject_id_test.txt", 1);
  const Path label_file = root / "RawData" / "labels.txt";
  const auto spans = read_number_table(label_file, 5);
  std::map<int, std::size_t> place;
  for (Index row = 0; row < std::ssize(spans) / 5; ++row) {
    const auto code = [&](Index column, Index first, Index last, const char* what) {
      return checked_code(spans[(5 * row) + column], first, last, what, label_file, row);
    };
    const int experiment = code(0, 1, max_subject, "experiment");
    const int subject = code(1, 1, max_subject, "subject");
    if (place.try_emplace(experiment, data.recordings.size()).second) {
      data.recordings.push_back(read_hapt_experiment(root / "RawData", experiment, subject));
      if (std::ranges::count(tested, static_cast<float>(subject)) > 0)
        data.recordings.back().fold = Fold::test;
    }
    Recording& recording = data.recordings[place[experiment]];
    // Samples count from 1, and a span includes its last.
    const int first = code(3, 1, recording.length(), "first sample");
    std::fill(recording.labels.begin() + first - 1,
              recording.labels.begin() + code(4, first, recording.length(), "last sample"),
              code(2, 1, std::ssize(data.classes) - 1, "label"));
  }
  detail::set_inertial_units(data.format, "g", "rad/s");
  return data;
}

}  // namespace harnn
