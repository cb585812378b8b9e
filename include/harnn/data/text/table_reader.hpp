#pragma once

// Reads the rows of one delimited text file.

#include <limits>

#include <harnn/data/text/clock.hpp>
#include <harnn/data/text/decode.hpp>
#include <harnn/data/text/table.hpp>

namespace harnn::detail {

class TableReader {
 public:
  TableReader(std::string_view text, const TextOptions& options, Table& table)
      : options_(options),
        table_(table),
        layout_(find_layout(text, options, table.notes)),
        columns_(ColumnRoles(layout_, options).take()),
        calendar_(options.date_order),
        words_(columns_.size()) {
    for (Index i = 0; i < std::ssize(columns_); ++i) {
      const Column& column = columns_[i];
      if (!column.left_out.empty()) continue;
      if (column.role == ColumnRole::channel) channels_.push_back(i);
      if (column.role == ColumnRole::time) clocks_.push_back(i);
      if (column.role > ColumnRole::time) coded_.push_back(i);
      if (column.role <= ColumnRole::time && column.content != Content::empty) needed_ = i + 1;
    }
    require(!channels_.empty(),
            "no column holds a signal; name those that do with --channel-columns");
    stamped_ = !clocks_.empty() && columns_[clocks_[0]].content == Content::stamp;
  }

  void read() {
    const Index lines = line_at(layout_.body, layout_.body.size());
    // Each value takes at least its separator, which bounds what blank lines can reserve.
    table_.values.reserve(std::min(lines * channels_.size(), layout_.body.size()));
    if (!clocks_.empty() && !stamped_)
      table_.times.reserve(std::min<std::size_t>(lines, layout_.body.size() / 4));
    for (Rows rows(layout_.body, layout_.separator, layout_.body_line); rows.next();) {
      if (rows.fields().empty()) {
        mark(table_.after_blank);
      } else if (is_comment(rows.fields()[0]) &&
                 (layout_.contents[0] != Content::text || rows.written() < needed_)) {
        ++comments_;
      } else if (const std::string problem = add(rows); !problem.empty()) {
        reject(rows, problem);
      } else if (pending_ > 0) {
        accept_pending();
      }
    }
    if (table_.rows == 0 || pending_ > most_footer_rows) accept_pending();
    require(table_.rows > 0, "no row could be read");
    finish_channels();
    finish_times();
    finish_words();
    coded_.clear();
    finish_notes();
  }

  /// After `read`, replaces the table's values and times by those of one more line, as of a live
  /// source. False if the line holds no sample.
  bool read_live(std::string_view line, Index number) {
    table_.values.clear();
    table_.times.clear();
    table_.rows = 0;
    Rows rows(line, layout_.separator, number);
    if (!rows.next() || rows.fields().empty() || is_comment(rows.fields()[0])) return false;
    if (const std::string problem = add(rows); !problem.empty()) {
      pending_ = 0;
      reject(rows, problem);
      accept_pending();
      return false;
    }
    if (stamped_) table_.times = calendar_.take();
    for (double& time : table_.times) time *= unit_;
    return true;
  }

  /// Of a header, if there is one.
  bool has_names() const { return layout_.has_header || !options_.columns.empty(); }

 private:
  static constexpr Index most_footer_rows = 10;

  void mark(std::vector<Index>& rows) const {
    if (table_.rows > 0 && (rows.empty() || rows.back() != table_.rows))
      rows.push_back(table_.rows);
  }

  std::string not_a(const char* what, const Rows& rows, Index column) const {
    return text(excerpt(rows.field(column)), " in column '", columns_[column].heading.name,
                "' is not a ", what);
  }

  /// Returns what is wrong with the row, or adds it.
  std::string add(const Rows& rows) {
    if (rows.written() < needed_ || rows.fields().size() > columns_.size()) {
      return text("expected ", columns_.size(), " fields, got ",
                  std::min(rows.written(), std::ssize(rows.fields()) + needed_));
    }
    for (const Index column : channels_) {
      const std::string_view field = rows.field(column);
      const auto value = parse_number(field, layout_.decimal);
      if (!value && !is_missing(field)) return not_a("number", rows, column);
      const bool infinite = value && std::abs(*value) > std::numeric_limits<float>::max();
      infinities_ += infinite ? 1 : 0;
      table_.values.push_back(value && !infinite ? static_cast<float>(*value)
                                                 : std::numeric_limits<float>::quiet_NaN());
    }
    if (!clocks_.empty() && !add_time(rows)) return not_a("time", rows, clocks_.back());
    for (const Index column : coded_) words_[column].add(rows.field(column));
    ++table_.rows;
    return {};
  }

