#pragma once

#include <harnn/data/assemble/merge.hpp>
#include <harnn/data/assemble/rates.hpp>
#include <harnn/data/pieces/piece.hpp>
#include <harnn/data/prepare.hpp>

namespace harnn::detail {

/// One recording whose tracks arrive in pieces. It orders their times, merges and resamples them as
/// `read_text` and `conform` would, and hands on the result as soon as it is certain.
class LongRecording {
 public:
  LongRecording(std::string name, const PieceOptions& options, const PieceSink& sink)
      : options_(options), sink_(sink), even_{.name = std::move(name)} {}

  /// `file` is the number of the file that the rows are from, and `before` counts the track's
  /// earlier rows.
  void add(Track rows, std::size_t file, Index before) {
    auto lane = std::ranges::find_if(lanes_, [&](const Lane& other) {
      return other.file == file && other.waiting.sensor == rows.sensor;
    });
    if (lane == lanes_.end()) {
      // A sensor that appears this late is none of those that were matched to the model's channels.
      if (sampler_) return;
      lanes_.push_back({.waiting = {.recording = {},
                                    .channels = rows.channels,
                                    .sensor = rows.sensor,
                                    .facts = rows.facts},
                        .file = file,
                        .timed = !rows.recording.times.empty()});
      lane = lanes_.end() - 1;
    }
    Recording& waiting = lane->waiting.recording;
    const Recording& fresh = rows.recording;
    for (const Index row : fresh.breaks) waiting.breaks.push_back(waiting.length() + row);
    for (Index i = 0; !lane->timed && i < fresh.length(); ++i)
      waiting.times.push_back(static_cast<double>(before + i) /
                              rows.facts.rate.value_or(options_.format.rate.value_or(1)));
    waiting.times.insert(waiting.times.end(), fresh.times.begin(), fresh.times.end());
    waiting.samples.insert(waiting.samples.end(), fresh.samples.begin(), fresh.samples.end());
    waiting.labels.resize(waiting.times.size(), unlabelled);
  }

  /// Values that have been added and not yet resampled.
  Index waiting_values() const {
    Index values = 0;
    for (const Lane& lane : lanes_)
      values += std::ssize(lane.waiting.recording.samples) + (3 * lane.waiting.recording.length());
    return values;
  }

  /// The time that a file has reached in this recording. Empty if it has given no rows yet.
  std::optional<double> reached(std::size_t file) const {
    std::optional<double> latest;
    for (const Lane& lane : lanes_) {
      if (lane.file == file)
        latest = std::max(latest, std::optional(lane.waiting.recording.times.empty()
                                                    ? lane.latest
                                                    : lane.waiting.recording.times.back()));
    }
    return latest;
  }

  /// Hands on what is certain. `open[file]` says whether that file may give more rows.
  void advance(const std::vector<char>& open, std::vector<std::string>& notes) {
    const bool last = std::ranges::count(open, 1) == 0;
    if (!sampler_ && !last && std::ranges::all_of(lanes_, [](const Lane& lane) {
          return lane.waiting.recording.length() < fewest_rows;
        }))
      return;
    if (!sampler_) start(notes);
    double until = std::numeric_limits<double>::infinity();
    for (Lane& lane : lanes_) {
      feed(lane, open[lane.file] == 0);
      if (open[lane.file] != 0) until = std::min(until, lane.latest);
    }
    if (!last && until < std::numeric_limits<double>::infinity())
      sampler_->advance(until, even_, gaps);
    if (last) sampler_->finish(lanes_[0].timed, even_, gaps);
    hand_on(last);
  }

  TimeRepairs repairs;
  GapCounts gaps;

 private:
  /// Enough to show the typical step and the rate as the whole recording would.
  static constexpr Index fewest_rows = 16'384;
  /// These latest rows wait, in case a late one must be sorted in among them.
  static constexpr Index held_back = 2'048;

  struct Lane {
    Track waiting;
    std::size_t file;
    bool timed;
    /// Its columns that the model needs, and their places among the model's channels.
    std::vector<Index> columns{};
    std::vector<Index> places{};
    std::optional<Cadence> cadence{};
    /// The last time that went to the sampler.
    double latest = -std::numeric_limits<double>::infinity();
  };

