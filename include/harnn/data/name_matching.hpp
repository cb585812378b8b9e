#pragma once

// Finding channels, columns and files by name.

#include <optional>
#include <span>

#include <harnn/signal/units.hpp>

namespace harnn::detail {

/// The letters and digits before any bracket, in lower case: "Time_Stamp (ms)" gives "timestamp".
inline std::string squash(std::string_view name) {
  std::string letters =
      lower(name.substr(0, std::min(name.find_first_of("(["), name.find("\xEF\xBC\x88"))));
  std::erase_if(letters, [](char c) { return !is_letter(c) && !is_digit(c) && (c & 0x80) == 0; });
  return letters;
}

/// The numbers in a name, with the sign of a leading one: "s1_2" gives 1 and 2.
inline std::vector<std::string> numbers_in(std::string_view name) {
  std::vector<std::string> numbers;
  for (std::size_t at = 0; at < name.size(); ++at) {
    if (!is_digit(name[at])) continue;
    const std::size_t first = at == 1 && name[0] == '-' ? 0 : at;
    at = std::min(name.find_first_not_of("0123456789", at), name.size());
    numbers.emplace_back(name.substr(first, at - first));
  }
  return numbers;
}

/// Whether two names that are alike without their marks and brackets may be one name. "1.5" is not
/// "15", "+" is not "-", and `by_remarks`, "x (left)" is not "x (right)".
inline bool may_be_same(std::string_view a, std::string_view b, bool by_remarks) {
  const auto parts = [](std::string_view name) {
    name = split_unit(name).stem;
    const std::size_t bracket = std::min(name.find_first_of("(["), name.size());
    return std::pair(numbers_in(name.substr(0, bracket)), words(lower(name.substr(bracket))));
  };
  const auto [numbers, remark] = parts(a);
  const auto [other_numbers, other_remark] = parts(b);
  return !squash(a).empty() && numbers == other_numbers &&
         (!by_remarks || remark.empty() || other_remark.empty() || remark == other_remark);
}

/// The place of `name` in `names`: as it is, else in any letter case, else without units and marks.
inline std::optional<Index> find_name(std::span<const std::string> names, std::string_view name,
                                      bool by_remarks = true) {
  using Form = std::string (*)(std::string_view);
  for (const Form form :
       {Form([](std::string_view s) { return std::string(s); }), Form(lower), Form(squash),
        Form([](std::string_view s) { return squash(split_unit(s).stem); })}) {
    const auto same = [&, wanted = form(name)](const std::string& other) {
      return form(other) == wanted &&
             (lower(other) == lower(name) || may_be_same(other, name, by_remarks));
    };
    if (std::ranges::count_if(names, same) == 1)
      return std::ranges::find_if(names, same) - names.begin();
  }
  return std::nullopt;
}

/// Matches all of `path` against a pattern in which `*` and each `{field}` stand for the shortest
/// text, within one folder's or file's name, that lets the rest match.
inline bool match_pattern(std::string_view pattern, std::string_view path, Settings& fields,
                          int budget = 12) {
  const std::size_t literal = std::min(pattern.find_first_of("*{"), pattern.size());
  if (!path.starts_with(pattern.substr(0, literal))) return false;
  path.remove_prefix(literal);
  pattern.remove_prefix(literal);
  if (pattern.empty()) return path.empty();
  const std::size_t end = pattern[0] == '*' ? 0 : pattern.find('}');
  require(end != std::string_view::npos && budget > 0,
          "the pattern has an unclosed { or too many wildcards");
  for (std::size_t length = end > 0 ? 1 : 0; length <= std::min(path.find('/'), path.size());
       ++length) {
    if (!match_pattern(pattern.substr(end + 1), path.substr(length), fields, budget - 1)) continue;
    if (end > 0) fields[std::string(pattern.substr(1, end - 1))] = path.substr(0, length);
    return true;
  }
  return false;
}

}  // namespace harnn::detail
