#pragma once

// The units of motion sensors: their spellings, and the factors between them.

#include <numbers>

#include <harnn/signal/channel_roles.hpp>
#include <harnn/signal/format.hpp>

namespace harnn::detail {

enum class Quantity : std::uint8_t { acceleration, angular_velocity, field, angle, pressure };

struct Unit {
  std::string_view name;
  Quantity quantity;
  /// Its size in SI units.
  double size;
  /// Its letters and digits in lower case, in each way that it is written. Each has a space on both
  /// sides.
  std::string_view spellings;
};

inline constexpr double standard_gravity = 9.80665;
inline constexpr double degree = std::numbers::pi / 180;

inline constexpr std::array<Unit, 17> known_units{{
    {"m/s^2", Quantity::acceleration, 1, " ms2 mps2 mss msec2 mpss "},
    {"g", Quantity::acceleration, standard_gravity, " g gs "},
    {"mg", Quantity::acceleration, standard_gravity / 1000, " mg millig "},
    {"cm/s^2", Quantity::acceleration, 0.01, " cms2 "},
    {"rad/s", Quantity::angular_velocity, 1, " rads radsec radps rads1 radianss radianssec "},
    {"deg/s", Quantity::angular_velocity, degree,
     " degs degsec dps degps degs1 degreess degreessec "},
    {"mdps", Quantity::angular_velocity, degree / 1000, " mdps mdegs "},
    {"rpm", Quantity::angular_velocity, 6 * degree, " rpm "},
    {"uT", Quantity::field, 1e-6, " ut microtesla "},
    {"nT", Quantity::field, 1e-9, " nt "},
    {"gauss", Quantity::field, 1e-4, " gauss "},
    {"mgauss", Quantity::field, 1e-7, " mgauss milligauss "},
    {"rad", Quantity::angle, 1, " rad radians "},
    {"deg", Quantity::angle, degree, " deg degrees "},
    {"Pa", Quantity::pressure, 1, " pa "},
    {"hPa", Quantity::pressure, 100, " hpa mbar "},
    {"kPa", Quantity::pressure, 1000, " kpa "},
}};

/// The unit that is written so on a channel of that sensor, or null. On a magnetometer "G" is the
/// gauss, and on a gyroscope "deg" is per second.
[[gnu::cold]] inline const Unit* parse_unit(std::string_view written,
                                            Sensor sensor = Sensor::other) {
  std::string letters(written);
  for (const auto& [sign, plain] : {std::pair{"\xC2\xB2", "2"},
                                    {"\xC2\xB0", "deg"},
                                    {"\xC2\xBA", "deg"},
                                    {"\xC2\xB5", "u"},
                                    {"\xCE\xBC", "u"}}) {
    if (const std::size_t at = letters.find(sign); at != std::string::npos)
      letters.replace(at, 2, plain);
  }
  std::erase_if(letters, [](char c) { return !is_letter(c) && !is_digit(c); });
  letters = lower(letters);
  if (sensor == Sensor::magnetometer && is_one_of(letters, {"g", "mg"})) letters += "auss";
  if (sensor == Sensor::gyroscope && is_one_of(letters, {"deg", "rad"})) letters += 's';
  if (sensor == Sensor::angle && is_one_of(letters, {"degs", "rads"})) letters.pop_back();
  for (const Unit& unit : known_units) {
    if (unit.spellings.find(' ' + letters + ' ') != std::string_view::npos) return &unit;
  }
  return nullptr;
}

/// A multiple of a unit: what one count of a sensor stands for.
struct ScaledUnit {
  double factor = 1;
  const Unit* unit = nullptr;

