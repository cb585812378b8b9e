#pragma once

// From a time column's values to seconds.

#include <harnn/data/text/cadence.hpp>
#include <harnn/data/text/columns.hpp>

namespace harnn::detail {

/// The rate that a preamble states, as in "at 100 Hz" or "Sample rate: 50", if it states just one.
inline std::optional<double> stated_rate(std::string_view preamble) {
  std::set<double> named;
  std::set<double> bare;
  while (!preamble.empty()) {
    const std::string line = lower(take_line(preamble));
    for (auto at = line.find_first_of("0123456789"); at != std::string::npos;
         at = line.find_first_of("0123456789", at)) {
      std::string_view digits =
          std::string_view(line).substr(at, line.find_first_not_of("0123456789.,", at) - at);
      const std::string before =
          squash(line.substr(at - std::min<std::size_t>(at, 24), std::min<std::size_t>(at, 24)));
      at += digits.size();
      digits = digits.substr(0, digits.find_last_not_of(".,") + 1);
      const double value = parse_number(digits, Decimal::either).value_or(0);
      const std::string_view after = std::string_view(line).substr(
          std::min(line.size(), line.find_first_not_of(" ,;\t\"", at)));
      const bool keyed = before.ends_with("rate") || before.ends_with("ratehz") ||
                         before.ends_with("frequency") || before == "fs";
      if (value <= 0 || before.ends_with("baudrate") || before.ends_with("heartrate")) continue;
      if (keyed || after.starts_with("hz"))
        (keyed ? named : bare).insert(after.starts_with("khz") ? 1000 * value : value);
    }
  }
  const std::set<double>& found = named.empty() ? bare : named;
  return found.size() == 1 ? std::optional(*found.begin()) : std::nullopt;
}

/// The time at which a preamble says that the recording starts, in seconds since 1970. It may give
/// the date and the time of day on two lines.
inline std::optional<double> stated_start(std::string_view preamble,
                                          const std::string& date_order) {
  const bool day_first = date_order == "dmy" || (date_order.empty() && contains(preamble, "d/M"));
  Stamp start;
  while (!preamble.empty()) {
    std::string_view line = take_line(preamble);
    const std::size_t digit = line.find_first_of("0123456789");
    if (digit == std::string_view::npos ||
        !is_one_of(squash(line.substr(0, digit)), {"starttime", "startdate", "start"}))
      continue;
    line = line.substr(digit, line.find_last_not_of(",;\t\r\" ") + 1 - digit);
    Stamp stamp = parse_stamp(line).value_or(Stamp{});
    if (stamp.has_date) std::swap(start, stamp);
    if (stamp.has_clock) std::tie(start.has_clock, start.clock) = std::pair(true, stamp.clock);
  }
  if (!start.has_clock) return std::nullopt;
  return start.seconds(day_first) ? start.seconds(day_first) : start.seconds(!day_first);
}

struct TimeUnit {
  double seconds;
  const char* name;
};

inline constexpr std::array<TimeUnit, 4> units{
    {{1, "seconds"}, {1e-3, "milliseconds"}, {1e-6, "microseconds"}, {1e-9, "nanoseconds"}}};

/// The unit in which times are dates of this century, a moment apart.
inline std::optional<TimeUnit> calendar_unit(double first, double step) {
  for (const TimeUnit& unit : units) {
    const double since_1970 = first * unit.seconds;
    if (since_1970 > 0.9e9 && since_1970 < 4.2e9 && step * unit.seconds <= 2) return unit;
  }
  return std::nullopt;
}

/// The unit of unnamed times: the one that makes them dates of this century, or else that which
/// gives the stated rate, or else a rate between 1 and 1000 Hz. Empty if they rise by 1, which
/// shows nothing.
inline std::optional<TimeUnit> guess_unit(double first, double step, std::optional<double> rate) {
  if (const auto unit = calendar_unit(first, step)) return unit;
  if (first > 36'000 && first < 73'000 && step > 0 && step < 2e-5)
    return TimeUnit{86400, "a spreadsheet's days"};
  for (const TimeUnit& unit : units) {
    if (rate && std::abs((step * unit.seconds * *rate) - 1) < 0.2) return unit;
  }
  if (std::abs(step - 1) < 1e-9) return std::nullopt;
  for (const TimeUnit& unit : units) {
    if (step * unit.seconds < 1) return unit;
  }
  return std::nullopt;
}

/// Turns stamps into seconds. Where day and month could be either way round, it follows both
/// readings until a date rules one out.
class Calendar {
 public:
  explicit Calendar(const std::string& order) : possible_{order != "dmy", order != "mdy"} {
    require(is_one_of(order, {"", "dmy", "mdy"}), "--date-order takes dmy or mdy, got '", order,
            "'");
  }

  /// False if there is no such day.
  bool add(const Stamp& stamp) {
    const std::array readings{stamp.seconds(false), stamp.seconds(true)};
    const std::array fits{possible_[0] && readings[0], possible_[1] && readings[1]};
    if (!fits[0] && !fits[1]) return false;
    possible_ = fits;
    // A bare time of day that drops by most of a day has passed midnight.
    if (!stamp.has_date && stamp.clock < clock_ - 72'000) days_ += 86'400;
    clock_ = stamp.clock;
    order_open_ = order_open_ || stamp.order_open;
    for (std::size_t k = 0; k < 2; ++k) {
      if (!possible_[k]) continue;
      const double seconds = readings[k].value_or(0) + days_;
      jumps_[k] += std::abs(seconds - latest_[k].value_or(seconds)) > 86'400 ? 1 : 0;
      latest_[k] = seconds_[k].emplace_back(seconds);
    }
    differ_ = differ_ || readings[0] != readings[1];
    return true;
  }

  /// Whether the stamps so far can be read in two ways.
  bool is_open() const { return possible_[0] && possible_[1] && order_open_; }

  /// Where both readings stay possible, one that makes the recording continuous wins. If each or
  /// neither does, the intervals within a day are the same in both, so it matters only to a merge.
  /// Returns the order as --date-order spells it.
  std::string settle(std::vector<std::string>& notes) {
    bool day_first = possible_[1];
    if (is_open() && differ_) {
      day_first = jumps_[1] <= jumps_[0];
      notes.push_back(text("the dates could be read either way; they are taken as ",
                           day_first ? "day" : "month", " first (--date-order)"));
    }
    possible_ = {!day_first, day_first};
    return day_first ? "dmy" : "mdy";
  }

  /// The times added since the last call. They are right once the order is settled.
  std::vector<double> take() {
    return std::move(std::exchange(seconds_, {})[possible_[1] ? 1 : 0]);
  }

 private:
  /// Month first, and day first.
  std::array<bool, 2> possible_;
  std::array<std::vector<double>, 2> seconds_;
  std::array<std::optional<double>, 2> latest_;
  /// Steps of more than a day.
  std::array<Index, 2> jumps_{};
  bool order_open_ = false;
  bool differ_ = false;
  double clock_ = 0;
  double days_ = 0;
};

}  // namespace harnn::detail
