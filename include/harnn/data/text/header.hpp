#pragma once

// Column names from the rows above the data.

#include <set>
#include <span>
#include <string>
#include <vector>

#include <harnn/data/text/names.hpp>

namespace harnn::detail {

struct Heading {
  /// Different from every other column's.
  std::string name;
  /// Without what a group row above added. It decides the column's role.
  std::string own{};
  /// From a row of units below.
  std::string unit{};
};

using HeaderRow = std::vector<std::string>;

/// How many different names a row gives. Units are not names.
inline Index distinct_names(const HeaderRow& row) {
  std::set<std::string_view> names;
  for (const std::string& field : row) {
    if (!field.empty() && !is_unit(field)) names.insert(field);
  }
  return std::ssize(names);
}

inline Index filled(const HeaderRow& row) {
  return std::ranges::count_if(row, [](const std::string& field) { return !field.empty(); });
}

inline bool has_repeats(const std::vector<Heading>& headings) {
  std::set<std::string_view> names;
  return std::ranges::any_of(
      headings, [&](const Heading& h) { return !h.name.empty() && !names.insert(h.name).second; });
}

inline std::string joined(const std::string& first, const std::string& second) {
  return first.empty() || second.empty() ? first + second : first + ' ' + second;
}

/// Whether the row above is part of the header: the names repeat, or it names what they leave
/// blank.
inline bool needs_groups(const std::vector<Heading>& headings, const HeaderRow& above) {
  if (has_repeats(headings)) return true;
  for (std::size_t i = 0; i < std::min(headings.size(), above.size()); ++i) {
    if (headings[i].name.empty() && role_of(above[i]) != ColumnRole::channel && filled(above) > 1)
      return true;
  }
  return false;
}

/// A group's name stands over its first column only, as merged cells are saved.
inline void add_groups(std::vector<Heading>& headings, const HeaderRow& above) {
  std::string group;
  for (std::size_t i = 0; i < headings.size(); ++i) {
    const bool named = i < above.size() && !above[i].empty();
    if (named) group = above[i];
    Heading& heading = headings[i];
    if (heading.name.empty() && !named) continue;
    if (heading.own.empty() || (is_unit(heading.own) && named))
      heading.own = joined(group, heading.own);
    heading.name = joined(group, heading.name);
  }
}

/// `rows[main]` has the names. Rows below it give units or parts of names, and rows above it
/// groups, as many as it takes, or all if `use_all`. `first` becomes the topmost row that was used.
inline std::vector<Heading> compose_headings(std::span<const HeaderRow> rows, Index main,
                                             Index width, bool use_all, Index& first) {
  std::vector<Heading> headings(width);
  for (const HeaderRow& row : rows.subspan(main)) {
    const bool units =
        &row != &rows[main] && 2 * std::ranges::count_if(row, is_unit) >= filled(row);
    for (Index i = 0; i < std::min(width, std::ssize(row)); ++i) {
      std::string& part = units ? headings[i].unit : headings[i].name;
      part = joined(part, row[i]);
    }
  }
  for (Heading& heading : headings) heading.own = heading.name;
  for (first = main; first > 0 && (use_all || needs_groups(headings, rows[first - 1]));)
    add_groups(headings, rows[--first]);
  if (has_repeats(headings)) {
    for (Heading& heading : headings) heading.name = joined(heading.name, heading.unit);
  }
  return headings;
}

/// Numbers the columns that have no name, or another's.
inline void make_distinct(std::vector<Heading>& headings) {
  std::set<std::string> taken;
  for (Index i = 0; Heading & heading : headings) {
    ++i;
    if (heading.name.empty()) heading.name = text("column ", i);
    while (!taken.insert(lower(heading.name)).second) heading.name += text(" #", i);
  }
}

}  // namespace harnn::detail
