#pragma once

// The units that a file's header or preamble names.

#include <harnn/data/text/header.hpp>

namespace harnn::detail {

/// The one unit of a quantity in lines such as "Units: g" or "Gyroscope in deg/s", or null. A unit
/// after a number is that of a range or a sensitivity, and says nothing about the samples.
inline const Unit* unit_in_preamble(std::string_view preamble, Quantity quantity) {
  const Unit* found = nullptr;
  while (!preamble.empty()) {
    std::string line = lower(take_line(preamble));
    if (has_word(line, {"range", "scale", "sensitivity", "resolution", "offset", "gain"}) ||
        (!has_word(line, {"unit", "units"}) && std::ranges::none_of(words(line), is_sensor_word)))
      continue;
    std::ranges::replace_if(
        line,
        [](char c) { return std::string_view(",;:=()[]\"\t").find(c) != std::string_view::npos; },
        ' ');
    bool after_number = false;
    for (const std::string_view token : split(line, ' ')) {
      if (token.empty()) continue;
      const Unit* const unit =
          after_number
              ? nullptr
              : parse_unit(token, has_word(line, {"mag", "magnetometer"}) && !contains(line, "acc")
                                      ? Sensor::magnetometer
                                      : Sensor::other);
      after_number = unit == nullptr && is_digit(token.back());
      if (unit == nullptr || unit->quantity != quantity) continue;
      if (found != nullptr && found != unit) return nullptr;
      found = unit;
    }
  }
  return found;
}

/// By each channel's name: from the name itself, the row of units below it, or the preamble.
inline Settings stated_units(std::span<const Heading> headings, std::string_view preamble) {
  Settings units;
  std::vector<std::string> names;
  for (const Heading& heading : headings) {
    names.push_back(heading.name);
    const Unit* unit = split_unit(heading.name).unit;
    if (unit == nullptr) unit = parse_unit(heading.unit, sensor_of(words(heading.name)));
    if (unit != nullptr) units[heading.name] = unit->name;
  }
  const Unit* const acceleration = unit_in_preamble(preamble, Quantity::acceleration);
  const Unit* const rotation = unit_in_preamble(preamble, Quantity::angular_velocity);
  const std::vector<Triad> triads = find_triads(names);
  for (const Triad& triad : triads) {
    const Unit* unit = triad.sensor == Sensor::gyroscope ? rotation : nullptr;
    if (triad.sensor < Sensor::gyroscope) unit = acceleration;
    // A file of bare x, y and z holds the one sensor whose unit it names.
    if (triad.sensor == Sensor::other && triads.size() == 1 &&
        (acceleration == nullptr || rotation == nullptr))
      unit = acceleration != nullptr ? acceleration : rotation;
    for (const Index c : triad.channels) {
      if (unit != nullptr) units.try_emplace(names[c], unit->name);
    }
  }
  return units;
}

}  // namespace harnn::detail
