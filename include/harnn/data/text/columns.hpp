#pragma once

// Gives each column of a table its role: by the options, else by its name, else by what it holds.

#include <harnn/data/text/layout.hpp>
#include <harnn/signal/channel_roles.hpp>

namespace harnn::detail {

struct Column {
  Heading heading;
  Content content = Content::empty;
  ColumnRole role = ColumnRole::channel;
  /// Whether an option gave the role.
  bool chosen = false;
  /// Why it is left out; empty if it is not.
  std::string left_out{};

  bool is(ColumnRole wanted) const { return role == wanted && left_out.empty(); }
};

/// How a column's first numbers move from row to row.
struct Trend {
  Index steps = 0;
  Index rises = 0;
  Index falls = 0;
  Index rises_by_one = 0;
  bool whole = true;

  bool counts() const { return whole && steps >= 3 && 10 * rises_by_one >= 9 * steps; }
  bool climbs() const { return steps >= 3 && 10 * rises >= 9 * steps; }
  bool stays() const { return whole && 20 * (rises + falls) <= steps; }
};

inline std::vector<Trend> find_trends(const Layout& layout) {
  std::vector<Trend> trends(layout.contents.size());
  std::vector<std::optional<double>> previous(trends.size());
  Rows rows(layout.body, layout.separator);
  for (int row = 0; row < 400 && rows.next(); ++row) {
    for (Index i = 0; i < std::ssize(trends); ++i) {
      const auto value = parse_number(rows.field(i), layout.decimal);
      if (!value || std::isnan(*value)) continue;
      Trend& trend = trends[i];
      trend.whole = trend.whole && *value == std::floor(*value);
      const auto before = std::exchange(previous[i], value);
      if (!before) continue;
      ++trend.steps;
      trend.rises += *value > *before ? 1 : 0;
      trend.falls += *value < *before ? 1 : 0;
      trend.rises_by_one += *value == *before + 1 ? 1 : 0;
    }
  }
  return trends;
}

class ColumnRoles {
 public:
  ColumnRoles(const Layout& layout, const TextOptions& options)
      : layout_(layout), trends_(find_trends(layout)) {
    std::vector<Heading> headings = given_headings(options.columns);
    make_distinct(headings);
    for (std::size_t i = 0; i < headings.size(); ++i) {
      names_.push_back(headings[i].name);
      columns_.push_back(
          {.heading = headings[i],
           .content = i < layout.contents.size() ? layout.contents[i] : Content::empty});
    }
    trends_.resize(columns_.size());
    triads_ = find_triads(names_);
    for (Index i = 0; i < std::ssize(columns_); ++i) guess(i);

    choose(ColumnRole::time, options.time_column, "--time-column");
    choose(ColumnRole::label, options.label_column, "--label-column");
    choose(ColumnRole::subject, options.subject_column, "--subject-column");
    choose(ColumnRole::recording, options.recording_column, "--recording-column");
    choose_channels(options.channel_columns);
    if (!layout.has_header && options.columns.empty()) guess_without_names(options);
    for (Column& column : columns_) {
      if (column.chosen || !column.left_out.empty()) continue;
      if (column.role == ColumnRole::bookkeeping) column.left_out = "an index, counter or status";
      if (column.role == ColumnRole::channel && column.content == Content::text)
        column.left_out = "text";
    }
    keep_one_time();
  }

  std::vector<Column> take() { return std::move(columns_); }

 private:
  std::vector<Heading> given_headings(const std::vector<std::string>& names) const {
    if (names.empty()) return layout_.headings;
    require(names.size() >= layout_.contents.size(), "line ", layout_.body_line, " has ",
            layout_.contents.size(), " columns, but --columns names ", names.size());
    std::vector<Heading> headings;
    for (const std::string& name : names)
      headings.push_back({.name = name == "-" ? "" : name, .own = name});
    return headings;
  }

  void guess(Index i) {
    Column& column = columns_[i];
    const Trend& trend = trends_[i];
    const bool axis = std::ranges::any_of(
        triads_, [&](const Triad& triad) { return std::ranges::count(triad.channels, i) > 0; });
    column.role = axis ? ColumnRole::channel : role_of(column.heading.own);
    if (column.heading.own == "-") column.left_out = "by --columns";
    if (column.role == ColumnRole::channel && column.content == Content::stamp)
      column.role = ColumnRole::time;
    if (column.role == ColumnRole::channel && !axis && trend.counts() && columns_.size() > 1)
      column.role = ColumnRole::bookkeeping;
    if (column.role == ColumnRole::time && 4 * trend.falls > trend.steps && trend.steps > 8)
      column.left_out = "named like a time, but it does not rise";
    // Labels and the like are words or codes. Fractions under such a name are measurements.
    if (column.role > ColumnRole::time && column.role < ColumnRole::bookkeeping && !trend.whole &&
        4 * (trend.rises + trend.falls) > trend.steps) {
      column.role = ColumnRole::channel;
    }
    if (layout_.has_header && column.heading.own.empty() && column.content == Content::number &&
        column.role == ColumnRole::channel) {
      require(i == 0 || i < std::ssize(layout_.header), "line ", layout_.body_line,
              " has more fields than the header has names (", layout_.header.size(),
              "); check --separator and --decimal, or name them all with --columns");
      if (i == 0 && trend.whole) column.role = ColumnRole::bookkeeping;
    }
  }

