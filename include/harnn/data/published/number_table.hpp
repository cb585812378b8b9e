#pragma once

// The plain tables of published data sets: numbers between spaces, a row per line.

#include <string>
#include <utility>
#include <vector>

#include <harnn/core/file.hpp>
#include <harnn/core/limits.hpp>
#include <harnn/data/text/lines.hpp>

namespace harnn::detail {

/// Row after row of exactly `columns` numbers.
inline std::vector<float> read_number_table(const Path& path, Index columns) {
  const std::string contents = read_file(path);
  std::vector<float> values;
  std::string_view rest = contents;
  std::string_view last;
  std::string_view before_last;
  for (Index number = 1; !rest.empty(); ++number) {
    std::string_view line = take_line(rest);
    Index count = 0;
    for (auto word = take_word(line); !word.empty(); word = take_word(line), ++count) {
      const auto value = parse<double>(word);
      if (!value)
        fail(path, ':', number, ": ", excerpt(word), " is not a number",
             rest.empty() && line.empty() ? "; the file looks truncated" : "");
      values.push_back(static_cast<float>(*value));
      before_last = std::exchange(last, word);
    }
    require(count == 0 || count == columns, path, ':', number, ": expected ", columns,
            " values, got ", count, rest.empty() ? "; the file looks truncated" : "");
  }
  require(!values.empty(), path, ": the file is empty");
  // A cut inside the last number leaves a shorter number, whose exponent gives it away.
  const auto exponent = [](std::string_view word) {
    return word.size() - std::min(word.size(), word.find('e'));
  };
  require(is_space(contents.back()) || exponent(last) >= exponent(before_last), path,
          ": the file looks truncated: it ends in ", excerpt(last));
  return values;
}

/// Lines of "number name", numbered from 1.
inline std::vector<std::string> read_class_names(const Path& path) {
  const std::string contents = read_file(path);
  std::vector<std::string> names;
  for (std::string_view rest = trim(contents); !rest.empty();) {
    std::string_view line = take_line(rest);
    const Index expected = std::ssize(names) + 1;
    require(parse<Index>(take_word(line)) == expected && !trim(line).empty(), path, ':', expected,
            ": expected the number ", expected, " and a class name");
    names.emplace_back(trim(line));
  }
  require(!names.empty(), path, ": the file is empty");
  return names;
}

/// A whole number from `first` to `last`, found in row `row` (from 0) of a file.
inline int checked_code(double value, Index first, Index last, const char* what, const Path& path,
                        Index row) {
  require(value >= static_cast<double>(first) && value <= static_cast<double>(last) &&
              value == static_cast<int>(value),
          path, ':', row + 1, ": the ", what, ' ', value, " is out of range; expected ", first,
          " to ", last);
  return static_cast<int>(value);
}

inline constexpr Index max_subject = 1'000'000;

}  // namespace harnn::detail
