#pragma once

// Gives each column of a table its role: by the options, else by its name, else by what it holds.

#include <harnn/data/text/trends.hpp>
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
  /// Whether it may be one of several 0/1 columns that together give the label.
  bool may_be_one_hot = false;

  bool is(ColumnRole wanted) const { return role == wanted && left_out.empty(); }
};

inline std::string measurement_warning(const std::string& column, const char* outcome) {
  return text(
      warning_prefix, "'", column,
      "' looks like a measurement, and harnn only classifies: it predicts names, not numbers; ",
      outcome);
}

class ColumnRoles {
 public:
  ColumnRoles(const Layout& layout, const TextOptions& options, std::vector<std::string>& notes)
      : layout_(layout), options_(options), notes_(notes), trends_(find_trends(layout)) {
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
    leave_out_raw_twins();
    if (options.label_column.empty() && options.channel_columns.empty()) find_indicators();

    choose(ColumnRole::time, options.time_column, "--time-column");
    choose(ColumnRole::label, options.label_column, "--label-column");
    choose(ColumnRole::subject, options.subject_column, "--subject-column");
    choose(ColumnRole::recording, options.recording_column, "--recording-column");
    choose_channels(options.channel_columns);
    if (!layout.has_header && options.columns.empty()) guess_without_names(options);
    for (Column& column : columns_) {
      if (column.chosen || !column.left_out.empty()) continue;
      if (column.role == ColumnRole::bookkeeping) column.left_out = "an index, counter or status";
      if (column.role == ColumnRole::channel && column.content == Content::text &&
          !column.may_be_one_hot)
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
    if (column.role != ColumnRole::channel && holds_signal(column, trend)) {
      if (column.role == ColumnRole::label && !options_.ignore_labels &&
          options_.label_column.empty()) {
        notes_.push_back(measurement_warning(column.heading.name,
                                             "it is read as a channel (--channel-columns)"));
      }
      column.role = ColumnRole::channel;
    }
    if (column.role == ColumnRole::time && 4 * trend.falls > trend.steps && trend.steps > 8)
      column.left_out = "named like a time, but it does not rise";
    if (column.role == ColumnRole::channel && column.content == Content::number && !axis &&
        !is_kept(column) && is_position_or_battery(column.heading.own, trend)) {
      column.left_out = "position and battery level are not motion (--channel-columns)";
    }
    if (layout_.has_header && column.heading.own.empty() && column.content == Content::number &&
        column.role == ColumnRole::channel) {
      require(i == 0 || i < std::ssize(layout_.header), "line ", layout_.body_line,
              " has more fields than the header has names (", layout_.header.size(),
              "); check --separator and --decimal, or name them all with --columns");
      if (i == 0 && trend.whole) column.role = ColumnRole::bookkeeping;
    }
  }

  /// Whether a column's values are a signal's, though its name suggests something else.
  static bool holds_signal(const Column& column, const Trend& trend) {
    if (column.content != Content::number) return false;
    const std::string name = squash(column.heading.own);
    const bool many_values = !trend.whole || trend.high - trend.low > 8;
    // A lone "t" may be a temperature.
    if (column.role == ColumnRole::time)
      return name.size() == 1 && !trend.whole && trend.wanders() && 3 * trend.falls > trend.steps;
    if (column.role == ColumnRole::bookkeeping) {
      const bool code = contains(name, "checksum") || contains(name, "status") ||
                        contains(name, "flag") || name == "id";
      return trend.wanders() && (code ? !trend.whole : many_values) &&
             2 * trend.rises_by_one < trend.steps;
    }
    // Labels and the like are words or codes, which rarely change.
    if (!trend.whole) return 4 * (trend.rises + trend.falls) > trend.steps;
    return trend.wanders() && trend.high - trend.low > 50 && column.role != ColumnRole::subject &&
           column.role != ColumnRole::recording && column.role != ColumnRole::sensor;
  }

  static bool is_position_or_battery(const std::string& name, const Trend& trend) {
    const bool steady = !trend.wanders() || trend.high - trend.low < 0.02 * std::abs(trend.high);
    return names_position_or_battery(name) || (may_name_position_or_battery(name) && steady);
  }

  /// A kept channel's name may have a sensor's in front.
  bool is_kept(const Column& column) const {
    return std::ranges::any_of(options_.keep_channels, [&](const std::string& name) {
      return squash(name) == squash(column.heading.name) ||
             name.ends_with(' ' + column.heading.name);
    });
  }

  /// Some devices save each column twice, in the sensor's counts and in real units.
  void leave_out_raw_twins() {
    const auto before = [](const Column& column, std::initializer_list<std::string_view> marks) {
      std::vector<std::string> parts = words(column.heading.name);
      const auto mark = std::ranges::find_if(
          parts, [&](const std::string& word) { return is_one_of(word, marks); });
      return mark == parts.end() ? "" : join(std::span(parts.begin(), mark));
    };
    std::set<std::string> calibrated;
    for (const Column& column : columns_) calibrated.insert(before(column, {"cal", "calibrated"}));
    for (Column& column : columns_) {
      const std::string stem = before(column, {"raw", "uncal", "uncalibrated"});
      const bool kept = std::ranges::count(options_.keep_channels, column.heading.name) > 0;
      if (!stem.empty() && calibrated.contains(stem) && !kept)
        column.left_out = "it has a calibrated twin";
    }
  }

  /// Marks the 0/1 columns, if there are several and no other column gives the label. Whether they
  /// are one-hot shows only once all rows are read.
  void find_indicators() {
    std::vector<Index> found;
    for (Index i = 0; i < std::ssize(columns_); ++i) {
      const Column& column = columns_[i];
      const std::string name = squash(column.heading.own);
      // A class may be called "run", and its column may end in "label".
      const bool free =
          column.is(ColumnRole::channel) || name == "run" ||
          (column.is(ColumnRole::label) && name.ends_with("label") && name != "label");
      const bool axis = std::ranges::any_of(
          triads_, [&](const Triad& triad) { return std::ranges::count(triad.channels, i) > 0; });
      const bool binary = trends_[i].binary && trends_[i].steps > 0;
      if (free && binary && !name.empty() && (!axis || contains(name, "label"))) {
        found.push_back(i);
      } else if (column.is(ColumnRole::label) && column.content != Content::empty) {
        return;
      }
    }
    for (const Index i : found.size() > 1 ? found : std::vector<Index>()) {
      columns_[i].role = ColumnRole::channel;
      columns_[i].may_be_one_hot = true;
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
    // A count of clock ticks has no known unit.
    if (has_word(names_[i], {"raw", "uncal", "tick", "ticks"})) return trends_[i].rises > 0 ? 1 : 0;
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
  const TextOptions& options_;
  std::vector<std::string>& notes_;
  std::vector<Trend> trends_;
  std::vector<std::string> names_;
  std::vector<Triad> triads_;
  std::vector<Column> columns_;
};

}  // namespace harnn::detail
