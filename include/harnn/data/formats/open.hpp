#pragma once

// Stage 3 of reading: a file of samples, in any format, as delimited text for `TableReader`. To
// add a device or an app, write its `adapt` function in a file here, and add it to a list below.

#include <harnn/data/formats/edge_impulse.hpp>
#include <harnn/data/formats/empatica.hpp>
#include <harnn/data/formats/geneactiv.hpp>
#include <harnn/data/formats/json_records.hpp>
#include <harnn/data/formats/microbit.hpp>
#include <harnn/data/formats/npy.hpp>
#include <harnn/data/formats/serial_monitor.hpp>

namespace harnn::detail {

/// Each returns false, and changes nothing, if the file is not of its kind.
inline constexpr std::array text_conventions{adapt_empatica, adapt_geneactiv, adapt_serial_monitor};
inline constexpr std::array json_conventions{adapt_edge_impulse, adapt_microbit, adapt_json_object};

/// A user who describes the layout has the last word.
inline void apply_text_conventions(const Source& source, TableText& table) {
  if (table.options.skip_lines || table.options.header_rows || !table.options.separator.empty())
    return;
  for (const auto adapt : text_conventions) {
    if (adapt(source, table)) return;
  }
}

inline void adapt_json(const Source& source, TableText& table) {
  const bool lines = is_json_lines(table.opening);
  const bool list = trim(table.opening).starts_with('[') &&
                    !contains(table.opening.substr(0, 4096), "\"recordings\"");
  if (lines || list) {
    const auto open = [source,
                       encoding = table.options.encoding]() -> std::function<std::string()> {
      return [stream = std::make_shared<TextStream>(open_plain(source), encoding)] {
        return stream->next();
      };
    };
    adapt_json_records(open, !lines, table);
    return;
  }
  const Json json =
      parse_json(read_whole_text(source, table.options.encoding, limits::json_document));
  table.next = TableText().next;
  for (const auto adapt : json_conventions) {
    if (adapt(source, json, table)) return;
  }
  throw NoSignal("JSON without a list of samples");
}

inline TableText open_table(const Source& source, const TextOptions& options) {
  TableText table{.options = options, .facts = {.platform = source.platform}};
  if (is_npy(read_bytes(open_plain(source), 6))) {
    adapt_npy(source, table);
    return table;
  }
  const auto stream = std::make_shared<TextStream>(open_plain(source), options.encoding);
  table.next = [stream, notes = table.notes] {
    std::string piece = stream->next();
    for (const std::string& note : stream->notes()) intern(*notes, note);
    return piece;
  };
  table.opening = table.next();
  if (stream->is_json()) {
    adapt_json(source, table);
  } else {
    apply_text_conventions(source, table);
  }
  return table;
}

}  // namespace harnn::detail
