#pragma once

// Reads a user's files one recording at a time, and long recordings one piece at a time.

#include <deque>

#include <harnn/data/assemble/assembler.hpp>
#include <harnn/data/pieces/long_recording.hpp>

namespace harnn::detail {

/// Hands on each recording of data that is in memory. Returns the notes.
inline std::vector<std::string> give_whole(Dataset data, const PieceOptions& options,
                                           const PieceSink& sink) {
  options.earlier->complete(data.format.channels, data.format.units, data.inferred_units);
  data = in_channels_of(std::move(data), options.format, false);
  resample_and_filter(data, {.rate = options.format.rate, .max_gap = options.max_gap});
  for (Recording& recording : data.recordings) {
    std::vector<double> times;
    for (Index i = 0; i < recording.length(); ++i) times.push_back(data.time(recording, i));
    recording.times = std::move(times);
    if (recording.length() > 0)
      sink({.recording = recording, .is_trial = data.trials, .precut = data.precut});
  }
  return data.notes;
}

/// Reads the files of one recording's sensors side by side. Each file may hold several recordings,
/// which are handed on in the order of their first rows.
class LongFileReader {
 public:
  LongFileReader(std::span<const SignalFile> files, const TextOptions& options,
                 const PieceOptions& pieces, const PieceSink& sink, Notes& notes)
      : files_(files), options_(options), pieces_(pieces), sink_(sink), notes_(notes) {}

  void read() {
    do {
      open_files();
      while (read_piece() || !queue_.empty()) advance();
    } while (crowded_);
    std::vector<std::string> notes = repairs_.notes();
    std::ranges::copy(gaps_.notes(), std::back_inserter(notes));
    for (std::size_t file = 0; file < files_.size(); ++file) {
      for (const auto& own : {cursors_[file].reader->notes(), cursors_[file].notes, notes}) {
        for (const std::string& note : own) notes_.add(files_[file].source.name, note);
      }
    }
  }

 private:
  /// A recording has ended in a file once this many of its pieces in a row lack it.
  static constexpr Index patience = 3;
  /// Recordings that wait for an earlier one to end may hold this many values. Beyond that they are
  /// put off to another pass over the files.
  static constexpr Index most_waiting = 4 << 20;

  struct Cursor {
    std::unique_ptr<TableReader> reader;
    RowDealer dealer;
    std::vector<std::string> notes{};
    Index pieces = 0;
    bool ended = false;
    /// The rows that this pass has met, for each recording and sensor.
    std::map<std::string, Index> rows{};
  };

  struct Open {
    std::string key;
    std::unique_ptr<LongRecording> recording;
    /// For each file, the last of its pieces that had rows of this recording, or 0.
    std::vector<Index> last_piece;
    /// How far it has taken each file's tracks.
    std::map<std::pair<std::size_t, std::string>, Index> taken{};
  };

  void open_files() {
    cursors_.clear();
    crowded_ = false;
    for (const SignalFile& file : files_) {
      within(file.source.path, [&] {
        TextOptions options = options_;
        std::vector<std::string> notes;
        if (options.date_order.empty())
          options.date_order = TableReader(open_table(file.source, options)).find_date_order(notes);
        cursors_.push_back(
            {.reader = std::make_unique<TableReader>(open_table(file.source, options)),
             .dealer = RowDealer(options.blank_rows),
             .notes = notes});
      });
    }
  }

  bool is_open(const Open& open, std::size_t file) const {
    return !cursors_[file].ended &&
           (open.last_piece[file] == 0 || cursors_[file].pieces - open.last_piece[file] < patience);
  }

  /// From the file that is furthest behind in the earliest recording. False if all have ended.
  bool read_piece() {
    std::optional<std::size_t> behind;
    for (std::size_t file = 0; file < files_.size(); ++file) {
      if (queue_.empty() ? cursors_[file].ended : !is_open(queue_[0], file)) continue;
      if (!behind || (!queue_.empty() &&
                      queue_[0].recording->reached(file) < queue_[0].recording->reached(*behind)))
        behind = file;
    }
    if (!behind) return !queue_.empty();
    Cursor& cursor = cursors_[*behind];
    auto table = within(files_[*behind].source.path, [&] { return cursor.reader->read_piece(); });
    cursor.ended = !table;
    ++cursor.pieces;
    for (Track& track : table ? cursor.dealer.deal(*table) : std::vector<Track>())
      add(std::move(track), *behind);
    return true;
  }

  void add(Track track, std::size_t file) {
    // The name of a part changes once a second subject appears, but its subject does not.
    const std::string& subject = track.recording.subject;
    const std::string key = subject + '\n' + track.other_parts;
    const std::pair lane(file, key + '\n' + track.sensor);
    const Index before = std::exchange(cursors_[file].rows[lane.second],
                                       cursors_[file].rows[lane.second] + track.recording.length());
    if (const auto done = handed_on_.find(lane); done != handed_on_.end() && before < done->second)
      return;
    auto open = std::ranges::find(queue_.rbegin(), queue_.rend(), key, &Open::key);
    if (open == queue_.rend()) {
      if (crowded_) return;
      const std::string name = joined(files_[0].source.name, track.part);
      queue_.push_back({.key = key,
                        .recording = std::make_unique<LongRecording>(name, pieces_, sink_),
                        .last_piece = std::vector<Index>(files_.size())});
      open = queue_.rbegin();
    }
    open->last_piece[file] = cursors_[file].pieces;
    open->taken[lane] = before + track.recording.length();
    track.sensor = joined(files_[file].facts.sensor, track.sensor);
    open->recording->add(std::move(track), file, before);
  }

