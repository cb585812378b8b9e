#pragma once

// What one delimited text file holds, once it has been read.

#include <unordered_map>

#include <harnn/data/dataset.hpp>
#include <harnn/data/text/numbers.hpp>

namespace harnn::detail {

/// A column of words, as a code per row. A missing word has the code -1.
class Codes {
 public:
  std::vector<std::string> names;
  std::vector<int> rows;

  void add(std::string_view field) {
    if (rows.empty() || field != last_) {
      last_ = field;
      last_code_ = code_of(field);
    }
    rows.push_back(last_code_);
  }

  bool present() const { return !rows.empty(); }
  int code(Index row) const { return rows.empty() ? -1 : rows[row]; }
  std::string name(Index row) const { return code(row) < 0 ? "" : names[rows[row]]; }

 private:
  int code_of(std::string_view field) {
    // "Null" and "None" are the usual names of a class.
    std::string key = lower(field);
    if (is_missing(field) && key != "null" && key != "none") return -1;
    // A spreadsheet may write the code 1 as 1.0.
    const auto mark = field.find_first_of(".,");
    if (mark != std::string_view::npos && parse<Index>(field.substr(0, mark)) &&
        field.find_first_not_of('0', mark + 1) == std::string_view::npos) {
      key = field = field.substr(0, mark);
    }
    const auto [entry, fresh] = codes_.try_emplace(key, static_cast<int>(names.size()));
    if (fresh) names.emplace_back(field);
    return entry->second;
  }

  std::unordered_map<std::string, int> codes_;
  std::string last_;
  int last_code_ = -1;
};

struct Table {
  std::vector<std::string> channels;
  Index rows = 0;
  /// [rows, channels]; NaN where a value is missing.
  std::vector<float> values;
  /// In seconds; empty if there is no time column.
  std::vector<double> times;
  /// From the preamble or the options.
  std::optional<double> rate;
  Codes labels;
  Codes subjects;
  /// Rows belong to one recording if they agree in all of these.
  std::vector<Codes> recordings;
  /// Which sensor a row is from, where several take turns.
  Codes sensors;
  /// The rows that follow a blank row, and those that follow a repeat of the header or a bad row.
  std::vector<Index> after_blank;
  std::vector<Index> after_break;
  std::vector<std::string> notes;
};

}  // namespace harnn::detail
