#pragma once

// How the times of a file's rows follow one another.

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>
#include <span>
#include <utility>
#include <vector>

#include <harnn/core/config.hpp>

namespace harnn::detail {

/// The median of the rises from one time to the next; 0 if there are none.
inline double typical_step(std::span<const double> times) {
  std::vector<double> rises;
  for (std::size_t i = 1; i < times.size() && rises.size() < 10'000; ++i) {
    if (times[i] > times[i - 1]) rises.push_back(times[i] - times[i - 1]);
  }
  if (rises.empty()) return 0;
  std::ranges::nth_element(rises, rises.begin() + (std::ssize(rises) / 2));
  return rises[rises.size() / 2];
}

/// Rows may come in bursts, with nearly the same time: a receiver that stamps them on arrival gives
/// one burst for each packet.
struct Bursts {
  /// Rows up to this far apart are of one burst. It is 0 if there are no bursts.
  double within = 0;
  /// The mean steps from one burst to the next, and from one row to the next.
  double period = 0;
  double mean_step = 0;

  /// In any unit of time.
  static Bursts of(std::span<const double> times) {
    std::vector<double> steps;
    for (std::size_t i = 1; i < times.size() && steps.size() < 10'000; ++i) {
      if (times[i] >= times[i - 1]) steps.push_back(times[i] - times[i - 1]);
    }
    if (steps.size() < 20) return {};
    std::ranges::sort(steps);
    // What is far longer than the fourth longest in a thousand is a gap.
    const double longest = 3 * steps[steps.size() - std::max<std::size_t>(steps.size() / 250, 2)];
    steps.erase(std::ranges::upper_bound(steps, longest), steps.end());
    const double duration = std::reduce(steps.begin(), steps.end());
    const double mean = duration / static_cast<double>(steps.size());
    const Index equal = std::ranges::upper_bound(steps, 0.0) - steps.begin();
    const Index close = std::ranges::upper_bound(steps, mean / 3) - steps.begin();
    const Index apart = std::ssize(steps) - close;
    if (apart == 0 || 10 * close < 3 * std::ssize(steps) || 50 * (close - equal) < apart) return {};
    return measured(times, mean / 3, longest);
  }

 private:
  /// Over whole bursts, each from its first row to the next one's.
  static Bursts measured(std::span<const double> times, double within, double longest) {
    double duration = 0;
    double rows = 0;
    double bursts = 0;
    for (std::size_t i = 1, start = 0; i < std::min<std::size_t>(times.size(), 10'000); ++i) {
      const double step = times[i] - times[i - 1];
      if (std::abs(step) <= within) continue;
      const std::size_t first = std::exchange(start, i);
      if (step < 0 || step > longest) continue;
      duration += times[i] - times[first];
      rows += static_cast<double>(i - first);
      ++bursts;
    }
    return duration > 0
               ? Bursts{.within = within, .period = duration / bursts, .mean_step = duration / rows}
               : Bursts();
  }
};

/// Gives rows that share a moment times of their own. Times are in seconds.
class Cadence {
 public:
  /// Few wearable sensors sample faster.
  static constexpr double fastest_step = 0.0021;

  /// It looks for no packets.
  explicit Cadence(std::span<const double> times) : step_(typical_step(times)) {}

  /// `values` are the rows'. A burst may also be a row for each of several sensors, or a short
  /// repetition before a pause. Packets come more often than those, or their rows follow one
  /// another faster than a sensor samples.
  Cadence(std::span<const double> times, std::span<const float> values) : Cadence(times) {
    std::vector<double> of_one_sensor;
    for (std::size_t i = 0; i < times.size() && of_one_sensor.size() < 10'000; ++i) {
      if (!std::isnan(values[i * (values.size() / times.size())]))
        of_one_sensor.push_back(times[i]);
    }
    if (Bursts::of(of_one_sensor).within == 0) return;
    const Bursts bursts = Bursts::of(times);
    if (bursts.within == 0 || bursts.period > (step_ < fastest_step ? 5 : 0.55)) return;
    packets_ = bursts;
    step_ = bursts.period;
  }

  /// The usual step from one moment to the next.
  double step() const { return step_; }
  /// Rows up to this far apart are of one moment.
  double within() const { return packets_.within; }
  bool in_packets() const { return packets_.within > 0; }

  /// The time of the first of a moment's rows, and the step between them. Moments must be given in
  /// their order. `next` is the next one, or the same if that is not known.
  std::pair<double, double> spread(double moment, Index rows, double next) {
    const auto count = static_cast<double>(rows);
    if (!in_packets()) {
      // A coarse clock shows the same time until its next tick.
      return {moment,
              (next > moment ? std::min(next - moment, step_ > 0 ? 2 * step_ : 1) : step_) / count};
    }
    // A packet has what was sampled since the one before, unless some were lost. All are put one
    // step later, so that the first keeps its time.
    const double usual = count * packets_.mean_step;
    const double since = moment - std::exchange(previous_, moment);
    const double span = since > 0 && since <= usual + (0.75 * step_) ? since : usual;
    return {moment + step_ - span, span / count};
  }

 private:
  double step_;
  Bursts packets_;
  double previous_ = -std::numeric_limits<double>::infinity();
};

}  // namespace harnn::detail
