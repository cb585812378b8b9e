#pragma once

// std::from_chars, also where the standard library has none for floating point, as with libc++.
// There fast_float does the work if it is installed, and otherwise the slower strtod.

#include <charconv>
#include <type_traits>
#include <version>

#if !defined(__cpp_lib_to_chars) && __has_include(<fast_float/fast_float.h>)
#include <fast_float/fast_float.h>
#endif

#ifndef __cpp_lib_to_chars
#include <cerrno>
#include <clocale>
#include <cmath>
#include <cstdlib>
#include <string>
#endif

namespace harnn::detail {

#ifndef __cpp_lib_to_chars
template <class T>
std::from_chars_result strtod_from_chars(const char* first, const char* last, T& number) {
  // strtod reads more than from_chars does: spaces, a plus, hexadecimal, the locale's decimal mark.
  std::string own(first, last);
  if (own.empty() || own[0] == '+' || own.find_first_of(" \t\n\v\f\r,xX") != std::string::npos)
    return {first, std::errc::invalid_argument};
  if (const auto point = own.find('.'); point != std::string::npos)
    own.replace(point, 1, std::localeconv()->decimal_point);
  char* end = nullptr;
  errno = 0;
  number = static_cast<T>(std::is_same_v<T, float> ? std::strtof(own.c_str(), &end)
                                                   : std::strtod(own.c_str(), &end));
  if (end != own.data() + own.size()) return {first, std::errc::invalid_argument};
  const bool out_of_range = errno == ERANGE && (number == 0 || std::isinf(number));
  return {last, out_of_range ? std::errc::result_out_of_range : std::errc{}};
}
#endif

template <class T>
std::from_chars_result number_from_chars(const char* first, const char* last, T& number) {
#ifdef __cpp_lib_to_chars
  return std::from_chars(first, last, number);
#else
  if constexpr (std::is_integral_v<T>) {
    return std::from_chars(first, last, number);
  } else {
#if __has_include(<fast_float/fast_float.h>)
    const auto [end, error] = fast_float::from_chars(first, last, number);
    // Before version 4, fast_float gives infinity or 0 for a number that is out of range.
    if (error == std::errc{} && (std::isinf(number) || (number == 0 && last - first > 4)))
      return strtod_from_chars(first, last, number);
    return {end, error};
#else
    return strtod_from_chars(first, last, number);
#endif
  }
#endif
}

}  // namespace harnn::detail