  std::unique_ptr<EvenSampler> new_sampler() const {
    const std::optional<double> rate = options_.format.rate ? options_.format.rate : rate_;
    return std::make_unique<EvenSampler>(std::ssize(options_.format.channels), rate.value_or(1),
                                         rate ? options_.max_gap : 50 * options_.max_gap);
  }

  void start(std::vector<std::string>& notes) {
    std::ranges::sort(lanes_, {},
                      [](const Lane& lane) { return std::tie(lane.waiting.sensor, lane.file); });
    std::vector<Track> named;
    for (const Lane& lane : lanes_) {
      named.push_back({.recording = {},
                       .channels = lane.waiting.channels,
                       .sensor = lane.waiting.sensor,
                       .facts = lane.waiting.facts});
      require(lane.timed || lanes_.size() == 1, "'", even_.name,
              "' has no time column, so it cannot be merged with the other sensors' rows");
      std::vector<double> steps;
      if (Track ordered = lane.waiting; lane.timed) {
        TimeRepairs unused;
        Cadence cadence(ordered.recording.times, ordered.recording.samples);
        order_times(ordered, cadence, std::nullopt, unused);
        add_steps(ordered, 0, steps);
      }
      rate_ =
          std::max(rate_, lane.timed ? estimate_rate(std::move(steps)) : lane.waiting.facts.rate);
    }
    if (needs_sensor_names(named, options_.format.channels)) add_sensor_names(named);
    std::vector<std::string> channels;
    for (const Track& track : named)
      channels.insert(channels.end(), track.channels.begin(), track.channels.end());
    const std::vector<Index> found = within(
        even_.name, [&] { return match_channels(channels, options_.format.channels, notes); });
    Index first = 0;
    for (Lane& lane : lanes_) {
      const Index width = std::ssize(lane.waiting.channels);
      for (Index place = 0; place < std::ssize(found); ++place) {
        if (found[place] < first || found[place] >= first + width) continue;
        lane.columns.push_back(found[place] - first);
        lane.places.push_back(place);
      }
      first += width;
    }
    find_factors(named, notes);
    const std::optional<double> wanted = options_.format.rate;
    if (wanted && !rate_) notes.push_back(assumed_rate_note(*wanted));
    if (wanted && rate_ && wanted != rate_)
      notes.push_back(
          text("resampled from about ", std::round(*rate_ * 10) / 10, " Hz to ", *wanted, " Hz"));
    sampler_ = new_sampler();
  }

  /// Units are settled by the rows that have come so far. `named` has the lanes' full names.
  void find_factors(const std::vector<Track>& named, std::vector<std::string>& notes) {
    const std::size_t width = options_.format.channels.size();
    std::vector<std::string> names(width);
    Settings units;
    std::vector<float> opening;
    for (std::size_t k = 0; k < lanes_.size(); ++k) {
      const Lane& lane = lanes_[k];
      const Recording& rows = lane.waiting.recording;
      units.insert(named[k].facts.units.begin(), named[k].facts.units.end());
      opening.resize(std::max(opening.size(), rows.length() * width),
                     std::numeric_limits<float>::quiet_NaN());
      for (std::size_t i = 0; i < lane.columns.size(); ++i) {
        names[lane.places[i]] = named[k].channels[lane.columns[i]];
        for (Index row = 0; row < rows.length(); ++row)
          opening[(row * width) + lane.places[i]] =
              rows.samples[(row * named[k].channels.size()) + lane.columns[i]];
      }
    }
    factors_ = factors_from_opening(options_.format, names, units, options_.units,
                                    std::move(opening), *options_.earlier, notes);
    add_sign_factors(factors_, options_.format,
                     renamed_units(signs_of(named), names, options_.format.channels), notes);
  }

