#pragma once

// Puts a label file's times on the clock of a recording.

#include <harnn/data/labels/label_file.hpp>

namespace harnn::detail {

/// What a label file's times are compared with.
struct Timeline {
  /// The first and the last time, in seconds. If the rate is unknown, they count samples.
  double first = 0;
  double last = 0;
  Index samples = 0;
  bool has_rate = true;
  /// Seconds in the unit of the time column. Empty if there is none.
  std::optional<double> unit{};
  /// What a preamble says the time 0 is, in seconds since 1970.
  double epoch = 0;
  /// Whether it spans several recordings, so that only their own clock can place a label.
  bool shared = false;
};

/// One way to place some times: at `origin + scale * time`, in seconds or as a sample's number.
struct Placement {
  const LabelTimes* times = nullptr;
  double origin = 0;
  double scale = 1;
  bool in_samples = false;
  /// Whether nothing but the size of the numbers suggests it.
  bool guessed = false;
  const char* description = "";

  double operator()(double time) const { return origin + (scale * time); }
};

class LabelPlacer {
 public:
  LabelPlacer(const LabelFile& file, std::span<const std::size_t> entries, const Timeline& timeline,
              const TextOptions& options)
      : file_(file), entries_(entries), timeline_(timeline), options_(options) {
    require(
        is_one_of(options.label_time, {"", "samples", "clock"}) || time_unit(options.label_time),
        "--label-time takes s, ms, us, ns, min, samples or clock, got '", options.label_time, "'");
    for (const LabelTimes& times : file.times) add_candidates(times);
  }

  /// The first placement that puts every label inside the recording, or else the one that puts the
  /// most there. It is an error if none puts any there, or if the unit stays in doubt.
  Placement choose() const {
    const Placement* best = nullptr;
    Index most = 0;
    bool doubt = false;
    for (const Placement& placement : candidates_) {
      const Fit fit = measure(placement);
      // Numbers that are too large for seconds fit almost any smaller unit, in the first moments.
      const bool plausible = !placement.guessed || fit.reach >= 0.1;
      if (fit.whole && fit.inside > 0 && plausible) return placement;
      doubt = doubt || (fit.whole && placement.in_samples && !plausible);
      if (fit.inside > most && !placement.guessed)
        std::tie(best, most) = std::pair(&placement, fit.inside);
    }
    const LabelTimes& times = file_.times[0];
    const bool unit_known = times.kind != LabelTimes::Kind::numbers || times.unit ||
                            !options_.label_time.empty() || times.starts[entries_[0]] > 1e8;
    if (best != nullptr && (unit_known || (!doubt && 2 * most > std::ssize(entries_)) ||
                            (doubt && 4 * most > 3 * std::ssize(entries_))))
      return *best;
    require(
        timeline_.has_rate,
        "its times need the recording's rate; give it with --rate, or use --label-time samples");
    require(!timeline_.shared || !candidates_.empty(),
            "it lies beside several recordings, and does not say which it is for; name it like its "
            "recording, give it a column 'file', or use --labels none");
    fail("its times, from ", times.starts[entries_.front()], " to ", times.starts[entries_.back()],
         ", do not fit the recording's ", timeline_.samples, " samples, from ",
         timeline_.first + timeline_.epoch, " to ", timeline_.last + timeline_.epoch,
         " s; give their unit with --label-time, or shift them, as for a time zone, with "
         "--label-offset");
  }

 private:
  struct Fit {
    Index inside = 0;
    /// Whether no label lies far outside.
    bool whole = true;
    /// How far into the recording the last label goes, from 0 to 1.
    double reach = 0;
  };

  Fit measure(const Placement& placement) const {
    const double first = placement.in_samples ? 0 : timeline_.first;
    const double last =
        placement.in_samples ? static_cast<double>(timeline_.samples) : timeline_.last;
    const double slack = std::max(0.1 * (last - first), 2.0);
    Fit fit;
    for (const std::size_t entry : entries_) {
      const double start = placement(placement.times->starts[entry]);
      const double end = std::fmax(start, placement(placement.times->ends[entry]));
      // A mark that was set shortly before the recording began still holds in it.
      const bool mark = std::isnan(placement.times->ends[entry]);
      fit.inside += start <= last && end >= first - (mark ? std::max(slack, 60.0) : 0) ? 1 : 0;
      fit.whole = fit.whole && start >= first - slack && end <= last + slack;
      fit.reach = std::max(fit.reach, (end - first) / std::max(last - first, 1e-9));
    }
    return fit;
  }

