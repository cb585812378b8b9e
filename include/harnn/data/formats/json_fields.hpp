#pragma once

// What the readers of JSON share.

#include <harnn/core/json_parser.hpp>
#include <harnn/data/text/table_text.hpp>

namespace harnn::detail {

inline bool is_object(const Json& json) { return json.kind() == Json::Kind::object; }
inline bool is_list(const Json& json) { return json.kind() == Json::Kind::array; }
inline bool is_plain(const Json& json) { return !is_object(json) && !is_list(json); }

/// The value under a chain of keys, or null if there is none.
inline const Json* find_in(const Json& json, std::initializer_list<std::string_view> keys) {
  const Json* found = &json;
  for (const std::string_view key : keys)
    found = found != nullptr && is_object(*found) ? found->find(key) : nullptr;
  return found;
}

/// A string or a number as text. Empty for anything else.
inline std::string plain_text(const Json* json) {
  if (json == nullptr || !is_plain(*json) || json->is_null()) return "";
  return json->kind() == Json::Kind::string ? json->string() : json->dump();
}

/// As a field of CSV.
inline std::string csv_text(const Json& json) {
  require(is_plain(json), "expected a number or a string in the JSON, got ",
          utf8_prefix(json.dump(), 40));
  return json.kind() == Json::Kind::string ? quoted_field(json.string()) : plain_text(&json);
}

/// Lists of equal length as the rows of CSV, each after `prefix`.
inline std::string rows_of_columns(const std::vector<const Json*>& columns,
                                   const std::string& prefix) {
  std::string out;
  const std::size_t length = columns.at(0)->items().size();
  for (const Json* const column : columns) {
    require(column->items().size() == length, "the lists of a recording have ", length, " and ",
            column->items().size(), " values");
  }
  for (std::size_t row = 0; row < length; ++row) {
    out += prefix;
    for (const Json* const column : columns) out += csv_text(column->items()[row]) + ',';
    out.back() = '\n';
  }
  return out;
}

}  // namespace harnn::detail
