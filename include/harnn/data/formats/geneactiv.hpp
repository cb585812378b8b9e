#pragma once

// GENEActiv's CSV: about 100 lines of settings, and then rows without a header.

#include <harnn/data/files/source.hpp>
#include <harnn/data/text/layout.hpp>

namespace harnn::detail {

inline bool adapt_geneactiv(const Source& /*source*/, TableText& table) {
  if (!squash(table.opening.substr(0, 40)).starts_with("devicetypegeneactiv")) return false;
  const char separator = table.opening[std::strlen("Device Type")];
  Rows rows(table.opening, separator);
  while (rows.next() && (rows.fields().size() < 4 || !parse_stamp(rows.field(0)))) {
  }
  TextOptions& options = table.options;
  options.skip_lines = static_cast<int>(rows.line() - 1);
  options.header_rows = 0;
  if (!options.columns.empty()) return true;
  // Files of epochs have the last five too.
  options.columns = {"time",        "x",           "y",           "z",
                     "lux",         "button",      "temperature", "magnitude",
                     "x deviation", "y deviation", "z deviation", "peak lux"};
  options.columns.resize(std::clamp<std::size_t>(rows.fields().size(), 4, options.columns.size()));
  if (options.channel_columns.empty()) options.channel_columns = {"x", "y", "z"};
  for (const std::string& name : options.keep_channels) {
    if (std::ranges::count(options.columns, name) > 0) intern(options.channel_columns, name);
  }
  table.notes->push_back(
      text("read as a GENEActiv file, with the columns ", join(options.columns), " (--columns)"));
  return true;
}

}  // namespace harnn::detail
