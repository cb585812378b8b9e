#pragma once

// Reads the rows of delimited text, all at once or a piece at a time.

#include <limits>

#include <harnn/data/text/one_hot.hpp>
#include <harnn/data/text/stated_units.hpp>
#include <harnn/data/text/time_column.hpp>
#include <harnn/data/text/word_columns.hpp>

namespace harnn::detail {

class TableReader {
 public:
  /// Finds the layout and the columns' roles, but reads no rows yet.
  explicit TableReader(TableText source)
      : source_(std::move(source)),
        notes_(*source_.notes),
        layout_(find_layout(source_.opening, source_.options, source_.first_line, notes_)),
        columns_(ColumnRoles(layout_, source_.options, notes_).take()),
        times_(columns_, layout_, source_.options),
        words_(columns_, source_.options, source_.facts.declares_classes),
        line_(layout_.body_line) {
    for (Index i = 0; i < std::ssize(columns_); ++i) {
      const Column& column = columns_[i];
      if (column.is(ColumnRole::channel)) channels_.push_back(i);
      if (column.left_out.empty() && column.role <= ColumnRole::time &&
          column.content != Content::empty)
        needed_ = i + 1;
    }
    if (channels_.empty())
      throw NoSignal("no column holds a signal; name those that do with --channel-columns");
    FileFacts& facts = source_.facts;
    std::vector<Heading> headings;
    for (const Index column : channels_) headings.push_back(columns_[column].heading);
    facts.units.merge(stated_units(headings, layout_.preamble));
    stated_rate_ = stated_rate(layout_.preamble);
    if (!facts.rate) facts.rate = stated_rate_ ? stated_rate_ : source_.options.rate;
    if (!facts.start) facts.start = stated_start(layout_.preamble, source_.options.date_order);
  }
  TableReader(const TableReader&) = delete;
  TableReader& operator=(const TableReader&) = delete;

  /// Every row. Channels without values are left out, and one-hot columns become the labels.
  /// `bytes` is the size of the file, by which memory is reserved.
  Table read_all(Index bytes) {
    const auto pieces = 1.05 * std::max(1.0, static_cast<double>(bytes) /
                                                 static_cast<double>(source_.opening.size()));
    // Each value takes at least its separator, which bounds what blank lines can reserve.
    const Index lines = std::min(line_at(layout_.body, layout_.body.size()),
                                 std::ssize(layout_.body) / std::ssize(channels_) + 1);
    const auto rows = static_cast<std::size_t>(pieces * static_cast<double>(lines));
    table_.values.reserve(rows * channels_.size());
    times_.reserve(rows);
    while (parse_piece()) {
    }
    check_end();
    Table table = take(true);
    leave_out_channels(table);
    return table;
  }

  /// The rows of the next piece, with every channel. The first piece settles the time's unit and
  /// the columns' roles. Empty after the last.
  std::optional<Table> read_piece() {
    while (table_.rows == 0 && parse_piece()) {
    }
    if (table_.rows > 0) return take();
    check_end();
    return std::nullopt;
  }

  /// After `read_piece`, the rows of one more line of a live source.
  Table read_line(std::string_view line) {
    const Index number = line_;
    parse(source_.rewrite ? source_.rewrite(line) : line);
    line_ = number + 1;
    accept_pending();
    return take();
  }

  /// Reads as far as it takes to tell day from month, and returns the order for --date-order. It is
  /// empty if the opening leaves no doubt. The reader is of no use afterwards.
  std::string find_date_order(std::vector<std::string>& notes) {
    Calendar& calendar = times_.calendar();
    if (!parse_piece() || !calendar.is_open()) return "";
    do {
      calendar.take();
      words_.take(table_, false, notes_);
      table_ = {};
    } while (calendar.is_open() && parse_piece());
    return calendar.settle(notes);
  }

  /// Of a header, if there is one.
  bool has_names() const { return layout_.has_header || !source_.options.columns.empty(); }

