#pragma once

// What the first values of a column say about it.

#include <limits>

#include <harnn/data/text/layout.hpp>

namespace harnn::detail {

/// A number, or true or false as 1 or 0.
inline std::optional<double> parse_reading(std::string_view field, Decimal decimal) {
  if (const auto number = parse_number(field, decimal)) return number;
  const std::string word = field.size() <= 5 ? lower(field) : "";
  if (word == "true") return 1;
  return word == "false" ? std::optional(0.0) : std::nullopt;
}

/// How a column's first numbers move from row to row.
struct Trend {
  Index steps = 0;
  Index rises = 0;
  Index falls = 0;
  Index rises_by_one = 0;
  bool whole = true;
  /// Whether every value is 0 or 1, or true or false.
  bool binary = true;
  double low = std::numeric_limits<double>::infinity();
  double high = -low;

  bool counts() const { return whole && steps >= 3 && 10 * rises_by_one >= 9 * steps; }
  bool climbs() const { return steps >= 3 && 10 * rises >= 9 * steps; }
  /// Up and down, as a signal does. A counter falls only where it wraps.
  bool wanders() const { return steps > 8 && 8 * std::min(rises, falls) > steps; }
  bool stays() const { return whole && 20 * (rises + falls) <= steps; }
};

inline std::vector<Trend> find_trends(const Layout& layout) {
  std::vector<Trend> trends(layout.contents.size());
  std::vector<std::optional<double>> previous(trends.size());
  Rows rows(layout.body, layout.separator);
  for (int row = 0; row < 400 && rows.next(); ++row) {
    for (Index i = 0; i < std::ssize(trends); ++i) {
      const auto value = parse_reading(rows.field(i), layout.decimal);
      Trend& trend = trends[i];
      if (!value && !is_missing(rows.field(i)) && rows.fields().size() > 1) trend.binary = false;
      if (!value || std::isnan(*value)) continue;
      trend.binary = trend.binary && (*value == 0 || *value == 1);
      trend.low = std::min(trend.low, *value);
      trend.high = std::max(trend.high, *value);
      trend.whole = trend.whole && *value == std::floor(*value);
      const auto before = std::exchange(previous[i], value);
      if (!before) continue;
      ++trend.steps;
      trend.rises += *value > *before ? 1 : 0;
      trend.falls += *value < *before ? 1 : 0;
      trend.rises_by_one += *value == *before + 1 ? 1 : 0;
    }
  }
  return trends;
}

}  // namespace harnn::detail
