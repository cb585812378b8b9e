#pragma once

// Label files that are delimited text: those of phone apps, Audacity, ELAN and BORIS, and lists
// that people type.

#include <map>

#include <harnn/data/labels/label_columns.hpp>

namespace harnn::detail {

/// A label file's rows below its header, and what their columns are.
struct LabelTable {
  LabelRows rows;
  LabelColumns columns;
};

/// The first `most` rows that are not blank, comments, or Audacity's frequency ranges.
inline LabelRows label_rows(std::string_view text, char separator, Index most) {
  LabelRows all;
  for (Rows rows(text, separator); std::ssize(all) < most && rows.next();) {
    if (is_divider(rows.fields()) || rows.field(0) == "\\" ||
        (is_comment(rows.field(0)) && !all.empty()))
      continue;
    all.emplace_back(rows.fields().begin(), rows.fields().end());
  }
  return all;
}

/// The separators to try, those in the most lines first. A mark in only a few is part of a label,
/// or else of a short table under a long preamble.
inline std::string label_separators(std::string_view text) {
  std::vector<std::string_view> lines = split(text.substr(0, 1 << 14), '\n');
  std::erase_if(lines, [](std::string_view line) { return trim(line).empty(); });
  const auto lines_with = [&](char mark) {
    return std::ranges::count_if(lines,
                                 [&](std::string_view line) { return contains(line, {&mark, 1}); });
  };
  std::string marks = "\t;,|";
  std::erase_if(marks, [&](char mark) { return lines_with(mark) == 0; });
  const bool spaced = std::ranges::none_of(
      marks, [&](char mark) { return mark != '|' && 2 * lines_with(mark) > std::ssize(lines); });
  if (spaced) marks += ' ';
  const std::string usual_order = marks;
  std::ranges::sort(marks, {}, [&](char mark) {
    // Spaces stand in the prose of a preamble too, so they count only if every line has one.
    const auto count = lines_with(mark);
    return std::pair(mark != ' ' || count == std::ssize(lines) ? -count : 0,
                     usual_order.find(mark));
  });
  return marks;
}

/// Empty if the text is not a table of labels. Only `most` rows are read.
inline std::optional<LabelTable> find_label_table(std::string_view text, bool by_name, Index most) {
  constexpr Index sample = 200;
  for (const char separator : label_separators(text)) {
    const LabelRows first = label_rows(text, separator, sample);
    std::optional<LabelColumns> columns;
    Index body = 0;
    // BORIS writes a preamble of some twenty lines.
    for (; !columns && body + 1 < std::min<Index>(std::ssize(first), 40); ++body) {
      const bool has_values = std::ranges::any_of(first[body], is_time_field);
      if (!has_values && (body == 0 || first[body].size() > 1))
        columns = LabelHeader(first[body], std::span(first).subspan(body + 1), by_name).columns();
    }
    if (!columns && !first.empty())
      std::tie(columns, body) = std::pair(guess_label_columns(first, by_name), 0);
    if (!columns) continue;
    // Audacity's times are always seconds from the start.
    if (columns->header.empty() && separator == '\t' && !columns->times.empty() &&
        contains(field_of(first[0], columns->times[0].start), "."))
      columns->origin = columns->times[0].end >= 0 && first[0][0].size() < 16
                            ? LabelFile::Origin::start_of_recording
                            : columns->origin;
    LabelRows rows = label_rows(text, separator, most);
    rows.erase(rows.begin(), rows.begin() + std::min(body, std::ssize(rows)));
    return LabelTable{.rows = std::move(rows), .columns = std::move(*columns)};
  }
  return std::nullopt;
}

class LabelTableReader {
 public:
  LabelTableReader(const LabelTable& table, LabelFile& file)
      : columns_(table.columns), file_(file), spelled_(columns_.times.size()) {
    file.origin = columns_.origin;
    find_paired_marks(table.rows);
    for (const std::vector<std::string>& row : table.rows) {
      for (const Index label : columns_.labels) add(row, label);
    }
    for (std::size_t k = 0; k < columns_.times.size() && !file.entries.empty(); ++k)
      finish_times(columns_.times[k], spelled_[k]);
  }

 private:
  enum class Edge : std::uint8_t { none, start, stop };

  /// Takes a word such as "start" off either end of "walk start" or "stop_walk".
  static Edge take_edge(std::string& label) {
    const std::string name = lower(label);
    for (const std::string_view word : {"start", "begin", "stop", "end"}) {
      const Edge edge = word == "start" || word == "begin" ? Edge::start : Edge::stop;
      const auto is_mark = [&](std::size_t at) {
        return at < name.size() && contains(" _-:", {&name[at], 1});
      };
      if (name == word) {
        label.clear();
      } else if (name.starts_with(word) && is_mark(word.size())) {
        label = trim(label.substr(word.size() + 1));
      } else if (name.ends_with(word) && is_mark(name.size() - word.size() - 1)) {
        label = trim(label.substr(0, name.size() - word.size() - 1));
      } else {
        continue;
      }
      return edge;
    }
    return Edge::none;
  }

