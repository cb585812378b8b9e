#pragma once

#include <harnn/data/text/clock.hpp>

namespace harnn::detail {

/// Reads a table's times: from a column of numbers, of stamps, or of dates beside times of day.
class TimeColumn {
 public:
  TimeColumn(std::vector<Column>& columns, const Layout& layout, const TextOptions& options)
      : columns_(columns), layout_(layout), options_(options), calendar_(options.date_order) {
    for (Index i = 0; i < std::ssize(columns); ++i) {
      if (columns[i].is(ColumnRole::time)) places_.push_back(i);
    }
    stamped_ = present() && columns[places_[0]].content == Content::stamp;
  }

  bool present() const { return !places_.empty(); }
  Index column() const { return places_.back(); }
  /// Seconds in the column's unit.
  double unit() const { return unit_; }
  Calendar& calendar() { return calendar_; }
  void reserve(std::size_t rows) { numbers_.reserve(present() && !stamped_ ? rows : 0); }

  /// Whether a row's time is 0 though earlier ones are not.
  bool is_reset(const Rows& rows) const {
    return latest_ > 0 && parse_number(rows.field(places_[0]), layout_.decimal) == 0;
  }

  /// False if the row holds no time.
  bool add(const Rows& rows) {
    if (!stamped_) {
      const auto time = parse_number(rows.field(places_[0]), layout_.decimal);
      if (!time || !(std::abs(*time) < 1e30)) return false;
      latest_ = numbers_.emplace_back(*time);
      return true;
    }
    auto stamp = parse_stamp(rows.field(places_[0]));
    if (stamp && places_.size() > 1) {
      auto other = parse_stamp(rows.field(places_[1]));
      if (!other) return false;
      if (other->has_date) std::swap(stamp, other);
      stamp->clock = other->clock;
    }
    return stamp && calendar_.add(*stamp);
  }

  /// The times added since the last call, in seconds. The first call settles their unit, and may
  /// find that the column is no clock after all.
  std::vector<double> take(std::optional<double> rate, std::vector<std::string>& notes) {
    const bool first = !std::exchange(settled_, true);
    if (first && stamped_) calendar_.settle(notes);
    std::vector<double> times = stamped_ ? calendar_.take() : std::exchange(numbers_, {});
    if (first && present()) {
      const double step = typical_step(times);
      const Bursts bursts = stamped_ ? Bursts() : Bursts::of(times);
      const auto unit =
          stamped_ || step == 0
              ? std::optional(1.0)
              : find_unit(times[0], bursts.within > 0 ? bursts.mean_step : step, rate, notes);
      unit_ = unit.value_or(1);
      if (step == 0 || !unit) {
        columns_[places_[0]].left_out =
            step == 0 ? "a time that never moves" : "a count of samples";
        places_.clear();
        stamped_ = false;
        latest_ = 0;
        return {};
      }
    }
    for (double& time : times) time *= unit_;
    return times;
  }

 private:
  /// Empty if the column only counts samples.
  std::optional<double> find_unit(double first, double step, std::optional<double> rate,
                                  std::vector<std::string>& notes) const {
    const Heading& heading = columns_[places_[0]].heading;
    if (options_.time_unit == "samples") return std::nullopt;
    if (!options_.time_unit.empty()) {
      const auto given = time_unit(options_.time_unit);
      require(given.has_value(), "--time-unit takes s, ms, us, ns, min, h, days or samples, got '",
              options_.time_unit, "'");
      return given;
    }
    if (const auto named = time_unit_in(joined(heading.own, heading.unit))) {
      const TimeUnit shown = calendar_unit(first, step).value_or(TimeUnit{*named, ""});
      require(shown.seconds == *named || step * *named >= 5e-4, "from line ", layout_.body_line,
              " the values of '", heading.name, "' look like ", shown.name,
              ", against its name; give --time-unit");
      return named;
    }
    const auto guess = guess_unit(first, step, rate);
    if (!guess) {
      require(rate && step < 2, "from line ", layout_.body_line, " the column '", heading.name,
              "' rises by ", step,
              ", which does not show its unit; give --time-unit s, ms, us, ns or samples");
      return std::nullopt;
    }
    if (has_word(heading.name, {"raw", "uncal", "tick", "ticks"}) && !calendar_unit(first, step)) {
      require(rate.has_value(), "the column '", heading.name,
              "' seems to count clock ticks, whose length is unknown; give --rate, or --time-unit");
      return std::nullopt;
    }
    notes.push_back(text("'", heading.name, "' names no unit; its values show ", guess->name,
                         " (--time-unit)"));
    return guess->seconds;
  }

  std::vector<Column>& columns_;
  const Layout& layout_;
  const TextOptions& options_;
  Calendar calendar_;
  std::vector<Index> places_;
  std::vector<double> numbers_;
  double latest_ = 0;
  double unit_ = 1;
  bool stamped_ = false;
  bool settled_ = false;
};

}  // namespace harnn::detail