  /// A row before which all nearby times are earlier, and after which they are all later, by more
  /// than `within`.
  static Index clean_cut(const std::vector<double>& times, double within) {
    constexpr Index near = 64;
    const Index latest = std::ssize(times) - held_back;
    for (Index cut = latest; cut > std::max(near, latest - held_back); --cut) {
      const auto at = times.begin() + cut;
      if (*std::max_element(at - near, at) + within < *std::min_element(at, at + near)) return cut;
    }
    return latest;
  }

  static Track take_rows(Track& from, Index count) {
    Track taken{.recording = {}, .channels = from.channels};
    const auto move_front = [](auto& source, auto& target, Index size) {
      target.assign(source.begin(), source.begin() + size);
      source.erase(source.begin(), source.begin() + size);
    };
    Recording& rest = from.recording;
    move_front(rest.samples, taken.recording.samples, count * std::ssize(from.channels));
    move_front(rest.times, taken.recording.times, count);
    move_front(rest.labels, taken.recording.labels, count);
    move_front(rest.breaks, taken.recording.breaks,
               std::ranges::lower_bound(rest.breaks, count) - rest.breaks.begin());
    for (Index& row : rest.breaks) row -= count;
    return taken;
  }

  void feed(Lane& lane, bool last) {
    const std::vector<double>& times = lane.waiting.recording.times;
    if (times.empty() || (!last && std::ssize(times) < 2 * held_back)) return;
    if (!lane.cadence) lane.cadence.emplace(times, lane.waiting.recording.samples);
    Track rows = take_rows(lane.waiting,
                           last ? std::ssize(times) : clean_cut(times, lane.cadence->within()));
    const Recording& recording = rows.recording;
    const bool follows = !times.empty() && times[0] > recording.times.back();
    const double following = follows ? *std::min_element(times.begin(), times.begin() + 64) : 0;
    if (lane.timed)
      order_times(
          rows, *lane.cadence,
          following > recording.times.back() && follows ? std::optional(following) : std::nullopt,
          repairs);
    std::vector<float> values(lane.columns.size());
    for (Index row = 0; row < recording.length(); ++row) {
      if (recording.times[row] < lane.latest || std::ranges::binary_search(recording.breaks, row))
        restart(lane.timed);
      for (std::size_t i = 0; i < values.size(); ++i)
        values[i] =
            static_cast<float>(recording.samples[(row * rows.channels.size()) + lane.columns[i]] *
                               factors_[lane.places[i]]);
      lane.latest = recording.times[row];
      if (!values.empty()) sampler_->add(lane.latest, values.data(), lane.places);
    }
  }

  void restart(bool timed) {
    require(lanes_.size() == 1, "the time in '", even_.name,
            "' goes back, so its sensors cannot be merged; tell its recordings apart with "
            "--recording-column");
    sampler_->finish(timed, even_, gaps);
    sampler_ = new_sampler();
  }

  /// Keeps the last stretch back if it is short, so that a trial is never cut. The very last sample
  /// stays in any case, so that a break before the next one is recorded.
  void hand_on(bool last) {
    const Index length = even_.length();
    const bool at_break =
        !last && !even_.breaks.empty() && length - even_.breaks.back() < fewest_rows;
    if (length == 0 || (!last && !at_break && length < fewest_rows)) return;
    Track all{.recording = std::move(even_), .channels = options_.format.channels};
    Index count = last ? length : length - 1;
    if (at_break) count = all.recording.breaks.back();
    Track piece = take_rows(all, count);
    even_ = std::move(all.recording);
    std::erase(even_.breaks, 0);
    piece.recording.name = even_.name;
    const bool goes_on = !last && !at_break;
    const bool whole = !std::exchange(begun_, true) && last;
    sink_({.recording = piece.recording,
           .continues = std::exchange(continues_, goes_on),
           .goes_on = goes_on,
           .is_trial = whole && lanes_[0].waiting.facts.trials,
           .precut = !whole});
  }

  const PieceOptions& options_;
  const PieceSink& sink_;
  std::vector<Lane> lanes_;
  std::optional<double> rate_;
  /// To the units of the model's channels.
  std::vector<double> factors_;
  std::unique_ptr<EvenSampler> sampler_;
  Recording even_;
  bool begun_ = false;
  bool continues_ = false;
};

}  // namespace harnn::detail
