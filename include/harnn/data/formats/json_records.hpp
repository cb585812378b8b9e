#pragma once

// JSON with a record for each sample: one on each line (JSON Lines), or all in one list. Records
// are objects, whose nested keys are joined into names, or lists of numbers.

#include <map>

#include <harnn/core/limits.hpp>
#include <harnn/data/files/source.hpp>
#include <harnn/data/formats/json_fields.hpp>
#include <harnn/data/formats/sensor_logger.hpp>
#include <harnn/data/kinds/side_files.hpp>

namespace harnn::detail {

/// Cuts JSON that arrives in pieces into the text of its records.
class RecordSplitter {
 public:
  /// Records are the items of one list if `in_list`, and otherwise lines.
  explicit RecordSplitter(bool in_list) : in_list_(in_list) {}

  /// Calls `use` with each record that ends in this piece. An empty piece is the end.
  template <class Use>
  void split(std::string_view piece, const Use& use) {
    for (const char c : piece) {
      if (ends_record(c) && !trim(record_).empty()) use(std::exchange(record_, {}));
    }
    limits::line.check(std::ssize(record_));
    if (piece.empty() && !trim(record_).empty()) use(std::exchange(record_, {}));
  }

 private:
  bool ends_record(char c) {
    if (!in_list_) {
      record_ += c;
      return c == '\n';
    }
    const bool structural = !in_string_;
    if (!std::exchange(escaped_, in_string_ && !escaped_ && c == '\\') && c == '"')
      in_string_ = !in_string_;
    if (structural && (c == '{' || c == '[') && depth_++ == 0) return false;
    if (structural && (c == '}' || c == ']') && --depth_ == 0) return true;
    if (structural && c == ',' && depth_ == 1) return true;
    record_ += c;
    return false;
  }

  bool in_list_;
  std::string record_;
  Index depth_ = 0;
  bool in_string_ = false;
  bool escaped_ = false;
};

/// Writes records as the rows of CSV.
class RecordTable {
 public:
  /// Notes the record's keys. This must be done for all records before any row is written.
  void learn(const std::string& record) {
    visit(record, [&](const std::string& name, const Json& /*value*/) {
      if (places_.try_emplace(name, names_.size()).second) names_.push_back(name);
      limits::columns.check(std::ssize(names_));
    });
  }

  bool has_names() const { return !names_.empty() && !is_digit(names_[0][0]); }
  const std::vector<std::string>& side_sensors() const { return side_sensors_; }
  /// As in `FileFacts`.
  const std::string& platform() const { return platform_; }

  std::string header() const {
    std::vector<std::string> fields;
    for (const std::string& name : names_) fields.push_back(quoted_field(name));
    return has_names() ? join(fields, ",") + '\n' : "";
  }

  /// A record that is not JSON becomes a row that the reader rejects with its line.
  std::string row(const std::string& record) {
    std::vector<std::string> fields(names_.size());
    const bool valid = visit(record, [&](const std::string& name, const Json& value) {
      if (const auto place = places_.find(name); place != places_.end())
        fields[place->second] = csv_text(value);
    });
    if (!valid) std::ranges::fill(fields, quoted_field(utf8_prefix(trim(record), 60)));
    return join(fields, ",") + '\n';
  }

 private:
  template <class Use>
  bool visit(const std::string& record, const Use& use) {
    Json json;
    try {
      json = parse_json(record);
    } catch (const Error& error) {
      if (is_past_limit(error)) throw;
      return false;
    }
    const std::string sensor = plain_text(find_in(json, {"sensor"}));
    if (lower(sensor) == "metadata")
      platform_ = platform_of_signs(plain_text(find_in(json, {"platform"})),
                                    plain_text(find_in(json, {"standardisation"})));
    if (side_sensor_reason(sensor) != nullptr || lower(sensor) == "annotation" ||
        lower(sensor) == "metadata") {
      if (side_sensors_.size() < 100) intern(side_sensors_, sensor);
    } else {
      flatten(json, "", use);
    }
    return true;
  }

