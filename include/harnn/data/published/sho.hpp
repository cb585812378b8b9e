#pragma once

// The sensors activity data set of Shoaib, Bosch, Incel, Scholten and Havinga (2014): ten subjects
// with phones at five places.

#include <harnn/core/file.hpp>
#include <harnn/data/dataset.hpp>
#include <harnn/data/text/rows.hpp>
#include <harnn/data/units.hpp>

namespace harnn {
namespace detail {

/// Labels are interned into `classes`.
inline Recording read_sho_file(const Path& file, const std::vector<Index>& columns,
                               std::vector<std::string>& classes) {
  constexpr Index width = 70;
  const std::string contents = read_file(file);
  Recording recording{.name = text(file.filename())};
  for (Rows rows(contents, ','); rows.next();) {
    if (rows.line() <= 2 || rows.fields().empty()) continue;
    require(std::ssize(rows.fields()) == width, file, ':', rows.line(), ": expected ", width,
            " fields, got ", rows.fields().size());
    for (const Index column : columns) {
      const auto value = parse<double>(rows.field(column).empty() ? "nan" : rows.field(column));
      if (!value)
        fail(file, ':', rows.line(), ": ", excerpt(rows.field(column)), " is not a number");
      recording.samples.push_back(static_cast<float>(*value));
    }
    const std::string_view label = rows.field(width - 1);
    const int code = intern(classes, label == "upsatirs" ? "upstairs" : label);
    limits::classes.check(code);
    // The files join separate takes end to end.
    if (recording.length() > 0 && code != recording.labels.back())
      recording.breaks.push_back(recording.length());
    recording.labels.push_back(code);
  }
  require(recording.length() > 0, file, ": there are no rows after the header");
  return recording;
}

}  // namespace detail

/// `root` holds Participant_1.csv to Participant_10.csv. Channels are named like "wrist gyro_x".
inline Dataset read_sho(const Path& root) {
  using namespace detail;
  Dataset data{.name = "SHO", .format = {.rate = 50}, .window = 100};
  std::vector<Index> columns;
  for (Index start = 0;
       const char* place : {"left_pocket", "right_pocket", "wrist", "upper_arm", "belt"}) {
    for (Index column = start + 1; const char* sensor : {"acc_", "linear_acc_", "gyro_", "mag_"}) {
      for (const char axis : {'x', 'y', 'z'}) {
        data.format.channels.push_back(text(place, ' ', sensor, axis));
        columns.push_back(column++);
      }
    }
    start += 14;
  }
  for (int subject = 1; subject <= 10; ++subject) {
    const Path file = root / text("Participant_", subject, ".csv");
    if (!std::filesystem::exists(file)) {
      data.notes.push_back(text(file.filename(), " is absent"));
      continue;
    }
    data.recordings.emplace_back(read_sho_file(file, columns, data.classes)).subject =
        text(subject);
  }
  require(!data.recordings.empty(), root, " holds no file such as Participant_1.csv");
  detail::set_inertial_units(data.format, "m/s^2", "rad/s");
  return data;
}

}  // namespace harnn
