#pragma once

// What one file of samples holds, once it has been parsed.

#include <harnn/data/spelling.hpp>
#include <harnn/data/text/numbers.hpp>

namespace harnn::detail {

/// A label or a code as it is meant. Empty if the field is missing.
inline std::string_view word_in(std::string_view field) {
  // "Null" and "None" are the usual names of a class.
  if (is_missing(field) && !is_one_of(lower(field), {"null", "none"})) return {};
  // A spreadsheet may write the code 1 as 1.0.
  const auto mark = field.find_first_of(".,");
  const bool whole = mark != std::string_view::npos && parse<Index>(field.substr(0, mark)) &&
                     field.find_first_not_of('0', mark + 1) == std::string_view::npos;
  return whole ? field.substr(0, mark) : field;
}

/// A column of words, as a code per row. A missing word has the code -1.
struct Codes {
  std::vector<std::string> names{};
  std::vector<int> rows{};

  bool present() const { return !rows.empty(); }
  int code(Index row) const { return rows.empty() ? -1 : rows[row]; }
  std::string name(Index row) const { return code(row) < 0 ? "" : names[rows[row]]; }
};

/// Makes `Codes` from the fields of a column.
class CodeReader {
 public:
  explicit CodeReader(CaseMatters rule = CaseMatters::of_letters) : list_(rule) {}

  void add(std::string_view field) {
    if (field != last_) {
      last_ = field;
      const std::string_view word = word_in(field);
      last_code_ = normalised(word).empty() ? -1 : list_.add(word);
    }
    rows_.push_back(last_code_);
  }

  const std::vector<std::string>& names() const { return list_.names(); }
  const std::vector<std::string>& notes() const { return list_.notes(); }
  const std::vector<int>& rows() const { return rows_; }

  /// The rows since the last call. Codes keep their meaning from one call to the next.
  Codes take() { return {.names = names(), .rows = std::exchange(rows_, {})}; }

 private:
  NameList list_;
  std::vector<int> rows_;
  std::string last_;
  int last_code_ = -1;
};

/// What a file's format says of its samples, beside what its columns do.
struct FileFacts {
  /// In Hz.
  std::optional<double> rate{};
  /// The time of the first sample, in seconds since 1970, where there is no time column.
  std::optional<double> start{};
  /// The label of all its samples, unless something more exact gives one.
  std::string label{};
  /// Whether each recording is one example.
  bool trials = false;
  /// Whether the file declares its classes, so that letter case tells them apart.
  bool declares_classes = false;
  /// By the channel's name.
  Settings units{};
  /// "iOS" or "Android", if the signs of its accelerations are known to be that system's.
  std::string platform{};
};

struct Table {
  std::vector<std::string> channels;
  Index rows = 0;
  /// Further rows, which held only zeros in place of a sample.
  Index fillers = 0;
  /// [rows, channels]; NaN where a value is missing.
  std::vector<float> values;
  /// In seconds; empty if there is no time column.
  std::vector<double> times;
  /// Seconds in the unit that the time column is written in.
  double time_unit = 1;
  /// With the rate from the format, the preamble or the options.
  FileFacts facts;
  Codes labels;
  Codes subjects;
  /// Rows belong to one recording if they agree in all of these.
  std::vector<Codes> recordings;
  /// Which sensor a row is from, where a file holds several.
  Codes sensors;
  /// The rows that follow a blank row, and those that follow a repeat of the header or a bad row.
  std::vector<Index> after_blank;
  std::vector<Index> after_break;
};

}  // namespace harnn::detail