  /// What was guessed and what was left out, so far.
  std::vector<std::string> notes() const {
    constexpr std::array roles{"", "time", "label", "subject", "recording", "sensor"};
    std::vector<std::string> notes = notes_;
    if (!times_.present() && stated_rate_)
      notes.push_back(text("the rate of ", *stated_rate_, " Hz is from the preamble"));
    if (!has_names())
      notes.emplace_back("there is no header, so the columns' roles are guesses (--columns)");
    for (const Column& column : columns_) {
      if (!column.left_out.empty()) {
        notes.push_back(text("left out '", column.heading.name, "': ", column.left_out));
      } else if (column.role != ColumnRole::channel) {
        notes.push_back(text("'", column.heading.name, "' is the ",
                             roles.at(static_cast<std::size_t>(column.role))));
      }
    }
    if (cut_short_) notes.emplace_back("left out the first row, whose start is missing");
    if (pending_ > 0)
      notes.push_back(text("left out the last ", pending_, " row(s), from ", pending_problem_));
    if (skipped_ > 0)
      notes.push_back(text("left out ", skipped_, " bad row(s), the first at ", skipped_problem_));
    if (comments_ > 0) notes.push_back(text("left out ", comments_, " comment line(s)"));
    if (remarks_ > 0)
      notes.push_back(text("left out ", remarks_, " line(s) of text among the rows, the first at ",
                           first_remark_));
    if (fillers_ > 0)
      notes.push_back(
          text("left out ", fillers_, " filler row(s), whose time and values are all 0"));
    if (untimed_ > 0)
      notes.push_back(text(warning_prefix, "left out ", untimed_, " row(s) that have no time"));
    if (headers_ > 0)
      notes.push_back(text("the header repeats ", headers_, " time(s) among the rows"));
    if (infinities_ > 0) notes.push_back(text(infinities_, " infinite value(s) count as missing"));
    return notes;
  }

 private:
  static constexpr Index most_footer_rows = 10;

  /// False at the end of the text.
  bool parse_piece() {
    if (!std::exchange(opened_, true)) {
      parse(layout_.body);
      return true;
    }
    const std::string piece = source_.next();
    parse(source_.rewrite ? source_.rewrite(piece) : piece);
    return !piece.empty();
  }

  void parse(std::string_view piece) {
    Rows rows(piece, layout_.separator, line_);
    while (rows.next()) {
      if (rows.fields().empty()) {
        mark(table_.after_blank);
      } else if (is_divider(rows.fields())) {
        mark(table_.after_blank);
        mark(table_.after_break);
      } else if (is_comment(rows.fields()[0]) &&
                 (layout_.contents[0] != Content::text || rows.written() < needed_)) {
        ++comments_;
      } else if (const std::string problem = add(rows); !problem.empty()) {
        reject(rows, problem);
      } else if (pending_ > 0) {
        accept_pending();
      }
    }
    line_ = rows.next_line();
  }

  void mark(std::vector<Index>& rows) const {
    if (taken_ + table_.rows > 0 && (rows.empty() || rows.back() != table_.rows))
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
    if (times_.present() && rows.field(times_.column()).size() <= 4 &&
        !std::ranges::any_of(rows.field(times_.column()), is_digit) &&
        is_missing(rows.field(times_.column()))) {
      ++untimed_;
      return {};
    }
    bool zeros = true;
    for (const Index column : channels_) {
      const std::string_view field = rows.field(column);
      auto value = parse_number(field, layout_.decimal);
      if (!value && columns_[column].may_be_one_hot) value = parse_reading(field, layout_.decimal);
      if (!value && !is_missing(field)) return not_a("number", rows, column);
      const bool infinite = value && std::abs(*value) > std::numeric_limits<float>::max();
      infinities_ += infinite ? 1 : 0;
      zeros = zeros && value == 0;
      table_.values.push_back(value && !infinite ? static_cast<float>(*value)
                                                 : std::numeric_limits<float>::quiet_NaN());
    }
    if (zeros && times_.present() && times_.is_reset(rows)) {
      table_.values.resize(table_.rows * channels_.size());
      ++fillers_;
      return {};
    }
    if (times_.present() && !times_.add(rows)) return not_a("time", rows, times_.column());
    words_.add(rows);
    ++table_.rows;
    return {};
  }

