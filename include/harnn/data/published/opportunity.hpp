#pragma once

// OPPORTUNITY (Roggen et al., 2010): four subjects' morning routines and drills, at 30 Hz.

#include <harnn/data/dataset.hpp>
#include <harnn/data/published/number_table.hpp>
#include <harnn/signal/resample.hpp>

namespace harnn {

enum class OpportunityTask : std::uint8_t { gestures, locomotion };
constexpr auto names(OpportunityTask /*unused*/) { return std::array{"gestures", "locomotion"}; }

namespace detail::opportunity {

inline constexpr Index columns = 250;

struct Code {
  int value;
  const char* name;
};

inline std::vector<Code> codes(OpportunityTask task) {
  if (task == OpportunityTask::locomotion)
    return {{0, "Null"}, {1, "Stand"}, {2, "Walk"}, {4, "Sit"}, {5, "Lie"}};
  return {{0, "Null"},
          {406516, "Open Door 1"},
          {406517, "Open Door 2"},
          {404516, "Close Door 1"},
          {404517, "Close Door 2"},
          {406520, "Open Fridge"},
          {404520, "Close Fridge"},
          {406505, "Open Dishwasher"},
          {404505, "Close Dishwasher"},
          {406519, "Open Drawer 1"},
          {404519, "Close Drawer 1"},
          {406511, "Open Drawer 2"},
          {404511, "Close Drawer 2"},
          {406508, "Open Drawer 3"},
          {404508, "Close Drawer 3"},
          {408512, "Clean Table"},
          {407521, "Drink from Cup"},
          {405506, "Toggle Switch"}};
}

/// Names the challenge's 113 channels, and returns their columns, counted from 0.
inline std::vector<Index> name_channels(std::vector<std::string>& names) {
  std::vector<Index> found;
  Index column = 1;
  const auto add = [&](const std::string& name) {
    names.push_back(name);
    found.push_back(column++);
  };
  const auto add_triad = [&](const char* place, const char* sensor) {
    for (const char axis : {'x', 'y', 'z'}) add(text(place, ' ', sensor, '_', axis));
  };
  // The data set's ^ and _ mark the upper and the lower of two sensors on a limb.
  for (const char* place :
       {"RKN^", "HIP", "LUA^", "RUA_", "LH", "BACK", "RKN_", "RWR", "RUA^", "LUA_", "LWR", "RH"})
    add_triad(place, "acc");
  for (const char* place : {"IMU-BACK", "IMU-RUA", "IMU-RLA", "IMU-LUA", "IMU-LLA"}) {
    for (const char* sensor : {"acc", "gyro", "mag"}) add_triad(place, sensor);
    column += 4;  // a quaternion
  }
  for (const char* place : {"L-SHOE", "R-SHOE"}) {
    for (const char* sensor : {"euler", "nav_acc", "body_acc", "body_gyro", "nav_gyro"})
      add_triad(place, sensor);
    add(text(place, " compass"));
  }
  return found;
}

/// Empty for a run that the papers do not use.
inline std::optional<Fold> fold_of(int subject, std::string_view run) {
  if (subject == 4) return std::nullopt;
  if (subject == 1 || is_one_of(run, {"ADL1", "ADL2", "Drill"})) return Fold::train;
  return run == "ADL3" ? Fold::validation : Fold::test;
}

inline Recording read_run(const Path& file, const std::vector<Index>& wanted, OpportunityTask task,
                          Dataset& data) {
  const std::vector<float> table = read_number_table(file, columns);
  const std::vector<Code> known = codes(task);
  const Index rows = std::ssize(table) / columns;
  Recording recording{.name = text(file.stem()), .samples = take_columns(table, columns, wanted)};
  for (Index row = 0; row < rows; ++row) {
    const float value = table[(row * columns) + (task == OpportunityTask::locomotion ? 243 : 249)];
    const auto code = std::ranges::find_if(
        known, [&](const Code& each) { return static_cast<float>(each.value) == value; });
    require(code != known.end(), file, ':', row + 1, ": the label ", value, " is not one of the ",
            format_value(task), " task");
    recording.labels.push_back(static_cast<int>(code - known.begin()));
  }
  // The papers bridge every gap, however long.
  const Index width = std::ssize(wanted);
  std::vector<double> signal(rows);
  std::vector<std::string> dead;
  for (Index channel = 0; channel < width; ++channel) {
    for (Index row = 0; row < rows; ++row) signal[row] = recording.samples[(row * width) + channel];
    if (!interpolate_gaps(signal)) {
      std::ranges::fill(signal, 0);
      dead.push_back(data.format.channels[channel]);
    }
    for (Index row = 0; row < rows; ++row)
      recording.samples[(row * width) + channel] = static_cast<float>(signal[row]);
  }
  if (!dead.empty())
    data.notes.push_back(text(recording.name, ": set to 0 for having no values: ", join(dead)));
  return recording;
}

}  // namespace detail::opportunity

/// The challenge's 113 channels and split, from the folder that holds S1-ADL1.dat and the others.
/// Channels are named like "HIP acc_x", so patterns such as "HIP *" and "*gyro*" choose a sensor or
/// a modality. `WindowOptions::keep_null` leaves Null out.
inline Dataset read_opportunity(const Path& root,
                                OpportunityTask task = OpportunityTask::gestures) {
  using namespace detail;
  Dataset data{.name = "OPPORTUNITY " + format_value(task),
               .format = {.rate = 30},
               .null_class = 0,
               .window = 24};
  for (const auto& code : opportunity::codes(task)) data.classes.emplace_back(code.name);
  const std::vector<Index> wanted = opportunity::name_channels(data.format.channels);
  std::vector<std::string> absent;
  for (int subject = 1; subject <= 4; ++subject) {
    for (const char* run : {"ADL1", "ADL2", "ADL3", "ADL4", "ADL5", "Drill"}) {
      const Path file = root / text('S', subject, '-', run, ".dat");
      const auto fold = opportunity::fold_of(subject, run);
      if (!fold) continue;
      if (!std::filesystem::exists(file)) {
        absent.push_back(text(file.stem()));
        continue;
      }
      Recording& recording =
          data.recordings.emplace_back(opportunity::read_run(file, wanted, task, data));
      recording.subject = text(subject);
      recording.fold = *fold;
    }
  }
  require(!data.recordings.empty(), root, " holds no file such as S1-ADL1.dat");
  data.notes.emplace_back("subject 4 is left out, and every gap is interpolated, as in the papers");
  if (!absent.empty())
    data.notes.push_back("absent, so scores are not comparable with the papers': " + join(absent));
  return data;
}

}  // namespace harnn
