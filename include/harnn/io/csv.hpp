#pragma once

#include <harnn/core/text.hpp>

namespace harnn::detail {

/// Text as a CSV field. What a spreadsheet would take for a formula gets an apostrophe in front.
inline std::string csv_field(std::string_view value) {
  const std::string_view start = trim(value).substr(0, 1);
  const bool formula = (is_one_of(start, {"=", "+", "-", "@"}) || value.starts_with('\t') ||
                        value.starts_with('\r')) &&
                       !(parse<double>(value) && is_digit(value.back()));
  std::string field = formula ? "'" : "";
  for (const char c : value) field.append(c == '"' ? 2 : 1, c);
  return value.find_first_of(",;\"\t\r\n") == std::string_view::npos ? field : '"' + field + '"';
}

}  // namespace harnn::detail
