#pragma once

#include <harnn/data/text/columns.hpp>

namespace harnn::detail {

/// Whether a label column holds amounts, such as speeds or heart rates, and not codes.
inline bool holds_measurements(const CodeReader& column) {
  std::vector<double> values;
  Index fractions = 0;
  for (const std::string& name : column.names()) {
    const auto value = parse_number(name, Decimal::either);
    if (!value) return false;
    values.push_back(*value);
    fractions += *value != std::floor(*value) ? 1 : 0;
  }
  if (fractions >= 3) return true;
  // Whole numbers are amounts if there are many, and they creep up and down.
  Index changes = 0;
  Index small_rises = 0;
  Index small_falls = 0;
  const std::vector<int>& rows = column.rows();
  for (std::size_t i = 1; i < rows.size(); ++i) {
    if (rows[i] == rows[i - 1] || rows[i] < 0 || rows[i - 1] < 0) continue;
    const double step = values[rows[i]] - values[rows[i - 1]];
    ++changes;
    if (std::abs(step) <= 3) ++(step > 0 ? small_rises : small_falls);
  }
  return values.size() > 20 && 4 * std::min(small_rises, small_falls) > changes;
}

/// Reads a table's labels, subjects, recordings and sensors.
class WordColumns {
 public:
  WordColumns(std::vector<Column>& columns, const TextOptions& options, bool declared_classes)
      : columns_(columns) {
    const CaseMatters of_labels = declared_classes ? CaseMatters::always : CaseMatters::of_letters;
    for (Index i = 0; i < std::ssize(columns); ++i) {
      const Column& column = columns[i];
      CaseMatters rule = column.role == ColumnRole::subject ? CaseMatters::never : of_labels;
      if (options.as_in_version_2 && !declared_classes && column.role > ColumnRole::subject)
        rule = CaseMatters::as_in_version_2;
      words_.emplace_back(rule);
      const bool ignored = options.ignore_labels && column.role == ColumnRole::label;
      if (column.left_out.empty() && column.role > ColumnRole::time && !ignored)
        places_.push_back(i);
    }
  }

  void add(const Rows& rows) {
    for (const Index column : places_) words_[column].add(rows.field(column));
  }

  /// Gives the table the rows since the last call. The first call settles which columns are used,
  /// and `whole` says that no rows will follow.
  void take(Table& table, bool whole, std::vector<std::string>& notes) {
    if (!std::exchange(settled_, true)) settle(table.rows, whole, notes);
    for (const Index i : places_) {
      const ColumnRole role = columns_[i].role;
      if (role == ColumnRole::label) table.labels = words_[i].take();
      if (role == ColumnRole::subject) table.subjects = words_[i].take();
      if (role == ColumnRole::sensor) table.sensors = words_[i].take();
      if (role == ColumnRole::recording) table.recordings.push_back(words_[i].take());
      if (i == steady_ && !table.recordings.back().names.empty())
        table.recordings.back().names[0].clear();
    }
    within("the labels", [&] { limits::classes.check(std::ssize(table.labels.names)); });
  }

 private:
  void settle(Index rows, bool whole, std::vector<std::string>& notes) {
    for (const Index i : places_) {
      Column& column = columns_[i];
      if (column.role != ColumnRole::label || !holds_measurements(words_[i])) continue;
      const bool insisted = column.chosen && words_[i].names().size() <= 50;
      notes.push_back(measurement_warning(column.heading.name,
                                          insisted ? "each of its values is a class"
                                                   : "put its values into a few named classes, or "
                                                     "take each as a class with --label-column"));
      if (!insisted) column.left_out = "it looks like a measurement";
    }
    keep_one(ColumnRole::label, "--label-column");
    keep_one(ColumnRole::subject, "--subject-column");
    bool has_sensors = false;
    for (const Index i : places_) {
      if (columns_[i].role == ColumnRole::sensor) settle_sensor(i, rows, whole, has_sensors);
    }
    std::erase_if(places_, [&](Index i) { return !columns_[i].left_out.empty(); });
    for (const Index i : places_)
      notes.insert(notes.end(), words_[i].notes().begin(), words_[i].notes().end());
  }

  /// Of several columns with one role, keeps that with words, provided that they all say the same.
  void keep_one(ColumnRole role, const char* flag) {
    Index best = -1;
    for (const Index i : places_) {
      if (!columns_[i].is(role)) continue;
      if (words_[i].names().empty()) {
        columns_[i].left_out = "it has no values";
        continue;
      }
      Index other = std::exchange(best, i);
      if (other < 0) continue;
      require(words_[other].rows() == words_[i].rows(), "the columns '",
              columns_[other].heading.name, "' and '", columns_[i].heading.name,
              "' differ, and either could be meant; choose one with ", flag);
      if (columns_[other].content == Content::text || columns_[i].content != Content::text)
        std::swap(best, other);
      columns_[other].left_out = "it repeats '" + columns_[best].heading.name + "'";
    }
  }

  /// A column such as "device" names sensors if its values take turns, or are sensors' names.
  /// Otherwise it tells recordings apart.
  void settle_sensor(Index i, Index rows, bool whole, bool& has_sensors) {
    const std::vector<int>& codes = words_[i].rows();
    const std::vector<std::string>& names = words_[i].names();
    Index changes = 0;
    for (std::size_t row = 1; row < codes.size(); ++row)
      changes += codes[row] != codes[row - 1] ? 1 : 0;
    const bool takes_turns = changes > 2 * std::ssize(names) && 100 * changes > rows;
    const bool named =
        std::ranges::any_of(names,
                            [](const std::string& name) { return is_sensor_word(lower(name)); }) &&
        std::ranges::any_of(columns_,
                            [](const Column& column) { return column.is(ColumnRole::time); });
    if (changes == 0 && whole) {
      columns_[i].left_out = "it never changes";
    } else if (changes > 0 && (takes_turns || named) && !has_sensors) {
      has_sensors = true;
    } else {
      if (changes == 0) steady_ = i;
      columns_[i].role = ColumnRole::recording;
    }
  }

  std::vector<Column>& columns_;
  std::vector<CodeReader> words_;
  std::vector<Index> places_;
  /// A column that had one value in the first piece. That value is no part of a name.
  Index steady_ = -1;
  bool settled_ = false;
};

}  // namespace harnn::detail
