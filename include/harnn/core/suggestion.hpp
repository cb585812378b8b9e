#pragma once

// What someone probably meant by a mistyped name.

#include <numeric>

#include <harnn/core/text.hpp>

namespace harnn::detail {

/// Levenshtein's distance: how many characters must be inserted, deleted or replaced.
inline std::size_t edit_distance(std::string_view from, std::string_view to) {
  std::vector<std::size_t> row(to.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (const char c : from) {
    std::size_t diagonal = row[0]++;
    for (std::size_t j = 1; j < row.size(); ++j) {
      const std::size_t replaced = diagonal + (c == to[j - 1] ? 0 : 1);
      diagonal = row[j];
      row[j] = std::min({replaced, row[j] + 1, row[j - 1] + 1});
    }
  }
  return row.back();
}

/// " (did you mean NAME?)" for the nearest of `names`, or nothing if none is near.
inline std::string suggestion(std::string_view typed, const std::vector<std::string>& names) {
  const std::string own = lower(typed);
  std::size_t least = std::max<std::size_t>(own.size() / 3, 2) + 1;
  std::string nearest;
  for (const std::string& name : names) {
    // An abbreviation, or a name with more after it, such as --batch-size, is near too.
    const bool extends =
        std::min(own.size(), name.size()) > 3 && (name.starts_with(own) || own.starts_with(name));
    const std::size_t distance = std::min(edit_distance(own, name), extends ? 2 : least);
    if (distance < least) nearest = name;
    least = std::min(least, distance);
  }
  return nearest.empty() ? "" : text(" (did you mean ", nearest, "?)");
}

}  // namespace harnn::detail