  /// Words such as "start" are part of the labels, unless some labels have "stop" too.
  void find_paired_marks(const LabelRows& rows) {
    if (columns_.times.empty() || columns_.times[0].end >= 0 || columns_.times[0].duration >= 0)
      return;
    std::array<std::set<std::string>, 3> labels;
    for (const std::vector<std::string>& row : rows) {
      std::string label(field_of(row, columns_.labels[0]));
      const Edge edge = take_edge(label);
      if (!label.empty()) labels.at(static_cast<std::size_t>(edge)).insert(label);
    }
    paired_ = std::ranges::find_first_of(labels[1], labels[2]) != labels[1].end();
    marks_ = true;
  }

  void add(const std::vector<std::string>& row, Index label_column) {
    LabelEntry entry{.label = std::string(word_in(field_of(row, label_column))),
                     .recording = std::string(field_of(row, columns_.recording)),
                     .subject = std::string(word_in(field_of(row, columns_.subject))),
                     .tier = columns_.labels.size() > 1
                                 ? columns_.header[label_column]
                                 : std::string(field_of(row, columns_.tier))};
    if (entry.label.empty() && !marks_ && !columns_.times.empty()) return;
    const std::string status = lower(field_of(row, columns_.status));
    Edge edge = paired_ ? take_edge(entry.label) : Edge::none;
    if (is_one_of(status, {"start", "begin"})) edge = Edge::start;
    if (is_one_of(status, {"stop", "end"})) edge = Edge::stop;
    if (marks_ && edge == Edge::none && is_one_of(lower(entry.label), {"stop", "end"}))
      entry.label.clear();

    const std::string key =
        join(std::array{entry.recording, entry.subject, entry.tier, entry.label}, "\n");
    if (const auto open = open_.find(key); edge == Edge::stop && open != open_.end()) {
      for (std::size_t k = 0; k < spelled_.size(); ++k)
        spelled_[k][open->second][1] = time_in(row, columns_.times[k].start);
      open_.erase(open);
      return;
    }
    if (edge == Edge::stop) entry.label.clear();
    if (edge == Edge::start) open_[key] = file_.entries.size();
    for (std::size_t k = 0; k < spelled_.size(); ++k)
      spelled_[k].push_back(
          {time_in(row, columns_.times[k].start),
           time_in(row, status == "point" ? columns_.times[k].start : columns_.times[k].end)});
    durations_.emplace_back(columns_.times.empty() ? ""
                                                   : field_of(row, columns_.times[0].duration));
    file_.add(std::move(entry));
  }

  std::string time_in(const std::vector<std::string>& row, Index column) const {
    const std::string field(field_of(row, column));
    return contains(field, ":") ? joined(std::string(field_of(row, columns_.date)), field) : field;
  }

  std::string name_of(Index column) const { return std::string(field_of(columns_.header, column)); }

  void finish_times(const LabelColumns::Times& columns,
                    const std::vector<std::array<std::string, 2>>& spelled) {
    const std::string name = name_of(columns.start);
    // ELAN's "ss.msec" is seconds.
    LabelTimes like{.unit = contains(name, "ss.msec") ? 1 : time_unit_in(name)};
    if (has_word(name, {"sample", "samples", "index", "idx", "frame", "row"}) && !like.unit)
      like.kind = LabelTimes::Kind::samples;
    if (!like.unit && columns_.origin == LabelFile::Origin::start_of_recording &&
        !spelled.empty()) {
      const bool whole = std::ranges::all_of(
          spelled, [](const auto& pair) { return parse<Index>(pair[0]).has_value(); });
      like.unit = whole && columns_.tier >= 0 && columns_.header.empty() ? 1e-3 : 1;
    }
    const std::size_t first = file_.times.size();
    add_times(file_, spelled, like);
    for (std::size_t k = first; columns.duration >= 0 && k < file_.times.size(); ++k) {
      LabelTimes& times = file_.times[k];
      const double own = times.kind == LabelTimes::Kind::numbers ? like.unit.value_or(0) : 1;
      const double given = time_unit_in(name_of(columns.duration)).value_or(own);
      for (std::size_t i = 0; i < times.starts.size(); ++i) {
        const auto duration = parse_time_field(durations_[i], true);
        const double length = duration ? duration->value : -1;
        require(length >= 0, excerpt(durations_[i]), " is not a duration");
        times.ends[i] = times.starts[i] + (length * (own > 0 ? given / own : 1));
      }
    }
  }

  const LabelColumns& columns_;
  LabelFile& file_;
  /// For each reading of the times, each entry's start and end.
  std::vector<std::vector<std::array<std::string, 2>>> spelled_;
  std::vector<std::string> durations_;
  /// The entries that have started and not yet stopped.
  std::map<std::string, std::size_t> open_;
  bool marks_ = false;
  bool paired_ = false;
};

}  // namespace harnn::detail
