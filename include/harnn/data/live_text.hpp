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

/// Rows that follow one another faster than a sensor samples may all be of one packet. So more are
/// added to such an opening, until it has several packets or clearly has none.
inline void read_past_first_packets(std::istream& in, TableReader& reader, Table& opening) {
  const std::vector<double>& times = opening.times;
  const double step = typical_step(times);
  Index pauses = 0;
  std::string line;
  for (std::size_t i = 1; step > 0 && step < Cadence::fastest_step && pauses < 4 && i < 600; ++i) {
    while (i == times.size() && read_line(in, line)) {
      const Table more = reader.read_line(line);
      opening.times.insert(times.end(), more.times.begin(), more.times.end());
      opening.values.insert(opening.values.end(), more.values.begin(), more.values.end());
      opening.rows += more.rows;
    }
    if (i == times.size()) return;
    pauses += times[i] - times[i - 1] > 3 * step ? 1 : 0;
  }
}

/// Spreads rows that share a moment, as `order_times` does in a file. Where the opening has any,
/// each moment's rows wait until the next begins.
class LiveSpreader {
 public:
  explicit LiveSpreader(const Table& table) : cadence_(table.times, table.values) {
    const std::vector<double>& opening = table.times;
    std::vector<double> steps;
    Index shared = 0;

    for (std::size_t i = 1, start = 0; i < opening.size(); ++i) {
      const double step = opening[i] - opening[i - 1];
      shared += std::abs(step) <= cadence_.within() ? 1 : 0;
      if (step <= cadence_.within()) continue;
      steps.insert(steps.end(), i - start,
                   (opening[i] - opening[start]) / static_cast<double>(i - start));
      start = i;
    }
    waits_ = 4 * shared > std::ssize(opening);
    rate_ = estimate_rate(std::move(steps));
  }

  std::optional<double> rate() const { return rate_; }

  void push(double time, std::span<const float> sample, const auto& use) {
    if (!waits_) return use(time, sample);
    // A clock that stands still must not hold the rows for ever.
    if (count_ > 0 && (std::abs(time - latest_) > cadence_.within() || count_ >= 10'000))
      release(time, use);
    if (count_++ == 0) start_ = time;
    latest_ = time;
    values_.insert(values_.end(), sample.begin(), sample.end());
  }

  /// `next` is the time of the row that ends the moment.
  void release(double next, const auto& use) {
    if (count_ == 0) return;
    const auto [from, step] = cadence_.spread(start_, count_, next);
    const Index width = std::ssize(values_) / count_;
    for (Index i = 0; i < count_; ++i)
      use(from + (step * static_cast<double>(i)),
          std::span<const float>(values_).subspan(i * width, width));
    count_ = 0;
    values_.clear();
  }

 private:
  Cadence cadence_;
  bool waits_ = false;
  std::optional<double> rate_;
  /// The rows that wait, and the times of their first and last.
  std::vector<float> values_;
  Index count_ = 0;
  double start_ = 0;
  double latest_ = 0;
};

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

  read_past_first_packets(in, reader, table);
  LiveSpreader spreader(table);
  const double source_rate =
      spreader.rate().value_or(table.facts.rate.value_or(format.rate.value_or(1)));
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
  const auto resample_row = [&](double time, std::span<const float> sample) {
    resampler.push(time, sample, emit);
  };
  Index count = 0;
  const auto emit_rows = [&] {
    std::vector<float> samples = take_columns(table.values, width, columns);
    for (Index c = 0; c < std::ssize(factors); ++c)
      multiply_channel(samples, std::ssize(factors), c, factors[c]);
    for (Index row = 0; row < table.rows; ++row, ++count) {
      spreader.push(
          table.times.empty() ? static_cast<double>(count) / source_rate : table.times[row],
          std::span(samples).subspan(row * columns.size(), columns.size()), resample_row);
    }
  };
  emit_rows();
  for (std::string line; read_line(in, line);) {
    table = reader.read_line(line);
    emit_rows();
  }
  spreader.release(-std::numeric_limits<double>::infinity(), resample_row);
  std::ranges::copy(reader.notes(), std::back_inserter(notes));
  return notes;
}

}  // namespace harnn
