#pragma once

// What the name of a column says about it, in any letter case.

#include <array>
#include <optional>

#include <harnn/data/name_matching.hpp>
#include <harnn/data/text/lines.hpp>

namespace harnn::detail {

enum class ColumnRole : std::uint8_t {
  channel,
  time,
  label,
  subject,
  recording,
  sensor,
  bookkeeping
};

/// Seconds in a unit of time.
inline std::optional<double> time_unit(std::string_view word) {
  if (is_one_of(word, {"s", "sec", "secs", "second", "seconds"})) return 1;
  if (is_one_of(word, {"ms", "msec", "msecs"}) || word.starts_with("milli")) return 1e-3;
  if (is_one_of(word, {"us", "usec", "usecs"}) || word.starts_with("micro")) return 1e-6;
  if (is_one_of(word, {"ns", "nsec", "nsecs"}) || word.starts_with("nano")) return 1e-9;
  if (is_one_of(word, {"min", "minutes"})) return 60;
  if (is_one_of(word, {"h", "hours"})) return 3600;
  if (word == "days") return 86400;
  return std::nullopt;
}

/// The unit that a time column's name gives, as in "time_ms", "timestampNs" or "Time [µs]".
inline std::optional<double> time_unit_in(std::string_view name) {
  const std::string lowered = lower(name);
  if (lowered.find("\xC2\xB5s") != std::string::npos ||
      lowered.find("\xCE\xBCs") != std::string::npos)
    return 1e-6;
  auto parts = words(lowered);
  std::ranges::reverse(parts);
  for (const std::string_view word : parts) {
    for (const std::string_view stem : {"", "timestamp", "time", "elapsed", "epoch"}) {
      // "times" is a plural, not seconds.
      if (!word.starts_with(stem) || (!stem.empty() && word.size() == stem.size() + 1)) continue;
      if (const auto unit = time_unit(word.substr(stem.size()))) return unit;
    }
  }
  return std::nullopt;
}

/// Whether a header field is only a unit, as in a row of them under the names.
inline bool is_unit(std::string_view field) {
  const std::string unit = lower(field);
  return unit.starts_with('(') || unit.starts_with('[') || time_unit(unit) ||
         (unit.find("/s") != std::string::npos && unit.size() <= 9 &&
          unit.find_first_of(" (") == std::string::npos) ||
         is_one_of(unit, {"g",         "mg",       "dps",   "deg", "rad",      "ut",  "\xC2\xB5t",
                          "\xC2\xB5s", "\xC2\xB0", "gauss", "hpa", "kpa",      "pa",  "v",
                          "mv",        "hz",       "%",     "-",   "no_units", "a.u."});
}

/// Whether a word, in lower case, names a motion sensor.
inline bool is_sensor_word(std::string_view word) {
  return starts_with_any(word, {"accel", "gyro", "magnet", "barom", "linearacc", "totalacc"}) ||
         is_one_of(word, {"acc", "gyr", "mag", "gravity", "linear", "orientation", "compass"});
}

inline bool has_word(std::string_view name, std::initializer_list<std::string_view> wanted) {
  return std::ranges::any_of(words(name),
                             [&](const std::string& word) { return is_one_of(word, wanted); });
}

/// Whether a name is surely that of a place on Earth or of a battery's charge.
inline bool names_position_or_battery(std::string_view name) {
  const std::string base = squash(name);
  return std::ranges::any_of(std::array{"latitude", "longitude", "battery"},
                             [&](const char* part) { return contains(base, part); }) ||
         (starts_with_any(base, {"location", "gps"}) &&
          !starts_with_any(base, {"locationacc", "gpsacc"})) ||
         is_one_of(base,
                   {"horizontalaccuracy", "verticalaccuracy", "batt", "vbat", "vbatt", "lng"});
}

/// Whether it may be one, though "lat" may as well be a lateral acceleration.
inline bool may_name_position_or_battery(std::string_view name) {
  return is_one_of(squash(name), {"lat", "lon", "long", "alt", "altitude", "bat"});
}

inline ColumnRole role_of(std::string_view name) {
  const std::string base = squash(name);
  const auto is = [&](std::initializer_list<std::string_view> stems) {
    return std::ranges::any_of(stems, [&](std::string_view stem) {
      return base.starts_with(stem) && is_one_of(std::string_view(base).substr(stem.size()),
                                                 {"", "s", "id", "no", "nr", "num", "number",
                                                  "name", "code", "type", "label", "index", "idx"});
    });
  };
  const auto has = [&](std::initializer_list<std::string_view> parts) {
    return std::ranges::any_of(
        parts, [&](std::string_view part) { return base.find(part) != std::string::npos; });
  };
  if (is({"label", "activity", "activities", "act", "class", "gesture", "action", "target",
          "annotation", "category", "exercise", "gt", "groundtruth"}) ||
      base.ends_with("label")) {
    return ColumnRole::label;
  }
  if (is({"subject", "subj", "user", "participant", "person", "volunteer", "patient", "athlete"}) ||
      is_one_of(base, {"pid", "uid", "sid"})) {
    return ColumnRole::subject;
  }
  if (is({"recording", "session", "trial", "run", "take", "repetition", "rep", "experiment",
          "series", "segment", "file"})) {
    return ColumnRole::recording;
  }
  if (is({"sensor", "device", "type"})) return ColumnRole::sensor;
  if (has({"time", "epoch", "elapsed"}) || base.starts_with("date") ||
      is_one_of(base, {"t", "ts", "tms", "tus", "tns", "tsec", "tsms", "clock", "stamp", "utc",
                       "zeit", "zeitstempel", "datum", "temps", "tiempo", "tempo"}) ||
      (base.size() > 1 && time_unit(base) &&
       (base.size() < 5 || base.ends_with('s') || base.ends_with("sec")))) {
    return ColumnRole::time;
  }
  if (is({"index", "idx", "id", "row", "line", "sample", "seq", "sequence", "frame", "record",
          "count", "no", "nr", "number"}) ||
      has({"counter", "packet", "status", "flag", "unnamed", "checksum"})) {
    return ColumnRole::bookkeeping;
  }
  return ColumnRole::channel;
}

}  // namespace harnn::detail
