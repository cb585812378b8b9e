#pragma once

// Dates and clock times in their common spellings.

#include <array>
#include <chrono>
#include <cmath>
#include <optional>

#include <harnn/core/text.hpp>

namespace harnn::detail {

/// A date, a time of day, or both, before the order of day and month is settled.
struct Stamp {
  bool has_date = false;
  bool has_clock = false;
  /// Whether `month` and `day` might be the other way round, as in 01/02/2024.
  bool order_open = false;
  int year = 1970;
  int month = 1;
  int day = 1;
  /// Since midnight, in UTC if a zone was given.
  double clock = 0;

  /// Since 1970. Empty if there is no such day.
  std::optional<double> seconds(bool day_first) const {
    const bool swap = order_open && day_first;
    const std::chrono::year_month_day date{std::chrono::year(year),
                                           std::chrono::month(swap ? day : month),
                                           std::chrono::day(swap ? month : day)};
    if (!date.ok()) return std::nullopt;
    return (86400.0 * static_cast<double>(std::chrono::sys_days(date).time_since_epoch().count())) +
           clock;
  }
};

/// Reads [weekday] [date] [T] [[h:]m:s[.fraction]] [AM|PM] [zone].
class StampParser {
 public:
  explicit StampParser(std::string_view field) : rest_(field) {}

  std::optional<Stamp> parse() {
    if (name_among("montuewedthufrisatsun") > 0) skip(" ,");
    const std::string_view start = rest_;
    stamp_.has_date = date();
    if (!stamp_.has_date) {
      rest_ = start;
      stamp_ = {};
    }
    skip(stamp_.has_date ? " ,T_" : "");
    if (!rest_.empty() && !(clock() && zone())) return std::nullopt;
    return stamp_.has_date || stamp_.has_clock ? std::optional(stamp_) : std::nullopt;
  }

 private:
  struct Number {
    int value = 0;
    int digits = 0;
  };

  Number number(int most = 8) {
    Number found;
    for (; found.digits < most && !rest_.empty() && is_digit(rest_[0]);
         ++found.digits, rest_.remove_prefix(1)) {
      found.value = (10 * found.value) + (rest_[0] - '0');
    }
    return found;
  }

  bool take(std::string_view choices) {
    if (rest_.empty() || choices.find(rest_[0]) == std::string_view::npos) return false;
    rest_.remove_prefix(1);
    return true;
  }

  void skip(std::string_view choices) {
    while (take(choices)) {
    }
  }

  /// Takes a word that starts with one of these three-letter names, and returns its place from 1.
  int name_among(std::string_view names) {
    const auto length = std::ranges::find_if_not(rest_, is_letter) - rest_.begin();
    if (length < 3) return 0;
    const std::string word = lower(rest_.substr(0, 3));
    for (std::size_t at = 0; at < names.size(); at += 3) {
      if (names.substr(at, 3) != word) continue;
      rest_.remove_prefix(length);
      return static_cast<int>(at / 3) + 1;
    }
    return 0;
  }

  bool date() {
    std::array<Number, 3> parts{};
    int named = -1;
    const std::string_view start = rest_;
    for (int i = 0; i < 3; ++i) {
      if (i > 0 && !take("-/., ")) return false;
      if (i > 0) skip(" ");
      parts[i] = number();
      if (i == 0 && parts[0].digits == 8 && (rest_.starts_with('T') || rest_.starts_with(' '))) {
        compact_ = true;
        return set_date(parts[0].value / 10000, parts[0].value / 100 % 100, parts[0].value % 100);
      }
      if (parts[i].digits > 0) continue;
      parts[i].value = name_among("janfebmaraprmayjunjulaugsepoctnovdec");
      if (parts[i].value == 0) return false;
      named = i;
    }
    const std::string_view spelled = start.substr(0, start.size() - rest_.size());
    const char mark = start[parts[0].digits];
    if (named < 0 && (mark == ' ' || mark == ',' || std::ranges::count(spelled, mark) != 2))
      return false;
    if (parts[0].digits == 4) return set_date(parts[0].value, parts[1].value, parts[2].value);
    if (parts[2].digits != 2 && parts[2].digits != 4) return false;
    const int year = parts[2].value + (parts[2].digits == 2 ? 2000 : 0);
    // Dotted dates put the day first everywhere.
    if (named == 1 || (named < 0 && mark == '.'))
      return set_date(year, parts[1].value, parts[0].value);
    stamp_.order_open = named < 0;
    return set_date(year, parts[0].value, parts[1].value);
  }

  bool set_date(int year, int month, int day) {
    stamp_.year = year;
    stamp_.month = month;
    stamp_.day = day;
    return month >= 1 && day >= 1 && month <= 31 && day <= 31;
  }

  bool clock() {
    const Number hours = number(2);
    // After a date, file-name spellings such as 16.10.08 and 161008 are clocks too.
    const std::string_view mark = rest_.substr(0, 1);
    const bool marked = take(stamp_.has_date ? ":.-" : ":");
    const Number minutes = number(2);
    if (hours.digits == 0 || minutes.digits == 0 || !(marked || compact_)) return false;
    const Number seconds = !marked || take(mark) ? number(2) : Number{};
    std::array parts{hours.value, minutes.value, seconds.value};
    const int count = seconds.digits > 0 ? 3 : 2;
    double fraction = 0;
    const bool milliseconds = rest_.starts_with(':');
    const bool has_fraction = take(count == 3 ? ".,:" : ".,");
    if (has_fraction) {
      const Number digits = number(9);
      fraction =
          digits.value / std::pow(10.0, milliseconds ? std::max(digits.digits, 3) : digits.digits);
      skip("0123456789");
    }
    // A lone 12:34.5 is minutes and seconds.
    if (count == 2 && has_fraction) parts = {0, parts[0], parts[1]};
    skip(" ");
    if (const std::string half = lower(rest_.substr(0, 2)); half == "am" || half == "pm") {
      parts[0] = (parts[0] % 12) + (half == "pm" ? 12 : 0);
      rest_.remove_prefix(2);
    }
    stamp_.has_clock = true;
    stamp_.clock = (3600.0 * parts[0]) + (60.0 * parts[1]) + parts[2] + fraction;
    return parts[2] <= 60;
  }

  /// A zone's name shifts all stamps alike, so only an offset in digits is applied.
  bool zone() {
    skip(" ");
    for (int letters = 0; letters < 4 && !rest_.empty() && is_upper(rest_[0]); ++letters)
      rest_.remove_prefix(1);
    const double sign = rest_.starts_with('-') ? -1 : 1;
    if (take("+-")) {
      stamp_.clock -= sign * 3600 * number(2).value;
      take(":");
      stamp_.clock -= sign * 60 * number(2).value;
    }
    return rest_.empty();
  }

  std::string_view rest_;
  bool compact_ = false;
  Stamp stamp_;
};

inline std::optional<Stamp> parse_stamp(std::string_view field) {
  return StampParser(field).parse();
}

}  // namespace harnn::detail
