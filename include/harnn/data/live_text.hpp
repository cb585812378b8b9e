#pragma once

// Delimited text from a source that has not ended, such as a pipe from a sensor.

#include <istream>
#include <numeric>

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
inline std::string read_opening(std::istream& in, Index rows, Index& lines) {
  std::string opening;
  for (std::string line; rows > 0 && lines < 400 && read_line(in, line); ++lines) {
    opening += line + '\n';
    rows -= std::ranges::count_if(line, is_digit) > std::ranges::count_if(line, is_letter) ? 1 : 0;
  }
  return opening;
}

}  // namespace detail

/// Reads `in` line by line, and calls `emit(time, sample, fresh)` for each sample in the channels
/// and at the rate of `format`. `fresh` marks the start of an unbroken stretch. The first
/// `opening_rows` show the layout, by the rules of `read_text`, and are emitted together. Without a
/// header, the channels must be in the format's order. Returns the reader's notes.
template <class Emit>
std::vector<std::string> read_live_text(std::istream& in, const SignalFormat& format,
                                        const TextOptions& options, Index opening_rows,
                                        const Emit& emit) {
  using namespace detail;
  Table table;
  Index lines = 0;
  const std::string opening =
      decode(read_opening(in, opening_rows, lines), options.encoding, table.notes);
  TableReader reader(opening, options, table);
  reader.read();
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
      estimate_rate(steps).value_or(table.rate.value_or(format.rate.value_or(1)));
  LiveResampler resampler(std::ssize(columns), source_rate, format.rate.value_or(source_rate),
                          PrepareOptions{}.max_gap);
  Index count = 0;
  const auto emit_rows = [&] {
    const std::vector<float> samples = take_columns(table.values, width, columns);
    for (Index row = 0; row < table.rows; ++row, ++count) {
      resampler.push(
          table.times.empty() ? static_cast<double>(count) / source_rate : table.times[row],
          std::span(samples).subspan(row * columns.size(), columns.size()), emit);
    }
  };
  emit_rows();
  for (std::string line; read_line(in, line);) {
    if (reader.read_live(line, ++lines)) emit_rows();
  }
  return table.notes;
}

}  // namespace harnn
