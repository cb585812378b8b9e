#pragma once

#include <cmath>
#include <map>
#include <string>
#include <type_traits>
#include <vector>

#include <harnn/core/shape.hpp>

namespace harnn {

/// Options as text, by name: as they are written in a model file and on the command line.
///
/// An options struct takes part through a member `fields(visit)` that calls `visit(name, member)`
/// for each option. An enum takes part through a function `names(Enum)` that lists its spellings.
using Settings = std::map<std::string, std::string, std::less<>>;

namespace detail {

template <class T>
inline constexpr bool is_vector = false;
template <class T>
inline constexpr bool is_vector<std::vector<T>> = true;

template <class T>
std::string format_value(const T& value) {
  if constexpr (std::is_enum_v<T>) {
    return names(value).at(static_cast<std::size_t>(value));
  } else if constexpr (std::is_same_v<T, Shape>) {
    return join(value, "x");
  } else if constexpr (is_vector<T>) {
    return join(value, ",");
  } else {
    return text(value);
  }
}

template <class T>
T parse_value(std::string_view value);

template <class T>
std::vector<T> parse_list(std::string_view value, char separator) {
  std::vector<T> items;
  if (value.empty()) return items;
  for (const auto item : split(value, separator)) items.push_back(parse_value<T>(trim(item)));
  return items;
}

template <class T>
T parse_value(std::string_view value) {
  if constexpr (std::is_enum_v<T>) {
    const auto choices = names(T{});
    const auto found = std::ranges::find(choices, value);
    require(found != choices.end(), "'", value, "' is not one of ", join(choices));
    return static_cast<T>(found - choices.begin());
  } else if constexpr (std::is_same_v<T, bool>) {
    if (is_one_of(value, {"true", "on", "yes", "1"})) return true;
    require(is_one_of(value, {"false", "off", "no", "0"}), "'", value, "' is not true or false");
    return false;
  } else if constexpr (std::is_same_v<T, Shape>) {
    return Shape(parse_list<Index>(value, 'x'));
  } else if constexpr (std::is_same_v<T, Extent>) {
    const auto sizes = parse_list<Index>(value, 'x');
    require(sizes.size() == 2, "'", value, "' is not two sizes such as 5x1");
    return Extent{sizes[0], sizes[1]};
  } else if constexpr (is_vector<T>) {
    return parse_list<typename T::value_type>(value, ',');
  } else if constexpr (std::is_arithmetic_v<T>) {
    const auto number = parse<T>(value);
    if (number && std::isfinite(static_cast<double>(*number))) return *number;
    fail("'", value, "' is not a ", std::is_integral_v<T> ? "whole number" : "number");
  } else {
    return T(value);
  }
}

}  // namespace detail

template <class Options>
[[gnu::cold]] Settings to_settings(Options options) {
  Settings settings;
  options.fields(
      [&](const char* name, const auto& value) { settings[name] = detail::format_value(value); });
  return settings;
}

/// `options` with `settings` applied. An unknown name or an unreadable value is an error.
template <class Options>
Options from_settings(const Settings& settings, Options options = {}) {
  std::vector<std::string_view> known;
  options.fields([&]<class T>(const char* name, T& value) {
    known.emplace_back(name);
    const auto found = settings.find(name);
    if (found == settings.end()) return;
    value = detail::within(name, [&] { return detail::parse_value<T>(found->second); });
  });
  for (const auto& [name, value] : settings) {
    detail::require(std::ranges::find(known, name) != known.end(), "there is no option '", name,
                    "'; the options are: ", detail::join(known));
  }
  return options;
}

}  // namespace harnn
