#pragma once

// Labels that are kept apart from their signal, once they have been parsed.

#include <harnn/core/limits.hpp>
#include <harnn/data/text/clock.hpp>

namespace harnn::detail {

/// An interval or a mark, without its times.
struct LabelEntry {
  /// Empty for a mark that only ends the one before.
  std::string label{};
  /// The file or recording that it is about, and its subject, if the label file says.
  std::string recording{};
  std::string subject{};
  /// An ELAN tier, or a subject in BORIS.
  std::string tier{};
};

/// One reading of the entries' times. A file may give several, as in two columns or an unclear
/// date.
struct LabelTimes {
  enum class Kind : std::uint8_t { numbers, samples, dates, times_of_day };
  Kind kind = Kind::numbers;
  /// Seconds in the unit of `numbers`, if their column names it.
  std::optional<double> unit{};
  /// One for each entry. A mark's end is NaN.
  std::vector<double> starts{};
  std::vector<double> ends{};
};

struct LabelFile {
  /// What a format's times count from.
  enum class Origin : std::uint8_t { unknown, start_of_recording, time_column };

  std::string name{};
  std::vector<LabelEntry> entries{};
  /// Without any, each entry labels the recording that it names, or else the next sample or trial.
  std::vector<LabelTimes> times{};
  Origin origin = Origin::unknown;
  bool declares_classes = false;
  /// Whether the user gave it, so that it is an error if it fits no recording.
  bool given = false;
  /// The published fold of each recording that has one.
  std::vector<std::pair<std::string, Fold>> folds{};

  void add(LabelEntry entry) {
    entries.push_back(std::move(entry));
    limits::label_spans.check(std::ssize(entries));
  }
};

inline constexpr double no_time = std::numeric_limits<double>::quiet_NaN();

/// A number or a stamp, as one reading of a label file's times takes it.
struct TimeField {
  double value;
  LabelTimes::Kind kind;
};

/// `other_way` reads 01/02/2024 day first, and 12:34 as minutes and seconds.
inline std::optional<TimeField> parse_time_field(std::string_view field, bool other_way) {
  if (const auto number = parse_number(field, Decimal::either))
    return std::abs(*number) < 1e30 ? std::optional(TimeField{*number, LabelTimes::Kind::numbers})
                                    : std::nullopt;
  const auto stamp = parse_stamp(field);
  const auto seconds = stamp && stamp->has_clock ? stamp->seconds(other_way) : std::nullopt;
  if (!stamp || !seconds) return std::nullopt;
  if (stamp->has_date) return TimeField{*seconds, LabelTimes::Kind::dates};
  const bool minutes = other_way && std::ranges::count(field, ':') == 1 &&
                       field.find_first_of(".,") == std::string_view::npos;
  return TimeField{minutes ? *seconds / 60 : *seconds, LabelTimes::Kind::times_of_day};
}

/// One reading of spelled times. Returns what is wrong with it, or nothing.
inline std::string read_times(const std::vector<std::array<std::string, 2>>& spelled,
                              bool other_way, LabelTimes& times) {
  for (const auto& [start_text, end_text] : spelled) {
    const auto unlike = [](const std::string& field) {
      return text(excerpt(field), " is not a time like those before it");
    };
    const auto start = parse_time_field(start_text, other_way);
    if (!start) return unlike(start_text);
    if (times.starts.empty() && start->kind != LabelTimes::Kind::numbers) times.kind = start->kind;
    const auto plain =
        times.kind == LabelTimes::Kind::samples ? LabelTimes::Kind::numbers : times.kind;
    if (start->kind != plain) return unlike(start_text);
    const auto end =
        is_missing(end_text) ? TimeField{no_time, plain} : parse_time_field(end_text, other_way);
    if (!end || end->kind != plain) return unlike(end_text);
    times.starts.push_back(start->value);
    // An interval in times of day may pass midnight.
    const bool overnight =
        times.kind == LabelTimes::Kind::times_of_day && end->value < start->value - 43'200;
    times.ends.push_back(end->value + (overnight ? 86'400 : 0));
    require(!(times.ends.back() < start->value) || times.kind == LabelTimes::Kind::dates,
            "an interval ends at ", excerpt(end_text), ", before its start at ",
            excerpt(start_text));
  }
  return "";
}

/// Adds the readings of these spelled times to the file. An empty end makes a mark.
inline void add_times(LabelFile& file, const std::vector<std::array<std::string, 2>>& spelled,
                      const LabelTimes& like = {}) {
  std::string problem;
  const std::size_t before = file.times.size();
  for (const bool other_way : {false, true}) {
    LabelTimes times = like;
    problem = read_times(spelled, other_way, times);
    if (problem.empty() &&
        (file.times.size() == before || file.times.back().starts != times.starts))
      file.times.push_back(std::move(times));
  }
  require(file.times.size() > before, problem);
}

}  // namespace harnn::detail
