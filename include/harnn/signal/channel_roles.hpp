#pragma once

// Tells inertial sensors and their axes from the names of channels.

#include <algorithm>
#include <array>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include <harnn/core/config.hpp>
#include <harnn/core/text.hpp>

namespace harnn::detail {

enum class Sensor : std::uint8_t {
  accelerometer,
  linear_accelerometer,
  gyroscope,
  magnetometer,
  angle,
  other
};

/// The x, y and z channels of one sensor.
struct Triad {
  Sensor sensor;
  std::array<Index, 3> channels;
};

/// `parts` are the words of a channel's name, without its axis.
inline Sensor sensor_of(const std::vector<std::string>& parts) {
  const auto has = [&](std::initializer_list<std::string_view> stems) {
    return std::ranges::any_of(parts, [&](const std::string& word) {
      return std::ranges::any_of(stems, [&](std::string_view stem) {
        return stem.size() > 2 ? word.starts_with(stem) : word == stem;
      });
    });
  };
  if (has({"euler", "eu", "quat", "orient", "angle"})) return Sensor::angle;
  if (has({"gyr", "rotation", "angular", "deg", "dps", "rad"})) return Sensor::gyroscope;
  if (has({"mag"})) return Sensor::magnetometer;
  if (has({"acc", "a", "gf"})) {
    return has({"body", "lin", "user", "free"}) ? Sensor::linear_accelerometer
                                                : Sensor::accelerometer;
  }
  // A lone letter is a sensor only where it is the whole name: "gx", but not "x-axis (g)".
  if (parts.size() == 1 && has({"g", "w"})) return Sensor::gyroscope;
  return Sensor::other;
}

/// Every three channels whose names differ only in an x, a y and a z.
[[gnu::cold]] inline std::vector<Triad> find_triads(std::span<const std::string> channels) {
  // Each name's words, and its axis. The axis is a word, or else the last letter of one ("accx").
  const auto take_axis = [](std::vector<std::string>& parts) {
    const auto is_axis = [](char c) { return c >= 'x' && c <= 'z'; };
    auto word =
        std::ranges::find_if(parts, [&](const auto& w) { return w.size() == 1 && is_axis(w[0]); });
    if (word == parts.end()) {
      for (auto other = parts.begin(); other != parts.end(); ++other)
        word = is_axis(other->back()) ? other : word;
    }
    if (word == parts.end()) return -1;
    const int axis = word->back() - 'x';
    word->pop_back();
    if (word->empty()) parts.erase(word);
    return axis;
  };
  std::vector<std::vector<std::string>> stems;
  std::vector<Triad> triads;
  for (Index channel = 0; channel < std::ssize(channels); ++channel) {
    auto parts = words(channels[channel]);
    const int axis = take_axis(parts);
    if (axis < 0) continue;
    // Names that differ only in punctuation have the same words, so a taken axis starts a new
    // triad.
    Index index = 0;
    while (index < std::ssize(stems) &&
           (stems[index] != parts || triads[index].channels[axis] >= 0))
      ++index;
    if (index == std::ssize(stems)) {
      stems.push_back(parts);
      triads.push_back({.sensor = sensor_of(parts), .channels = {-1, -1, -1}});
    }
    triads[index].channels[axis] = channel;
  }
  std::erase_if(triads, [](const Triad& triad) { return std::ranges::min(triad.channels) < 0; });
  return triads;
}

inline std::optional<Triad> first_triad(std::span<const Triad> triads, Sensor sensor) {
  const auto found = std::ranges::find(triads, sensor, &Triad::sensor);
  return found != triads.end() ? std::optional(*found) : std::nullopt;
}

}  // namespace harnn::detail
