#pragma once

#include <harnn/core/text.hpp>

namespace harnn::detail {

/// Whether a spreadsheet would take the text, after any apostrophes in front, for a formula.
inline bool looks_like_formula(std::string_view value) {
  value.remove_prefix(std::min(value.find_first_not_of('\''), value.size()));
  return (is_one_of(trim(value).substr(0, 1), {"=", "+", "-", "@"}) || value.starts_with('\t') ||
          value.starts_with('\r')) &&
         !(parse<double>(value) && is_digit(value.back()));
}

/// Text as a CSV field. What a spreadsheet would take for a formula gets an apostrophe in front.
inline std::string csv_field(std::string_view value) {
  std::string field = looks_like_formula(value) ? "'" : "";
  for (const char c : value) field.append(c == '"' ? 2 : 1, c);
  return value.find_first_of(",;\"\t\r\n") == std::string_view::npos ? field : '"' + field + '"';
}

/// Takes off the apostrophe that `csv_field` puts in front of a formula.
inline std::string_view without_formula_guard(std::string_view field) {
  return field.starts_with('\'') && looks_like_formula(field) ? field.substr(1) : field;
}

}  // namespace harnn::detail