  bool add_time(const Rows& rows) {
    if (!stamped_) {
      const auto time = parse_number(rows.field(clocks_[0]), layout_.decimal);
      if (!time || !(std::abs(*time) < 1e30)) return false;
      table_.times.push_back(*time);
      return true;
    }
    auto stamp = parse_stamp(rows.field(clocks_[0]));
    if (stamp && clocks_.size() > 1) {
      auto other = parse_stamp(rows.field(clocks_[1]));
      if (!other) return false;
      if (other->has_date) std::swap(stamp, other);
      stamp->clock = other->clock;
    }
    return stamp && calendar_.add(*stamp);
  }

  /// Bad rows wait: if no good row follows, they are a footer or a cut-off last row.
  void reject(const Rows& rows, const std::string& problem) {
    table_.values.resize(table_.rows * channels_.size());
    mark(table_.after_break);
    const auto unmarked = [](std::string_view field) {
      return field.starts_with("\xEF\xBB\xBF") ? field.substr(3) : field;
    };
    if (std::ranges::equal(rows.fields(), layout_.header, {}, unmarked)) {
      ++headers_;
    } else if (pending_++ == 0) {
      pending_problem_ = text("line ", rows.line(), ": ", problem);
    }
  }

  void accept_pending() {
    require(options_.skip_bad_rows || pending_ == 0, pending_problem_,
            "; mend it, check --separator and --decimal, or use --skip-bad-rows");
    if (skipped_ == 0) skipped_problem_ = pending_problem_;
    skipped_ += std::exchange(pending_, 0);
  }

  void finish_channels() {
    const Index width = std::ssize(channels_);
    std::vector<Index> kept;
    for (Index k = 0; k < width; ++k) {
      Index row = 0;
      while (row < table_.rows && std::isnan(table_.values[(row * width) + k])) ++row;
      if (row == table_.rows) {
        columns_[channels_[k]].left_out = "it has no values";
        continue;
      }
      kept.push_back(k);
      table_.channels.push_back(columns_[channels_[k]].heading.name);
    }
    require(!kept.empty(), "every value of every channel is missing");
    if (std::ssize(kept) == width) return;
    Index to = 0;
    for (Index row = 0; row < table_.rows; ++row) {
      for (const Index k : kept) table_.values[to++] = table_.values[(row * width) + k];
    }
    table_.values.resize(to);
    std::erase_if(channels_, [&](Index column) { return !columns_[column].left_out.empty(); });
  }

  void finish_times() {
    const auto stated = stated_rate(layout_.preamble);
    table_.rate = stated ? stated : options_.rate;
    if (stamped_) {
      calendar_.settle(table_.notes);
      table_.times = calendar_.take();
    }
    if (!clocks_.empty()) {
      Column& column = columns_[clocks_[0]];
      const double step = typical_step(table_.times);
      const auto unit = stamped_ ? std::optional(1.0) : unit_of(column, step);
      if (step == 0 || !unit) {
        column.left_out = step == 0 ? "a time that never moves" : "a count of samples";
        table_.times.clear();
        clocks_.clear();
        stamped_ = false;
      }
      unit_ = unit.value_or(1);
      for (double& time : table_.times) time *= unit_;
    }
    if (table_.times.empty() && stated)
      table_.notes.push_back(text("the rate of ", *stated, " Hz is from the preamble"));
  }

  /// Empty if the column only counts samples.
  std::optional<double> unit_of(const Column& column, double step) {
    if (options_.time_unit == "samples") return std::nullopt;
    if (!options_.time_unit.empty()) {
      const auto given = time_unit(options_.time_unit);
      require(given.has_value(), "--time-unit takes s, ms, us, ns, min, h, days or samples, got '",
              options_.time_unit, "'");
      return given;
    }
    if (const auto named = time_unit_in(joined(column.heading.own, column.heading.unit))) {
      const Unit shown = calendar_unit(table_.times[0], step).value_or(Unit{*named, ""});
      require(shown.seconds == *named || step * *named >= 5e-4, "from line ", layout_.body_line,
              " the values of '", column.heading.name, "' look like ", shown.name,
              ", against its name; give --time-unit");
      return named;
    }
    const auto guess = guess_unit(table_.times[0], step, table_.rate);
    if (!guess) {
      require(table_.rate && step < 2, "from line ", layout_.body_line, " the column '",
              column.heading.name, "' rises by ", step,
              ", which does not show its unit; give --time-unit s, ms, us, ns or samples");
      return std::nullopt;
    }
    table_.notes.push_back(text("'", column.heading.name, "' names no unit; its values show ",
                                guess->name, " (--time-unit)"));
    return guess->seconds;
  }