  template <class Use>
  static void flatten(const Json& json, const std::string& name, const Use& use) {
    if (is_plain(json)) {
      use(name.empty() ? "0" : name, json);
      return;
    }
    const std::vector<Json>& parts = is_list(json) ? json.items() : json.values();
    for (std::size_t i = 0; i < parts.size(); ++i) {
      // A named list of three is a sensor's axes.
      std::string key = is_list(json) ? text(i) : json.keys()[i];
      if (is_list(json) && parts.size() == 3 && !name.empty() && !is_digit(name[0]))
        key = text("xyz"[i]);
      flatten(parts[i], name.empty() ? key : text(name, '_', key), use);
    }
  }

  std::vector<std::string> names_;
  std::map<std::string, std::size_t> places_;
  std::vector<std::string> side_sensors_;
  std::string platform_;
};

/// Whether the first line is a whole JSON value, and another follows.
inline bool is_json_lines(std::string_view opening) {
  opening = trim(opening);
  const std::string_view first = trim(take_line(opening));
  opening = trim(opening);
  return (first.ends_with('}') && first.starts_with('{') && opening.starts_with('{')) ||
         (first.ends_with(']') && first.starts_with('[') && opening.starts_with('['));
}

/// `open` starts the JSON text anew, which is read once for its keys and once for its rows.
inline void adapt_json_records(const std::function<std::function<std::string()>()>& open,
                               bool in_list, TableText& table) {
  auto records = std::make_shared<RecordTable>();
  RecordSplitter splitter(in_list);
  const auto first_pass = open();
  for (bool more = true; more;) {
    const std::string piece = first_pass();
    splitter.split(piece, [&](const std::string& record) { records->learn(record); });
    more = !piece.empty();
  }
  table.next = [records, next = open(), splitter = RecordSplitter(in_list)]() mutable {
    std::string csv;
    for (bool more = true; more && csv.size() < (1 << 19);) {
      const std::string piece = next();
      splitter.split(piece, [&](const std::string& record) { csv += records->row(record); });
      more = !piece.empty();
    }
    return csv;
  };
  table.opening = records->header() + table.next();
  table.set_plain_csv(records->has_names());
  if (!records->platform().empty()) table.facts.platform = records->platform();
  if (!records->side_sensors().empty())
    table.notes->push_back("left out the records of " + join(records->side_sensors()) +
                           ", which are not motion");
}

/// An object with a list of records, or with a list of values for each column. Its other plain
/// values may give the label, the subject and the rate.
inline bool adapt_json_object(const Source& /*source*/, const Json& json, TableText& table) {
  if (!is_object(json)) return false;
  std::vector<const Json*> columns;
  std::vector<std::string> names;
  const Json* records = nullptr;
  std::array<std::string, 2> constants;
  for (std::size_t i = 0; i < json.keys().size(); ++i) {
    const Json& value = json.values()[i];
    const std::string& key = json.keys()[i];
    if (is_plain(value) &&
        (role_of(key) == ColumnRole::label || role_of(key) == ColumnRole::subject)) {
      constants[0] += quoted_field(key) + ',';
      constants[1] += csv_text(value) + ',';
    } else if (has_word(key, {"rate", "hz", "fs", "frequency"}) &&
               parse<double>(plain_text(&value)) > 0) {
      table.facts.rate = parse<double>(plain_text(&value));
    } else if (is_list(value) && value.items().size() >= 10 && is_plain(value.items()[0])) {
      columns.push_back(&value);
      names.push_back(quoted_field(key));
    } else if (is_list(value) && value.items().size() >= 10) {
      require(records == nullptr,
              "the JSON has several lists of records; save each as a file of its own");
      records = &value;
    }
  }
  if (records == nullptr && columns.empty()) return false;
  RecordTable rows;
  if (records == nullptr) {
    table.opening =
        text(constants[0], join(names, ","), '\n', rows_of_columns(columns, constants[1]));
  } else {
    for (const Json& record : records->items()) rows.learn(record.dump());
    table.opening = rows.has_names() ? constants[0] + rows.header() : "";
    for (const Json& record : records->items())
      table.opening += constants[1] + rows.row(record.dump());
  }
  table.set_plain_csv(records == nullptr || rows.has_names());
  return true;
}

}  // namespace harnn::detail
