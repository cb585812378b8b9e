#pragma once

// Finds what each column of a delimited label file is: from its header, or else from its values.

#include <harnn/data/labels/label_file.hpp>

namespace harnn::detail {

using LabelRows = std::vector<std::vector<std::string>>;

/// Each is a column from 0, or -1.
struct LabelColumns {
  /// A start, perhaps with an end or a duration.
  struct Times {
    Index start = -1;
    Index end = -1;
    Index duration = -1;
  };

  std::vector<std::string> header{};
  std::vector<Times> times{};
  /// Several if ELAN gave each tier a column.
  std::vector<Index> labels{};
  Index date = -1;
  Index recording = -1;
  Index subject = -1;
  Index tier = -1;
  /// Says START, STOP or POINT.
  Index status = -1;
  LabelFile::Origin origin = LabelFile::Origin::unknown;
};

inline std::string_view field_of(const std::vector<std::string>& row, Index column) {
  return column >= 0 && column < std::ssize(row) ? std::string_view(row[column])
                                                 : std::string_view();
}

/// Whether a column has a value, and all of its values pass the test.
template <class Test>
bool column_holds(std::span<const std::vector<std::string>> rows, Index column, const Test& test) {
  Index passed = 0;
  for (const std::vector<std::string>& row : rows) {
    const std::string_view field = field_of(row, column);
    if (word_in(field).empty()) continue;
    if (!test(field)) return false;
    ++passed;
  }
  return passed > 0;
}

inline bool is_time_field(std::string_view field) {
  return parse_time_field(field, false) || parse_time_field(field, true);
}

/// Reads a header. `by_name` says that the file is named, or given, as one of labels.
class LabelHeader {
 public:
  LabelHeader(const std::vector<std::string>& names, std::span<const std::vector<std::string>> rows,
              bool by_name)
      : rows_(rows), by_name_(by_name), columns_{.header = names} {
    boris_ = find({"behavior", "behaviour"}) >= 0 &&
             find({"observationid", "mediafilepath", "mediafilename", "mediafile",
                   "behavioralcategory"}) >= 0;
    elan_ = std::ranges::any_of(
        names, [](const std::string& name) { return name.starts_with("Begin Time - "); });
    if (boris_ || elan_) columns_.origin = LabelFile::Origin::start_of_recording;
    find_times();
    find_words();
  }

  /// Empty unless the header is a label file's.
  std::optional<LabelColumns> columns() const {
    if (columns_.labels.empty() || !find_triads(columns_.header).empty()) return std::nullopt;
    if (columns_.times.empty() && find({"file", "filename", "path", "filepath"}) < 0 && !by_name_)
      return std::nullopt;
    const bool intervals = !columns_.times.empty() && columns_.times[0].end >= 0;
    // Predictions may have a column for the probability of each class.
    const bool predictions = by_name_ && find({"confidence"}) >= 0;
    return boris_ || intervals || predictions || !has_signal() ? std::optional(columns_)
                                                               : std::nullopt;
  }

 private:
  Index width() const { return std::ssize(columns_.header); }

  /// The column with the earliest of these names.
  Index find(std::initializer_list<std::string_view> names) const {
    for (const std::string_view name : names) {
      const auto found = std::ranges::find(columns_.header, name, squash);
      if (found != columns_.header.end()) return found - columns_.header.begin();
    }
    return -1;
  }

  bool holds_times(Index column) const {
    const auto timed = std::ranges::count_if(
        rows_, [&](const auto& row) { return is_time_field(field_of(row, column)); });
    return 2 * timed >= std::ssize(rows_) && timed > 0;
  }

  bool holds_words(Index column) const {
    return std::ranges::any_of(
        rows_, [&](const auto& row) { return content_of(field_of(row, column)) == Content::text; });
  }

