#pragma once

// What the Arduino IDE's serial monitor shows: "10:00:00.123 -> " before each line, and the
// plotter's "x:0.1,y:0.2".

#include <harnn/data/files/source.hpp>
#include <harnn/data/text/layout.hpp>

namespace harnn::detail {

/// Takes the monitor's time stamp off a line. Empty if it has none.
inline std::string_view take_monitor_stamp(std::string_view& line) {
  const std::size_t arrow = line.substr(0, 20).find(" ->");
  if (arrow == std::string_view::npos || !parse_stamp(line.substr(0, arrow))) return {};
  return std::exchange(line, trim(line.substr(arrow + 3))).substr(0, arrow);
}

/// The fields of a line as CSV, and the names that stood before them.
struct PlotterLine {
  std::string names;
  std::string values;
  Index numbers = 0;
  Index named = 0;

  explicit PlotterLine(std::string_view line) {
    std::string spaced;
    for (const char c : line) {
      if (c == ':' || c == '=') {
        spaced += ": ";
      } else {
        spaced += c == ',' ? ' ' : c;
      }
    }
    std::string_view rest = spaced;
    std::string name;
    for (auto word = take_word(rest); !word.empty(); word = take_word(rest)) {
      if (word.ends_with(':') || !parse<double>(word)) {
        name = joined(name, std::string(word));
        continue;
      }
      named += name.ends_with(':') && is_letter(name[0]) ? 1 : 0;
      names += (numbers > 0 ? "," : "") +
               std::string(trim(std::string_view(name).substr(0, name.find(':'))));
      values += (numbers++ > 0 ? "," : "") + std::string(word);
      name.clear();
    }
    if (!name.empty()) numbers = named = 0;
  }

  bool is_plotted() const { return numbers > 1 && named == numbers; }
};

/// `names` are those that the plotted lines give their values, or empty.
inline std::string monitor_lines_as_csv(std::string_view piece, const std::string& names) {
  std::string out;
  while (!piece.empty()) {
    std::string_view line = trim(take_line(piece));
    const std::string_view stamp = take_monitor_stamp(line);
    const PlotterLine fields(line);
    const bool sample =
        fields.numbers > 0 &&
        (fields.named == 0 ? !std::ranges::any_of(fields.names, is_letter) : fields.names == names);
    const bool header = fields.numbers == 0 &&
                        line.find_first_of(",\t") != std::string_view::npos &&
                        !is_divider(split(line, ','));
    if (!stamp.empty() && (sample || header)) out += text(sample ? stamp : "time", ',');
    std::string rest(sample ? fields.values : line);
    std::ranges::replace(rest, '\t', ',');
    out += rest + '\n';
  }
  return out;
}

inline bool adapt_serial_monitor(const Source& /*source*/, TableText& table) {
  Index lines = 0;
  Index stamped = 0;
  std::map<std::string, Index> plotted;
  for (std::string_view rest = table.opening; !rest.empty() && lines < 100;) {
    std::string_view line = trim(take_line(rest)).substr(0, 2000);
    lines += line.empty() ? 0 : 1;
    stamped += take_monitor_stamp(line).empty() ? 0 : 1;
    if (const PlotterLine fields(line); fields.is_plotted()) ++plotted[fields.names];
  }
  const auto usual =
      std::ranges::max_element(plotted, {}, [](const auto& entry) { return entry.second; });
  const std::string names =
      usual != plotted.end() && 4 * usual->second > 3 * lines ? usual->first : "";
  if (2 * stamped <= lines && names.empty()) return false;

  table.rewrite = [names](std::string_view piece) { return monitor_lines_as_csv(piece, names); };
  table.opening = table.rewrite(table.opening);
  table.options.separator = ",";
  if (table.options.columns.empty() && !names.empty())
    table.options.columns =
        parse_list<std::string>((2 * stamped > lines ? "time," : "") + names, ',');
  if (!names.empty()) table.options.header_rows = 0;
  table.notes->emplace_back("read as a copy of a serial monitor (--separator)");
  return true;
}

}  // namespace harnn::detail