  /// Bad rows wait: if no good row follows, they are a footer or a cut-off last row.
  void reject(const Rows& rows, const std::string& problem) {
    table_.values.resize(table_.rows * channels_.size());
    mark(table_.after_break);
    const auto unmarked = [](std::string_view field) {
      return field.starts_with("\xEF\xBB\xBF") ? field.substr(3) : field;
    };
    const auto is_words = [](std::string_view field) {
      return content_of(field) == Content::text && !is_mostly_digits(field);
    };
    if (std::ranges::equal(rows.fields(), layout_.header, {}, unmarked)) {
      ++headers_;
    } else if (rows.written() < needed_ && std::ranges::all_of(rows.fields(), is_words)) {
      // A device's own messages part its repetitions, as blank rows do.
      mark(table_.after_blank);
      if (remarks_++ == 0)
        first_remark_ = text("line ", rows.line(), ": ", excerpt(trim(rows.source())));
    } else if (rows.written() < needed_ && rows.line() == layout_.body_line &&
               !layout_.has_header) {
      cut_short_ = true;
    } else if (pending_++ == 0) {
      pending_problem_ = text("line ", rows.line(), ": ", problem);
    }
  }

  void accept_pending() {
    require(source_.options.skip_bad_rows || pending_ == 0, pending_problem_,
            "; mend it, check --separator and --decimal, or use --skip-bad-rows");
    if (skipped_ == 0) skipped_problem_ = pending_problem_;
    skipped_ += std::exchange(pending_, 0);
  }

  void check_end() {
    if (taken_ + table_.rows == 0 || pending_ > most_footer_rows) accept_pending();
    require(taken_ + table_.rows > 0, "no row could be read");
    require(untimed_ <= taken_ + table_.rows, untimed_,
            " rows have no time, which is most of them; use another --time-column, or "
            "--time-column none with --rate");
  }

  Table take(bool whole = false) {
    Table table = std::exchange(table_, {});
    // A mark after the last row is about the first row of the next piece.
    if (!table.after_blank.empty() && table.after_blank.back() == table.rows)
      table_.after_blank = {0};
    if (!table.after_break.empty() && table.after_break.back() == table.rows)
      table_.after_break = {0};
    for (const Index column : channels_) table.channels.push_back(columns_[column].heading.name);
    const FileFacts& facts = table.facts = source_.facts;
    table.times = times_.take(facts.rate, notes_);
    table.time_unit = times_.unit();
    for (Index row = std::ssize(table.times); source_.timed_by_facts && row < table.rows; ++row)
      table.times.push_back(facts.start.value_or(0) +
                            (static_cast<double>(taken_ + row) / facts.rate.value_or(1)));
    words_.take(table, whole, notes_);
    taken_ += table.rows;
    table.fillers = fillers_;
    return table;
  }

  void leave_out_channels(Table& table) {
    const Index width = std::ssize(channels_);
    std::vector<Index> one_hot;
    for (Index k = 0; k < width; ++k) {
      if (columns_[channels_[k]].may_be_one_hot) one_hot.push_back(k);
    }
    const bool needed = std::ranges::any_of(one_hot, [&](Index k) {
      return std::ranges::count(source_.options.keep_channels, table.channels[k]) > 0;
    });
    one_hot = needed || source_.options.ignore_labels ? std::vector<Index>()
                                                      : take_one_hot(table, one_hot, notes_);
    std::vector<Index> kept;
    for (Index k = 0; k < width; ++k) {
      Column& column = columns_[channels_[k]];
      Index row = 0;
      while (row < table.rows && std::isnan(table.values[(row * width) + k])) ++row;
      if (std::ranges::count(one_hot, k) > 0) continue;
      if (row == table.rows) column.left_out = "it has no values";
      if (column.may_be_one_hot && column.content == Content::text) column.left_out = "text";
      if (column.left_out.empty()) kept.push_back(k);
    }
    require(!kept.empty(), "every value of every channel is missing");
    if (std::ssize(kept) < width) keep_columns(table.values, table.channels, kept);
  }

  TableText source_;
  std::vector<std::string>& notes_;
  Layout layout_;
  std::vector<Column> columns_;
  TimeColumn times_;
  WordColumns words_;
  std::vector<Index> channels_;
  std::optional<double> stated_rate_;
  /// A row may leave off fields after this many.
  Index needed_ = 0;

  /// The rows that have been parsed but not yet taken, and the count of those that have.
  Table table_;
  Index taken_ = 0;
  Index line_;
  bool opened_ = false;

  Index pending_ = 0;
  std::string pending_problem_;
  Index skipped_ = 0;
  std::string skipped_problem_;
  Index remarks_ = 0;
  std::string first_remark_;
  Index comments_ = 0;
  Index headers_ = 0;
  Index fillers_ = 0;
  Index untimed_ = 0;
  Index infinities_ = 0;
  bool cut_short_ = false;
};

}  // namespace harnn::detail
