#pragma once

// Delimited text from a source that has not ended, such as a pipe from a sensor.

#include <istream>
#include <numeric>

#include <harnn/data/formats/open.hpp>
#include <harnn/data/prepare.hpp>
#include <harnn/data/text/table_reader.hpp>
#include <harnn/signal/live_resampler.hpp>

namespace harnn {
namespace detail {

/// Like `std::getline`, but within the limit on a line's length.
inline bool read_line(std::istream& in, std::string& line) {
  line.clear();
  for (int c = in.rdbuf()->sbumpc(); c != std::istream::traits_type::eof();
       c = in.rdbuf()->sbumpc()) {
    if (c == '\n') return true;
    line += static_cast<char>(c);
    limits::line.check(std::ssize(line));
  }
  return !line.empty();
}

/// Lines up to the `rows`-th that looks like data.
inline std::string read_opening(std::istream& in, Index rows) {
  std::string opening;
  Index lines = 0;
  for (std::string line; rows > 0 && lines < 400 && read_line(in, line); ++lines) {
    opening += line + '\n';
    rows -=
        is_mostly_digits(line) || (starts_like_json(line) && std::ranges::any_of(line, is_digit))
            ? 1
            : 0;
  }
  return opening;
}

inline TableText open_live_table(std::string opening, TextOptions options) {
  options.ignore_labels = true;
  const Source source = source_in_memory("-", std::move(opening));
  TextStream stream(source.open(), options.encoding);
  TableText table{.opening = read_whole_text(source, options.encoding), .options = options};
  *table.notes = stream.notes();
  if (!stream.is_json()) {
    apply_text_conventions(source, table);
    return table;
  }
  require(is_json_lines(table.opening),
          "live JSON must have one record on each line; give other JSON as a file");
  auto records = std::make_shared<RecordTable>();
  for (std::string_view rest = table.opening; !rest.empty();)
    records->learn(std::string(take_line(rest)));
  table.rewrite = [records](std::string_view lines) {
    std::string csv;
    while (!trim(lines).empty()) csv += records->row(std::string(take_line(lines)));
    return csv;
  };
  table.opening = records->header() + table.rewrite(table.opening);
  table.set_plain_csv(records->has_names());
  return table;
}

}  // namespace detail

/// Reads `in` line by line, and calls `emit(time, sample, fresh)` for each sample in the channels,
/// in the units and at the rate of `format`. `fresh` marks the start of an unbroken stretch. The
/// first `opening_rows` show the layout, by the rules of `read_text`, and are emitted together.
/// Without a header, the channels must be in the format's order. Returns the reader's notes.
template <class Emit>
std::vector<std::string> read_live_text(std::istream& in, const SignalFormat& format,
                                        const TextOptions& options, Index opening_rows,
                                        const Emit& emit) {
  using namespace detail;
  TextOptions own = options;
  own.keep_channels = format.channels;
  TableReader reader(open_live_table(read_opening(in, opening_rows), own));
  Table table = reader.read_piece().value_or(Table{});
  const Index width = std::ssize(table.channels);
  require(reader.has_names() || table.channels.size() == format.channels.size(),
          "without a header, expected the ", format.channels.size(), " channels ",
          join(format.channels), ", got ", width, "; name the columns with --columns");
  const std::vector<Index> columns =
      find_channels(table.channels, reader.has_names() ? format.channels : table.channels);

  std::vector<double> steps(table.times.size());
  std::adjacent_difference(table.times.begin(), table.times.end(), steps.begin());
  if (!steps.empty()) steps.erase(steps.begin());
  const double source_rate =
      estimate_rate(steps).value_or(table.facts.rate.value_or(format.rate.value_or(1)));
  LiveResampler resampler(std::ssize(columns), source_rate, format.rate.value_or(source_rate),
                          PrepareOptions{}.max_gap);
  std::vector<std::string> names;
  for (const Index column : columns) names.push_back(table.channels[column]);
  std::vector<std::string> notes;
  EarlierUnits earlier;
  const std::vector<double> factors =
      factors_from_opening(format, names, table.facts.units, options.units,
                           take_columns(table.values, width, columns), earlier, notes);
  if (options.on_note) std::ranges::for_each(std::exchange(notes, {}), options.on_note);
  Index count = 0;
  const auto emit_rows = [&] {
    std::vector<float> samples = take_columns(table.values, width, columns);
    for (Index c = 0; c < std::ssize(factors); ++c)
      multiply_channel(samples, std::ssize(factors), c, factors[c]);
    for (Index row = 0; row < table.rows; ++row, ++count) {
      resampler.push(
          table.times.empty() ? static_cast<double>(count) / source_rate : table.times[row],
          std::span(samples).subspan(row * columns.size(), columns.size()), emit);
    }
  };
  emit_rows();
  for (std::string line; read_line(in, line);) {
    table = reader.read_line(line);
    emit_rows();
  }
  std::ranges::copy(reader.notes(), std::back_inserter(notes));
  return notes;
}

}  // namespace harnn