  void add(const LabelTimes& times, double origin, double scale, const char* description,
           bool guessed = false) {
    if (timeline_.has_rate)
      candidates_.push_back(
          {&times, origin + options_.label_offset, scale, false, guessed, description});
  }
  void add_elapsed(const LabelTimes& times, double scale, const char* description,
                   bool guessed = false) {
    if (!timeline_.shared) add(times, timeline_.first, scale, description, guessed);
  }
  void add_samples(const LabelTimes& times, bool guessed) {
    const double rate = static_cast<double>(timeline_.samples - 1) /
                        std::max(timeline_.last - timeline_.first, 1e-9);
    if (!timeline_.shared)
      candidates_.push_back({&times, options_.label_offset * rate, 1, true,
                             guessed && timeline_.has_rate, "sample numbers"});
  }

  void add_candidates(const LabelTimes& times) {
    using Kind = LabelTimes::Kind;
    constexpr double day = 86'400;
    const std::string& chosen = options_.label_time;
    const double start = times.starts[entries_[0]];
    if (times.kind == Kind::dates) {
      // The recording may have times of day alone.
      const bool undated =
          timeline_.first + timeline_.epoch < 2 * day && timeline_.first + timeline_.epoch > 600;
      add(times, -timeline_.epoch - (undated ? day * std::floor(start / day) : 0), 1,
          "dates and times");
    } else if (times.kind == Kind::times_of_day) {
      const double midnight =
          (day * std::round((timeline_.first + timeline_.epoch - start) / day)) - timeline_.epoch;
      const bool elapsed =
          file_.origin == LabelFile::Origin::start_of_recording || time_unit(chosen);
      if (!elapsed || chosen == "clock") add(times, midnight, 1, "times of day");
      if (chosen != "clock") add_elapsed(times, 1, "the time since the recording began");
    } else if (chosen == "samples" || (chosen.empty() && times.kind == Kind::samples)) {
      add_samples(times, false);
    } else if (const auto unit = time_unit(chosen)) {
      add_elapsed(times, *unit, "the time since the recording began");
    } else if (chosen == "clock" || file_.origin == LabelFile::Origin::time_column) {
      if (timeline_.unit)
        add(times, 0, times.unit.value_or(*timeline_.unit), "values of the time column");
      if (!timeline_.unit) add_samples(times, false);
    } else {
      add_numbers(times);
    }
  }

  /// Larger units come first, since numbers that fit the recording in one also fit in any smaller.
  void add_numbers(const LabelTimes& times) {
    const double unit = times.unit.value_or(1);
    if (file_.origin != LabelFile::Origin::start_of_recording)
      add(times, -timeline_.epoch, unit,
          times.unit ? "times on the recording's clock" : "seconds on the recording's clock");
    add_elapsed(
        times, unit,
        times.unit ? "the time since the recording began" : "seconds since the recording began");
    if (times.unit) return;
    const bool late_start =
        timeline_.first + timeline_.epoch > 10 * (timeline_.last - timeline_.first);
    for (const TimeUnit& smaller : std::span(units).subspan(1)) {
      if (late_start)
        add(times, -timeline_.epoch, smaller.seconds, "times on the recording's clock");
    }
    const auto is_whole = [&](std::size_t entry) {
      return times.starts[entry] == std::floor(times.starts[entry]);
    };
    if (std::ranges::all_of(entries_, is_whole)) add_samples(times, true);
    if (timeline_.unit) add(times, 0, *timeline_.unit, "values of the time column", true);
    add_elapsed(times, 1e-3, "milliseconds since the recording began", true);
  }

  const LabelFile& file_;
  std::span<const std::size_t> entries_;
  Timeline timeline_;
  const TextOptions& options_;
  std::vector<Placement> candidates_;
};

}  // namespace harnn::detail
