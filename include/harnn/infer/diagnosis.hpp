#pragma once

#include <harnn/infer/predictor.hpp>
#include <harnn/signal/units.hpp>

namespace harnn::detail {

/// Watches a classifier's predictions, and names the likely cause if many are unfamiliar.
class Diagnosis {
 public:
  explicit Diagnosis(const Classifier& classifier)
      : known_(classifier.contents().familiarity.value_or(Familiarity{})),
        names_(classifier.info().format.filtered_channels()),
        width_(known_.statistics.channels()),
        sums_(known_.centre.size()),
        above_(sums_.size()),
        below_(sums_.size()),
        constant_(width_),
        mirrored_(width_) {}

  Index windows() const { return windows_; }
  Index unfamiliar() const { return unfamiliar_; }

  void add(const Prediction& prediction) {
    const std::span<const float> values = prediction.statistics;
    ++windows_;
    unfamiliar_ += prediction.unfamiliar ? 1 : 0;
    for (std::size_t j = 0; j < values.size(); ++j) {
      // A huge value may have overflowed in them.
      sums_[j] += std::isfinite(values[j]) ? values[j] : known_.typical[j];
      above_[j] += values[j] > known_.centre[j] + known_.reach[j] ? 1 : 0;
      below_[j] += values[j] < known_.centre[j] - known_.reach[j] ? 1 : 0;
    }
    for (Index c = 0; prediction.unfamiliar && !values.empty() && c < width_; ++c) {
      constant_[c] += 2 * values[width_ + c] < std::log(1.5 * known_.statistics.floor[c]) ? 1 : 0;
      const auto in_range = [&](float mean) {
        return std::abs(mean - known_.centre[c]) <= known_.reach[c];
      };
      mirrored_[c] += !in_range(values[c]) && in_range(-values[c]) ? 1 : 0;
    }
  }

  /// Empty unless a quarter of the windows are unfamiliar.
  std::string warning() const {
    if (sums_.empty() || unfamiliar_ == 0 || 4 * unfamiliar_ < windows_) return "";
    std::string cause = stuck_channels();
    if (cause.empty()) cause = other_unit();
    if (cause.empty()) cause = other_orientation();
    if (cause.empty()) cause = "The likely cause is motion that the model has never seen.";
    return text(unfamiliar_, " of ", windows_,
                " windows are unlike the training data, so their labels mean little. ", cause);
  }

 private:
  /// Whether something holds in enough windows to be the cause.
  bool explains(Index count) const { return 2 * count >= unfamiliar_; }
  bool outside(Index j) const { return explains(above_[j] + below_[j]); }
  /// How far a statistic's mean is from its mean in training.
  double shift(Index j) const {
    return (sums_[j] / static_cast<double>(windows_)) - known_.typical[j];
  }

  template <class Test>
  std::vector<std::string> channels_where(const Test& test) const {
    std::vector<std::string> found;
    for (Index c = 0; c < width_; ++c) {
      if (test(c)) found.push_back(names_[c]);
    }
    return found;
  }

  std::string stuck_channels() const {
    const auto stuck = [&](Index c) {
      return explains(constant_[c]) && explains(below_[width_ + c]);
    };
    const auto saturated = channels_where([&](Index c) {
      return stuck(c) && outside(c) &&
             std::abs(shift(c) + known_.typical[c]) > std::abs(known_.centre[c]) + known_.reach[c];
    });
    if (!saturated.empty())
      return text("The likely cause is a saturated channel: the values of ", join(saturated),
                  " are stuck beyond their usual range.");
    const auto dead = channels_where(stuck);
    return dead.empty() ? ""
                        : text("The likely cause is a dead channel: the values of ", join(dead),
                               " do not change.");
  }

  /// Gravity shows an accelerometer's scale exactly. Another sensor's shows against the first's,
  /// since both grow with the motion.
  std::string other_unit() const {
    const Index sensors = known_.statistics.sensors();
    const Index levels = 2 * width_;
    const double first = outside(levels) ? shift(levels) : 0;
    std::vector<std::string> parts;
    for (Index s = 0; s < sensors; ++s) {
      const Index spread = levels + (2 * sensors) + s;
      const double logarithm = s == 0 ? first : shift(spread) + first;
      if (std::abs(logarithm) < std::log(5) || !(outside(levels + s) || outside(spread))) continue;
      const auto channels =
          channels_where([&](Index c) { return known_.statistics.sensor_of[c] == s; });
      parts.push_back(text("the values of ", join(channels), " are about ",
                           describe_factor(channels[0], logarithm), " those of training"));
    }
    return parts.empty() ? ""
                         : text("The likely cause is another unit: ", join(parts, ", and "),
                                ". --units names the data's units, if the model knows its own.");
  }

  /// The nearest factor between two usual units of the sensor, or else the measured one.
  static std::string describe_factor(const std::string& channel, double logarithm) {
    const Sensor sensor = sensor_of(words(channel));
    double factor = std::exp(std::abs(logarithm));
    std::string units;
    double nearest = std::log(3);
    for (const auto& [larger, smaller] :
         {std::pair{"g", "m/s^2"}, {"g", "mg"}, {"m/s^2", "mg"}, {"rad/s", "deg/s"}}) {
      const double usual = unit_factor(channel, larger, smaller);
      const double distance = std::abs(std::log(usual) - std::abs(logarithm));
      const bool rotation = std::string_view(larger) == "rad/s";
      if (distance > nearest ||
          (sensor != Sensor::other && rotation != (sensor == Sensor::gyroscope)))
        continue;
      nearest = distance;
      factor = usual;
      units = logarithm > 0 ? text(" (", smaller, " for ", larger, ')')
                            : text(" (", larger, " for ", smaller, ')');
    }
    return logarithm > 0 ? text(fixed(factor, 1), " times", units)
                         : text("1/", fixed(factor, 1), units, " of");
  }

  std::string other_orientation() const {
    const auto flipped = channels_where([&](Index c) { return explains(mirrored_[c]); });
    if (!flipped.empty())
      return text("The likely cause is a flipped axis: the sign of ", join(flipped),
                  " is the opposite of that in training. Wear the sensor as then, or train with "
                  "--orientation any.");
    const auto moved = channels_where([&](Index c) { return outside(c) && !outside(width_ + c); });
    return moved.empty() ? ""
                         : text("The mean of ", join(moved),
                                " is outside its range in training; the likely cause is a sensor "
                                "that is worn another way round.");
  }

  Familiarity known_;
  std::vector<std::string> names_;
  Index width_;
  Index windows_ = 0;
  Index unfamiliar_ = 0;
  /// For each statistic: its sum, and the windows in which it is above or below its range.
  std::vector<double> sums_;
  std::vector<Index> above_;
  std::vector<Index> below_;
  /// For each channel: the unfamiliar windows in which it is constant, or in range only with the
  /// other sign.
  std::vector<Index> constant_;
  std::vector<Index> mirrored_;
};

}  // namespace harnn::detail
