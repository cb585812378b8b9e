#pragma once

// From a table to tracks: its rows are dealt out by sensor, subject, recording and repetition.

#include <map>
#include <numeric>

#include <harnn/data/text/header.hpp>
#include <harnn/data/text/options.hpp>
#include <harnn/data/text/table.hpp>

namespace harnn::detail {

/// One sensor's part of one recording.
struct Track {
  Recording recording;
  std::vector<std::string> channels;
  /// Tells it from the other tracks of its recording.
  std::string sensor{};
  /// Tells its recording from the others of its file.
  std::string part{};
  /// The same as a key, without the subject: a line for each of its values.
  std::string other_parts{};
  /// That file's name, and what its format said.
  std::string file{};
  FileFacts facts{};
  double time_unit = 1;
  /// The rows whose steps say nothing about the rate, in rising order.
  std::vector<Index> retimed{};
  /// Whether its rows were stamped on arrival, several to a packet.
  bool in_packets = false;
};

/// The tracks of one recording.
struct TrackGroup {
  std::vector<Track> tracks{};
  /// The number of one of its files.
  std::size_t file = 0;
  bool has_label_file = false;
};

/// Whether blank rows part repetitions.
inline bool parts_repetitions(const Table& table, BlankRows rule) {
  if (table.facts.trials && !table.after_blank.empty()) return true;
  if (rule != BlankRows::automatic) return rule == BlankRows::split;
  std::vector<Index> lengths = table.after_blank;
  if (lengths.empty() || lengths.back() != table.rows) lengths.push_back(table.rows);
  std::adjacent_difference(lengths.begin(), lengths.end(), lengths.begin());
  std::ranges::sort(lengths);
  const bool alike = lengths.size() > 2 || (lengths.size() == 2 && lengths[0] == lengths[1]);
  return table.times.empty() && alike && lengths[lengths.size() / 2] >= 20;
}

/// Deals out a whole table, or its pieces one after the other.
class RowDealer {
 public:
  explicit RowDealer(BlankRows rule) : rule_(rule) {}

  /// How many repetitions blank rows have parted, or 0 if they part none.
  int repetitions() const { return rule_ == BlankRows::split ? repetition_ : 0; }

  /// Labels stay codes of `table.labels`. A track without times has a break at 0 unless it goes on
  /// from the last row of the piece before.
  std::vector<Track> deal(Table& table) {
    rule_ = parts_repetitions(table, rule_) ? BlankRows::split : BlankRows::ignore;
    const bool repetitions = rule_ == BlankRows::split;
    // The usual file is one track, which can take the table's memory as it is.
    if (!repetitions && !table.sensors.present() && table.recordings.empty() &&
        table.subjects.names.size() <= 1 && !table.times.empty()) {
      table.labels.rows.resize(table.rows, unlabelled);
      std::vector<Track> one(1, start_track(table, 0));
      one[0].recording = {.subject = join(table.subjects.names),
                          .samples = std::move(table.values),
                          .labels = std::move(table.labels.rows),
                          .times = std::move(table.times)};
      return one;
    }
    const Index width = std::ssize(table.channels);
    std::vector<Track> tracks;
    std::map<std::vector<int>, std::size_t> track_of;
    std::vector<int> key;
    std::size_t current = 0;
    for (Index row = 0; row < table.rows; ++row) {
      if (repetitions && std::ranges::binary_search(table.after_blank, row)) ++repetition_;
      key.assign({table.sensors.code(row), table.subjects.code(row), repetition_});
      for (const Codes& codes : table.recordings) key.push_back(codes.code(row));
      const bool switched = key != previous_;
      if (switched) previous_ = key;
      if (switched || row == 0) current = track_of.try_emplace(key, tracks.size()).first->second;
      if (current == tracks.size()) tracks.push_back(start_track(table, row));
      Recording& recording = tracks[current].recording;
      // Without times, nothing shows how long an interruption was.
      if (table.times.empty() && (switched || std::ranges::binary_search(table.after_break, row)))
        recording.breaks.push_back(recording.length());
      const auto values = table.values.begin() + (row * width);
      recording.samples.insert(recording.samples.end(), values, values + width);
      recording.labels.push_back(table.labels.code(row));
      if (!table.times.empty()) recording.times.push_back(table.times[row]);
    }
    table.values = std::vector<float>();
    return tracks;
  }

 private:
  Track start_track(const Table& table, Index row) const {
    std::vector<std::string> others;
    for (const Codes& codes : table.recordings) others.push_back(codes.name(row));
    if (rule_ == BlankRows::split) others.push_back(text('#', repetition_));
    std::erase(others, "");
    return {.recording = {.subject = table.subjects.name(row)},
            .channels = table.channels,
            .sensor = table.sensors.name(row),
            .part = joined(table.subjects.names.size() > 1 ? table.subjects.name(row) : "",
                           join(others, " ")),
            .other_parts = join(others, "\n"),
            .facts = table.facts,
            .time_unit = table.time_unit};
  }

  BlankRows rule_;
  int repetition_ = 1;
  std::vector<int> previous_;
};

}  // namespace harnn::detail