  /// Of several columns with one role, that with words, provided that they all say the same.
  Codes take_words(ColumnRole role, const char* flag) {
    Index best = -1;
    for (const Index i : coded_) {
      if (!columns_[i].is(role)) continue;
      if (words_[i].names.empty()) {
        columns_[i].left_out = "it has no values";
        continue;
      }
      Index other = std::exchange(best, i);
      if (other < 0) continue;
      require(words_[other].rows == words_[i].rows, "the columns '", columns_[other].heading.name,
              "' and '", columns_[i].heading.name,
              "' differ, and either could be meant; choose one with ", flag);
      if (columns_[other].content == Content::text || columns_[i].content != Content::text)
        std::swap(best, other);
      columns_[other].left_out = "it repeats '" + columns_[best].heading.name + "'";
    }
    return best < 0 ? Codes() : std::move(words_[best]);
  }

  void finish_words() {
    table_.labels = take_words(ColumnRole::label, "--label-column");
    within("the labels", [&] { limits::classes.check(std::ssize(table_.labels.names)); });
    table_.subjects = take_words(ColumnRole::subject, "--subject-column");
    for (const Index i : coded_) {
      if (columns_[i].role != ColumnRole::recording && columns_[i].role != ColumnRole::sensor)
        continue;
      const std::vector<int>& codes = words_[i].rows;
      Index changes = 0;
      for (std::size_t row = 1; row < codes.size(); ++row)
        changes += codes[row] != codes[row - 1] ? 1 : 0;
      const bool takes_turns =
          changes > 2 * std::ssize(words_[i].names) && 100 * changes > table_.rows;
      if (columns_[i].role == ColumnRole::sensor && takes_turns && !table_.sensors.present()) {
        table_.sensors = std::move(words_[i]);
      } else if (columns_[i].role == ColumnRole::sensor && changes == 0) {
        columns_[i].left_out = "it never changes";
      } else {
        columns_[i].role = ColumnRole::recording;
        table_.recordings.push_back(std::move(words_[i]));
      }
    }
  }

  void finish_notes() {
    constexpr std::array roles{"", "time", "label", "subject", "recording", "sensor"};
    auto& notes = table_.notes;
    if (!layout_.has_header && options_.columns.empty())
      notes.emplace_back("there is no header, so the columns' roles are guesses (--columns)");
    for (const Column& column : columns_) {
      if (!column.left_out.empty()) {
        notes.push_back(text("left out '", column.heading.name, "': ", column.left_out));
      } else if (column.role != ColumnRole::channel) {
        notes.push_back(text("'", column.heading.name, "' is the ",
                             roles.at(static_cast<std::size_t>(column.role))));
      }
    }
    if (pending_ > 0)
      notes.push_back(text("left out the last ", pending_, " row(s), from ", pending_problem_));
    if (skipped_ > 0)
      notes.push_back(text("left out ", skipped_, " bad row(s), the first at ", skipped_problem_));
    if (comments_ > 0) notes.push_back(text("left out ", comments_, " comment line(s)"));
    if (headers_ > 0)
      notes.push_back(text("the header repeats ", headers_, " time(s) among the rows"));
    if (infinities_ > 0) notes.push_back(text(infinities_, " infinite value(s) count as missing"));
  }

  const TextOptions& options_;
  Table& table_;
  Layout layout_;
  std::vector<Column> columns_;
  Calendar calendar_;
  std::vector<Codes> words_;
  std::vector<Index> channels_;
  std::vector<Index> clocks_;
  std::vector<Index> coded_;
  /// A row may leave off fields after this many.
  Index needed_ = 0;
  bool stamped_ = false;
  double unit_ = 1;
  Index pending_ = 0;
  std::string pending_problem_;
  Index skipped_ = 0;
  std::string skipped_problem_;
  Index comments_ = 0;
  Index headers_ = 0;
  Index infinities_ = 0;
};

/// From a file's bytes, plain or gzip.
inline Table read_table(std::string bytes, const TextOptions& options) {
  Table table;
  const std::string text = decode(std::move(bytes), options.encoding, table.notes);
  TableReader(text, options, table).read();
  return table;
}

}  // namespace harnn::detail
