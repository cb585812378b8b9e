#pragma once

// The name that a user gives an export.

#include <harnn/export/c/syntax.hpp>

namespace harnn::detail::c {

inline void check_name(const std::string& name) {
  require(!name.empty() && !is_digit(name[0]) && std::ranges::all_of(name, is_word_character),
          "the name must be a C identifier: letters, digits and underscores, not starting with a "
          "digit; got '",
          comment_text(name), "'");
  require(name.size() <= 48, "the name may have at most 48 characters, got ", name.size());
  constexpr std::array<std::string_view, 22> standard{
      "alloca", "arduino", "assert", "complex", "ctype",   "errno",  "features", "float",
      "limits", "locale",  "math",   "newlib",  "signal",  "stdarg", "stdbool",  "stddef",
      "stdint", "stdio",   "stdlib", "string",  "strings", "time"};
  require(std::ranges::count(standard, identifier(name)) == 0, "the name '", name,
          "' would hide the standard header of that name; choose another");
}

/// Replaces `$` and `@` in text that holds nothing of the user's.
inline std::string with_name(const std::string& source, const std::string& name) {
  std::string capitals = name;
  for (char& c : capitals) c = is_lower(c) ? static_cast<char>(c - 'a' + 'A') : c;
  return replace_all(replace_all(source, "$", name), "@", capitals);
}

}  // namespace harnn::detail::c