  /// Whether a column's values mostly rise.
  bool rises(Index column) const {
    Index falls = 0;
    for (std::size_t row = 1; row < rows_.size(); ++row) {
      const auto before = parse_time_field(field_of(rows_[row - 1], column), false);
      const auto after = parse_time_field(field_of(rows_[row], column), false);
      falls += before && after && after->value < before->value ? 1 : 0;
    }
    return 4 * falls <= std::ssize(rows_);
  }

  void find_times() {
    std::vector<Index> starts;
    std::vector<Index> ends;
    std::vector<Index> durations;
    std::vector<Index> instants;
    for (Index i = 0; i < width(); ++i) {
      const std::string& name = columns_.header[i];
      const std::string base = squash(name);
      if (base == "date" && !holds_times(i)) columns_.date = i;
      if (!holds_times(i) || (boris_ && !is_one_of(name, {"Start (s)", "Stop (s)", "Time"})))
        continue;
      if (has_word(name, {"begin", "onset", "from", "first"}) || base.starts_with("start") ||
          base.ends_with("start")) {
        starts.push_back(i);
      } else if (has_word(name, {"end", "stop", "offset", "to", "finish", "last", "until"}) ||
                 starts_with_any(base, {"end", "stop"})) {
        ends.push_back(i);
      } else if (base.starts_with("dur")) {
        durations.push_back(i);
      } else if ((role_of(name) == ColumnRole::time ||
                  has_word(name, {"sample", "index", "frame"})) &&
                 rises(i)) {
        instants.push_back(i);
      }
    }
    if (starts.empty()) starts = instants;
    for (std::size_t k = 0; k < starts.size(); ++k) {
      columns_.times.push_back(
          {.start = starts[k],
           .end = k < ends.size() ? ends[k] : -1,
           .duration = ends.empty() && k < durations.size() ? durations[k] : -1});
    }
    if (!ends.empty() && ends.size() < starts.size()) columns_.times.resize(ends.size());
  }

  void find_words() {
    columns_.recording = find({"file", "filename", "path", "filepath", "recording", "recordingid",
                               "session", "sessionid", "observationid"});
    // ELAN names its own document there.
    if (elan_) columns_.recording = -1;
    columns_.tier = find({"tier", "tiername"});
    for (Index i = 0; i < width(); ++i) {
      const std::string& name = columns_.header[i];
      if (role_of(name) == ColumnRole::subject && !elan_)
        (boris_ ? columns_.tier : columns_.subject) = i;
      const auto is_status = [](std::string_view field) {
        return is_one_of(lower(field), {"start", "begin", "stop", "end", "point", "state"});
      };
      if (column_holds(rows_, i, is_status)) columns_.status = i;
    }
    find_labels();
  }

  void find_labels() {
    Index label = find({"behavior", "behaviour", "label"});
    for (Index i = 0; i < width() && (label < 0 || (!boris_ && !holds_words(label))); ++i) {
      if (role_of(columns_.header[i]) == ColumnRole::label && !elan_ &&
          (label < 0 || holds_words(i)))
        label = i;
    }
    for (const std::string_view name :
         {"text", "annotation", "event", "tag", "marker", "mark", "name", "state", "value",
          "description", "note", "comment"}) {
      if (const Index i = find({name});
          label < 0 && i >= 0 && i != columns_.status && (holds_words(i) || by_name_))
        label = i;
    }
    if (label >= 0) columns_.labels = {label};
    const bool intervals = !columns_.times.empty() && columns_.times[0].end >= 0;
    for (Index i = 0;
         label < 0 && (intervals || by_name_) && !columns_.times.empty() && i < width(); ++i) {
      const bool taken = i == columns_.recording || i == columns_.subject || i == columns_.tier ||
                         i == columns_.status ||
                         has_word(columns_.header[i], {"file", "participant"});
      if (holds_words(i) && !taken) columns_.labels.push_back(i);
    }
  }

