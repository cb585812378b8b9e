#pragma once

#include <array>
#include <cmath>
#include <numbers>

#include <harnn/core/random.hpp>
#include <harnn/data/dataset.hpp>

namespace harnn {

struct SimulationOptions {
  Index subjects = 8;
  /// Of each bout. Every subject does every activity twice, in a random order.
  double seconds = 12;
  std::uint64_t seed = 0;
};

namespace detail {

/// An activity as a posture and a gait.
struct Motion {
  const char* name;
  double tilt;      ///< of gravity from the x axis, in radians
  double cadence;   ///< steps a second
  double bounce;    ///< in g
  double overtone;  ///< the second harmonic's share
};

inline constexpr std::array<Motion, 6> motions{{{"standing", 0.0, 0.3, 0.01, 0},
                                                {"sitting", 0.55, 0.3, 0.01, 0},
                                                {"lying", 1.45, 0.25, 0.005, 0},
                                                {"walking", 0.1, 1.8, 0.25, 0.3},
                                                {"stairs", 0.25, 1.55, 0.3, 0.7},
                                                {"running", 0.2, 2.7, 0.8, 0.4}}};

inline void simulate_bout(Recording& recording, int label, Index samples, double rate, double lean,
                          Random& random) {
  const Motion& motion = motions[label];
  const double tilt = motion.tilt + lean + (0.08 * random.normal());
  const double cadence = motion.cadence * random.uniform(0.9, 1.1);
  const double bounce = motion.bounce * random.uniform(0.75, 1.25);
  double phase = random.uniform(0, 2 * std::numbers::pi);
  for (Index i = 0; i < samples; ++i) {
    phase += 2 * std::numbers::pi * cadence * (1 + (0.1 * random.normal())) / rate;
    const double up = bounce * (std::sin(phase) + (motion.overtone * std::sin((2 * phase) + 1)));
    const double sway = bounce * std::sin(phase / 2);
    for (const double value : {(1 + up) * std::cos(tilt), 0.4 * sway, (1 + up) * std::sin(tilt),
                               1.5 * sway, bounce * std::cos(phase), 0.6 * up}) {
      recording.samples.push_back(static_cast<float>(value + (0.04 * random.normal())));
    }
    recording.labels.push_back(label);
  }
}

}  // namespace detail

/// Simulated recordings of an accelerometer and a gyroscope at 50 Hz, for trying the library out.
/// A score on them says nothing about real people.
inline Dataset simulate(const SimulationOptions& options = {}) {
  constexpr double rate = 50;
  Dataset data{.name = "simulated",
               .format = {.channels = {"acc_x", "acc_y", "acc_z", "gyro_x", "gyro_y", "gyro_z"},
                          .rate = rate},
               .window = 64,
               .notes = {"This data is simulated: its scores say nothing about real recordings."}};
  for (const auto& motion : detail::motions) data.classes.emplace_back(motion.name);
  for (Index subject = 1; subject <= options.subjects; ++subject) {
    Random random(options.seed, subject, detail::Purpose::simulation);
    Recording recording{.name = detail::text("simulated-", subject),
                        .subject = detail::text(subject)};
    const double lean = 0.08 * random.normal();
    std::array bouts{0, 1, 2, 3, 4, 5, 0, 1, 2, 3, 4, 5};
    random.shuffle(bouts);
    for (const int label : bouts) {
      detail::simulate_bout(recording, label, std::llround(options.seconds * rate), rate, lean,
                            random);
    }
    data.recordings.push_back(std::move(recording));
  }
  return data;
}

}  // namespace harnn