  std::string name() const {
    return factor == 1 ? std::string(unit->name) : text(factor, unit->name);
  }
  double size() const { return factor * unit->size; }
};

/// As `parse_unit`, with perhaps a number or a fraction in front: "0.000244g", "1/64 g".
[[gnu::cold]] inline ScaledUnit parse_scaled_unit(std::string_view written,
                                                  Sensor sensor = Sensor::other) {
  written = trim(written);
  // No unit starts with an e.
  const std::string_view number =
      written.substr(0, written.find_first_not_of("0123456789.+-eE/ *"));
  const Unit* const unit = parse_unit(written.substr(number.size()), sensor);
  if (number.empty()) return {.unit = unit};
  if (number == "-") return {.factor = -1, .unit = unit};
  const std::vector<std::string_view> parts = split(number.substr(0, number.find('*')), '/');
  double factor = parse<double>(trim(parts[0])).value_or(0);
  if (parts.size() > 1) factor /= parse<double>(trim(parts[1])).value_or(0);
  const bool valid = parts.size() <= 2 && std::abs(factor) > 1e-20 && std::abs(factor) < 1e20;
  return {.factor = factor, .unit = valid ? unit : nullptr};
}

/// A channel's name without its unit, and that unit or null.
struct NameAndUnit {
  std::string_view stem;
  const Unit* unit = nullptr;
};

/// The unit stands in brackets, or after the axis, or is a fraction at the end: "Acc X (m/s^2)",
/// "gyro_z_dps", "Gyro X CAL deg/sec".
[[gnu::cold]] inline NameAndUnit split_unit(std::string_view name) {
  for (std::size_t at = 1; at < name.size(); ++at) {
    const std::string_view stem = name.substr(0, at);
    const bool bracket = name[at] == '(' || name[at] == '[';
    const bool after_axis = std::string_view("_ /").find(name[at]) != std::string_view::npos &&
                            std::string_view("xyzXYZ").find(stem.back()) != std::string_view::npos;
    const bool fraction = name[at] == ' ' && name.find('/', at) != std::string_view::npos;
    if (!bracket && !after_axis && !fraction) continue;
    const std::string_view rest =
        name.substr(at + 1, bracket ? name.find_first_of(")]", at) - at - 1 : name.size());
    // The unit is left out, since "rad" or "deg" would make anything a gyroscope.
    auto parts = words(stem);
    std::erase_if(parts, [](const std::string& word) { return is_one_of(word, {"x", "y", "z"}); });
    const bool angle = std::ranges::any_of(
        parts, [](const std::string& word) { return is_one_of(word, {"roll", "pitch", "yaw"}); });
    if (const Unit* const unit = parse_unit(rest, angle ? Sensor::other : sensor_of(parts)))
      return {stem, unit};
  }
  return {name};
}

/// What takes a value from one unit to another. It is an error if they measure different things.
[[gnu::cold]] inline double unit_factor(const std::string& channel, std::string_view from,
                                        std::string_view to) {
  if (from == to) return 1;
  const ScaledUnit source = parse_scaled_unit(from);
  const ScaledUnit target = parse_scaled_unit(to);
  require(source.unit != nullptr && target.unit != nullptr &&
              source.unit->quantity == target.unit->quantity,
          "the channel '", channel, "' is in ", from, ", which cannot be converted to ", to,
          " (--units)");
  return source.size() / target.size();
}

/// Empty if it is not known.
inline std::string unit_of(const Settings& units, std::string_view channel) {
  const auto found = units.find(channel);
  return found == units.end() ? "" : found->second;
}

[[gnu::cold]] inline void require_same_units(const SignalFormat& given, const SignalFormat& wanted,
                                             const char* giver, const char* taker) {
  for (const auto& [channel, unit] : given.units) {
    const std::string other = unit_of(wanted.units, channel);
    require(other.empty() || other == unit, "'", channel, "' is in ", unit, " in ", giver,
            ", but in ", other, " in ", taker, "; harnn::conform converts it");
  }
  for (const auto& [channel, sign] : given.signs) {
    const std::string other = unit_of(wanted.signs, channel);
    require(other.empty() || other == sign, "'", channel, "' has the sign of ", sign, " in ", giver,
            ", but that of ", other, " in ", taker, "; harnn::conform converts it");
  }
}

}  // namespace harnn::detail