  void advance() {
    while (!queue_.empty()) {
      Open& first = queue_.front();
      std::vector<char> open;
      for (std::size_t file = 0; file < files_.size(); ++file) {
        if (is_open(first, file) && first.last_piece[file] == 0) return;
        open.push_back(is_open(first, file) ? 1 : 0);
      }
      std::vector<std::string> notes;
      first.recording->advance(open, notes);
      for (const std::string& note : notes) notes_.add(files_[0].source.name, note);
      if (std::ranges::count(open, 1) > 0) break;
      for (const auto& [lane, rows] : first.taken) handed_on_[lane] = rows;
      repairs_ += first.recording->repairs;
      gaps_.missing += first.recording->gaps.missing;
      gaps_.long_gaps += first.recording->gaps.long_gaps;
      queue_.pop_front();
    }
    Index waiting = 0;
    for (std::size_t i = 1; i < queue_.size(); ++i)
      waiting += queue_[i].recording->waiting_values();
    if (waiting <= most_waiting) return;
    crowded_ = true;
    queue_.erase(queue_.begin() + 1, queue_.end());
  }

  std::span<const SignalFile> files_;
  const TextOptions& options_;
  const PieceOptions& pieces_;
  const PieceSink& sink_;
  Notes& notes_;
  std::vector<Cursor> cursors_;
  std::deque<Open> queue_;
  /// The rows of each file's tracks that belong to finished recordings.
  std::map<std::pair<std::size_t, std::string>, Index> handed_on_;
  bool crowded_ = false;
  TimeRepairs repairs_;
  GapCounts gaps_;
};

/// A file's channels, from its first piece. `in_pieces` is cleared if its rows are in an order that
/// only a reading of the whole can mend.
inline SignalFile survey_file(const Source& source, const TextOptions& options, bool& in_pieces) {
  return within(source.path, [&] {
    const Table first = TableReader(open_table(source, options)).read_piece().value_or(Table{});
    SignalFile file{.source = source, .has_times = !first.times.empty()};
    file.table.channels = first.channels;
    // Sensors that follow one another in a file, and do not take turns, show as one at first.
    const bool in_blocks =
        first.recordings.size() == 1 && first.recordings[0].names == std::vector<std::string>{""} &&
        file.has_times && std::ranges::any_of(options.keep_channels, [&](const std::string& name) {
          return !find_name(first.channels, name) && is_sensor_word(words(name + " x")[0]);
        });
    in_pieces = !is_newest_first(first.times) && !in_blocks;
    return file;
  });
}

inline std::vector<std::string> read_found_in_pieces(const FoundFiles& found, TextOptions options,
                                                     const PieceOptions& pieces,
                                                     const PieceSink& sink, Notes& notes) {
  require(options.rate.value_or(1) > 0 && pieces.max_gap >= 0,
          "the rate must be above 0, and the longest gap at least 0");
  options.keep_channels = pieces.format.channels;
  std::vector<SignalFile> files;
  std::set<std::string> only_whole;
  for (const Source& source : sort_files(found, options, notes).signals) {
    bool in_pieces = true;
    files.push_back(survey_file(source, options, in_pieces));
    if (!in_pieces) only_whole.insert(source.name);
  }
  leave_out_strays(files, notes);
  add_path_facts(files, options.layout);
  ReadProgress progress(options.on_progress);
  std::map<std::string, std::size_t> place_of;
  std::vector<std::vector<SignalFile>> recordings;
  for (SignalFile& file : files) {
    progress.watch(file.source);
    const std::size_t place =
        place_of.try_emplace(file.recording_key(), recordings.size()).first->second;
    recordings.resize(std::max(recordings.size(), place + 1));
    recordings[place].push_back(std::move(file));
  }
  for (std::vector<SignalFile>& sensors : recordings) {
    std::ranges::sort(sensors, {}, [](const SignalFile& file) {
      return std::tie(file.facts.sensor, file.source.name);
    });
    const std::string name = sensors[0].source.name;
    Index bytes = 0;
    bool whole = false;
    for (const SignalFile& file : sensors) {
      // Compressed text expands about fivefold, and an array becomes as much text.
      bytes += file.source.size *
               (file.source.name.ends_with(".gz") || file.source.extension() == ".npy" ? 5 : 1);
      whole = whole || only_whole.contains(file.source.name);
    }
    if (bytes > pieces.whole_up_to && !whole) {
      LongFileReader(sensors, options, pieces, sink, notes).read();
      continue;
    }
    if (bytes > pieces.whole_up_to)
      notes.add_about(name, "its rows are not in the order of time, so it is read whole");
    for (SignalFile& file : sensors) {
      const PathFacts facts = file.facts;
      file = parse_file(file.source, options);
      file.facts = facts;
    }
    Dataset data = Assembler(std::move(sensors), {}, options, notes).take();
    if (!data.format.rate) data.format.rate = options.rate;
    for (const std::string& note :
         within(name, [&] { return give_whole(std::move(data), pieces, sink); }))
      notes.add(name, note);
  }
  return notes.list(files.size());
}

}  // namespace harnn::detail