  Column& named(const std::string& name, const char* flag) {
    if (const auto index = find_name(names_, name)) return columns_[*index];
    const Index number = parse<Index>(name).value_or(0);
    require(number >= 1 && number <= std::ssize(columns_), flag, ": there is no column '", name,
            "'; the columns are: ", join(names_));
    return columns_[number - 1];
  }

  void choose(ColumnRole role, const std::string& name, const char* flag) {
    if (name.empty()) return;
    for (Column& column : columns_) {
      if (column.role == role) column.left_out = text("by ", flag);
    }
    if (name != "none") set(named(name, flag), role);
  }

  static void set(Column& column, ColumnRole role) {
    column.role = role;
    column.chosen = true;
    column.left_out.clear();
  }

  void choose_channels(const std::vector<std::string>& names) {
    for (Column& column : columns_) {
      if (!names.empty() && column.role == ColumnRole::channel)
        column.left_out = "by --channel-columns";
    }
    for (const std::string& name : names)
      set(named(name, "--channel-columns"), ColumnRole::channel);
  }

  bool has(ColumnRole role) const {
    return std::ranges::any_of(columns_, [&](const Column& column) { return column.is(role); });
  }

  /// Words are the label, a climbing number the time, and a steady code before the channels the
  /// subject.
  void guess_without_names(const TextOptions& options) {
    const auto open = [&](Index i) {
      return !columns_[i].chosen && columns_[i].is(ColumnRole::channel);
    };
    const auto doubt = [&](Index i, const char* what) {
      fail("there is no header, and from line ", layout_.body_line, " column ", i + 1, " holds ",
           what, "; name the columns with --columns, as in --columns subject,label,time,x,y,z");
    };
    const bool fractions =
        std::ranges::any_of(trends_, [](const Trend& trend) { return !trend.whole; });
    for (Index i = 0; i < std::ssize(columns_); ++i) {
      if (!open(i) || columns_[i].content != Content::text || !options.label_column.empty())
        continue;
      if (has(ColumnRole::label))
        doubt(i, "words, like an earlier one, so either may be the label");
      columns_[i].role = ColumnRole::label;
    }
    bool leading = true;
    for (Index i = 0; i < std::ssize(columns_); ++i) {
      if (!open(i) || columns_[i].content != Content::number) continue;
      if (leading && trends_[i].climbs() && !has(ColumnRole::time) && options.time_column.empty() &&
          i + 1 < std::ssize(columns_)) {
        columns_[i].role = ColumnRole::time;
      } else if (trends_[i].stays() && trends_[i].steps >= 20 &&
                 (fractions || i == 0 || i + 1 == std::ssize(columns_))) {
        if (!leading || !has(ColumnRole::label) || has(ColumnRole::subject))
          doubt(i, "a steady code that may be a label, a subject or a channel");
        columns_[i].role = ColumnRole::subject;
      } else {
        leading = false;
      }
    }
  }

  /// Negative for what cannot serve as a clock.
  int clock_rank(Index i, const Stamp& first) const {
    if (columns_[i].content == Content::stamp) return first.has_clock ? 3 : 0;
    if (columns_[i].content != Content::number) return -1;
    if (trends_[i].climbs()) return 4;
    return trends_[i].rises > 0 ? 2 : 0;
  }

  /// Of several clocks, the first that moves on every row, or else the first that moves at all.
  /// A column of bare dates stays beside a column of times of day.
  void keep_one_time() {
    Rows first(layout_.body, layout_.separator);
    first.next();
    const auto stamp = [&](Index i) { return parse_stamp(first.field(i)).value_or(Stamp{}); };
    Index best = -1;
    int best_rank = -1;
    for (Index i = 0; i < std::ssize(columns_); ++i) {
      if (!columns_[i].is(ColumnRole::time)) continue;
      const int rank = clock_rank(i, stamp(i));
      if (rank > best_rank || columns_[i].chosen) std::tie(best, best_rank) = std::pair(i, rank);
    }
    bool wants_date = best >= 0 && stamp(best).has_clock && !stamp(best).has_date;
    for (Index i = 0; i < std::ssize(columns_); ++i) {
      if (i == best || !columns_[i].is(ColumnRole::time)) continue;
      if (stamp(i).has_date && !stamp(i).has_clock && std::exchange(wants_date, false)) continue;
      require(best >= 0 || columns_[i].content == Content::empty, "line ", layout_.body_line, ": ",
              excerpt(first.field(i)), " in column '", names_[i],
              "' is not a time in any known spelling; use --time-column none with --rate");
      columns_[i].left_out = best >= 0 ? "another time (--time-column)" : "empty";
    }
  }

  const Layout& layout_;
  std::vector<Trend> trends_;
  std::vector<std::string> names_;
  std::vector<Triad> triads_;
  std::vector<Column> columns_;
};

}  // namespace harnn::detail