  /// Whether a column of numbers is left that nothing explains.
  bool has_signal() const {
    for (Index i = 0; i < width(); ++i) {
      const std::string& name = columns_.header[i];
      const ColumnRole role = role_of(name);
      const bool counts =
          (role == ColumnRole::bookkeeping || role == ColumnRole::time || name.empty()) && rises(i);
      const bool code = role > ColumnRole::time && role < ColumnRole::bookkeeping;
      const bool timing = std::ranges::count(columns_.times, i, &LabelColumns::Times::start) > 0;
      if (counts || code || timing || i == columns_.labels[0] ||
          has_word(name, {"duration", "confidence"}))
        continue;
      const auto numbers = std::ranges::count_if(
          rows_, [&](const auto& row) { return content_of(field_of(row, i)) == Content::number; });
      // A list of files may say anything about them.
      if (numbers > 0 &&
          (!columns_.times.empty() || columns_.recording < 0 || repeats(columns_.recording)))
        return true;
    }
    return false;
  }

  bool repeats(Index column) const {
    return rows_.size() > 1 && field_of(rows_[0], column) == field_of(rows_[1], column);
  }

  std::span<const std::vector<std::string>> rows_;
  bool by_name_;
  LabelColumns columns_;
  bool boris_ = false;
  bool elan_ = false;
};

/// Whether the rows' intervals follow one another, as the columns of a signal would not.
inline bool are_intervals(std::span<const std::vector<std::string>> rows, Index start, Index end) {
  Index overlaps = 0;
  std::optional<TimeField> before;
  for (const std::vector<std::string>& row : rows) {
    const auto from = parse_time_field(field_of(row, start), false);
    const auto to = parse_time_field(field_of(row, end), false);
    if (from && to && to->value < from->value) return false;
    overlaps += from && before && from->value < before->value ? 1 : 0;
    before = to;
  }
  return 3 * overlaps <= std::ssize(rows);
}

/// Without a header: Audacity's "start end label", ELAN's "tier ... times ... label", "time label",
/// or one label on each line.
inline std::optional<LabelColumns> guess_label_columns(
    std::span<const std::vector<std::string>> rows, bool by_name) {
  Index width = 0;
  for (const std::vector<std::string>& row : rows) width = std::max(width, std::ssize(row));
  std::vector<Index> times;
  std::vector<Index> texts;
  for (Index i = 0; i < width; ++i) {
    if (column_holds(rows, i, is_time_field)) {
      times.push_back(i);
    } else if (column_holds(rows, i, [](std::string_view /*field*/) { return true; })) {
      texts.push_back(i);
    }
  }
  // Labels may be codes, but only the file's name can say so.
  const auto is_code = [](std::string_view field) {
    return parse<Index>(word_in(field)).has_value();
  };
  if (by_name && texts.empty() && !times.empty() && times.size() <= 3 &&
      column_holds(rows, times.back(), is_code)) {
    texts = {times.back()};
    times.pop_back();
  }
  if (texts.empty() || (times.empty() && (!by_name || width > 1))) return std::nullopt;
  LabelColumns columns{.labels = {texts.back()}};
  if (times.empty()) return columns;
  const bool elan = texts[0] < times[0] && texts.back() > times.back() && times.size() > 1;
  if (!elan && (times.size() > 2 || texts.size() > 1)) return std::nullopt;
  if (elan) columns.tier = texts[0];
  // ELAN may give each time in several spellings: all the starts, then all the ends.
  const auto spelling = [&](Index column) {
    const std::string_view field = field_of(rows[0], column);
    return std::pair(std::ranges::count(field, ':'), contains(field, "."));
  };
  const auto same = std::find_if(times.begin() + 1, times.end(), [&](Index column) {
    return spelling(column) == spelling(times[0]);
  });
  const Index end = times.size() == 1 ? -1 : *(same != times.end() ? same : times.begin() + 1);
  columns.times = {{.start = times[0], .end = end}};
  if (end >= 0 ? !are_intervals(rows, times[0], end) && !by_name
               : !are_intervals(rows, times[0], times[0]) || (!by_name && rows.size() > 100))
    return std::nullopt;
  if (elan) columns.origin = LabelFile::Origin::start_of_recording;
  return columns;
}

}  // namespace harnn::detail
