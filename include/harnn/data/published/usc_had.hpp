#pragma once

// USC-HAD (Zhang and Sawchuk, 2012): 14 subjects, 12 activities, 5 trials each, from a sensor at
// the hip.

#include <harnn/data/dataset.hpp>
#include <harnn/data/published/mat_file.hpp>
#include <harnn/data/units.hpp>

namespace harnn {

/// `root` holds Subject1 to Subject14. Labels come from the paths, since four files' own are wrong.
inline Dataset read_usc_had(const Path& root) {
  using namespace detail;
  Dataset data{.name = "USC-HAD",
               .format = {.channels = {"acc_x", "acc_y", "acc_z", "gyro_x", "gyro_y", "gyro_z"},
                          .rate = 100},
               .classes = {"walking forward", "walking left", "walking right", "walking upstairs",
                           "walking downstairs", "running", "jumping", "sitting", "standing",
                           "sleeping", "elevator up", "elevator down"}};
  constexpr int trials = 5;
  Index absent = 0;
  for (int subject = 1; subject <= 14; ++subject) {
    for (int file = 0; file < std::ssize(data.classes) * trials; ++file) {
      const std::string name =
          text("Subject", subject, "/a", (file / trials) + 1, 't', (file % trials) + 1, ".mat");
      if (!std::filesystem::exists(root / name)) {
        ++absent;
        continue;
      }
      const MatMatrix readings = MatFile(root / name).matrix("sensor_readings", 6);
      Recording recording{.name = name,
                          .subject = text(subject),
                          .labels = std::vector<int>(readings.rows, file / trials)};
      for (Index i = 0; i < readings.rows * 6; ++i)
        recording.samples.push_back(readings(i / 6, i % 6));
      data.recordings.push_back(std::move(recording));
    }
  }
  require(!data.recordings.empty(), root, " holds no file such as Subject1/a1t1.mat");
  if (absent > 0) data.notes.push_back(text(absent, " of the 840 files are absent"));
  detail::set_inertial_units(data.format, "g", "deg/s");
  return data;
}

}  // namespace harnn
