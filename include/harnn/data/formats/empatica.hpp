#pragma once

// The Empatica E4's CSV: a file for each sensor, whose first row is the start and second the rate.

#include <harnn/data/files/source.hpp>
#include <harnn/data/text/layout.hpp>

namespace harnn::detail {

inline bool adapt_empatica(const Source& source, TableText& table) {
  Rows rows(table.opening, ',');
  std::array<std::string, 2> values;
  Index width = 0;
  for (std::string& value : values) {
    if (!rows.next() || rows.fields().empty()) return false;
    value = rows.field(0);
    if (width == 0) width = std::ssize(rows.fields());
    if (std::ranges::count(rows.fields(), value) != width) return false;
  }
  const auto stamp = parse_stamp(values[0]);
  const double start = (stamp ? stamp->seconds(false) : parse<double>(values[0])).value_or(0);
  const double rate = parse<double>(values[1]).value_or(0);
  const bool plausible = start > 1e9 && start < 4.2e9 && rate > 0 && rate <= 10'000;
  if (!plausible) return false;

  table.options.skip_lines = 2;
  table.options.header_rows = 0;
  if (table.options.columns.empty() && width == 3)
    table.options.columns = {"acc_x", "acc_y", "acc_z"};
  for (const std::string& axis : width == 3 ? table.options.columns : std::vector<std::string>())
    table.facts.units[axis] = parse_scaled_unit("1/64 g").name();
  if (table.options.columns.empty() && width == 1) table.options.columns = {source.stem()};
  table.facts.start = start;
  table.facts.rate = rate;
  table.timed_by_facts = true;
  table.notes->emplace_back(
      "read as an Empatica E4 file: line 1 is the start, and line 2 the rate (--skip-lines)");
  return true;
}

}  // namespace harnn::detail
