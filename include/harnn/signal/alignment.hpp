#pragma once

#include <cmath>
#include <tuple>

#include <harnn/core/error.hpp>
#include <harnn/signal/channel_roles.hpp>

namespace harnn {

/// Whether the sensor is always worn the same way round, or may be worn any way.
enum class Orientation : std::uint8_t { fixed, any };
constexpr auto names(Orientation /*unused*/) { return std::array{"fixed", "any"}; }

namespace detail {

/// Rotates each window into axes that the motion itself defines, so that the result is the same
/// however the sensor was turned. With a device's acceleration a, means over the window, and
/// unit(v) = v / |v|:
///
///     z = unit(mean(a))              up, if a holds gravity
///     h = a - (a . z) z              the horizontal motion
///     s = unit(mean(h |h|^2))        the side on which it has its peaks
///     x = unit(mean(h (h . s)))      s, drawn towards the motion's principal axis
///     y = z cross x
struct Alignment {
  /// Keeps the length of a zero vector above 0.
  static constexpr double epsilon = 1e-36;

  /// Six channels for each three-axis sensor: its own x, y and z, and those that define its axes.
  std::vector<Index> channels{};

  bool empty() const { return channels.empty(); }

  /// Both windows are [length, width].
  void apply(const float* window, float* aligned, Index length, Index width) const {
    std::copy_n(window, length * width, aligned);
    std::array<Vector, 3> axes{};
    for (std::size_t i = 0; i < channels.size(); i += 6) {
      const Index* const own = &channels[i];
      if (i == 0 || own[3] != own[-3]) axes = find_axes(window, own + 3, length, width);
      for (Index at = 0; at < length * width; at += width) {
        for (std::size_t k = 0; k < 3; ++k)
          aligned[at + own[k]] = static_cast<float>(dot(take(window + at, own), axes[k]));
      }
    }
  }

 private:
  using Vector = std::array<double, 3>;

  static Vector take(const float* sample, const Index* triad) {
    return {sample[triad[0]], sample[triad[1]], sample[triad[2]]};
  }
  static double dot(const Vector& a, const Vector& b) {
    return (a[0] * b[0]) + (a[1] * b[1]) + (a[2] * b[2]);
  }
  static Vector scaled(const Vector& v, double factor) {
    return {v[0] * factor, v[1] * factor, v[2] * factor};
  }

  static std::array<Vector, 3> find_axes(const float* window, const Index* triad, Index length,
                                         Index width) {
    const auto unit_mean = [&](const auto& of) {
      Vector sum{};
      for (Index t = 0; t < length; ++t) {
        const Vector term = of(take(window + (t * width), triad));
        for (std::size_t k = 0; k < 3; ++k) sum[k] += term[k];
      }
      const Vector mean = scaled(sum, 1 / static_cast<double>(length));
      return scaled(mean, 1 / std::sqrt(dot(mean, mean) + epsilon));
    };
    const Vector z = unit_mean([](const Vector& a) { return a; });
    const auto horizontal = [&](const Vector& a) {
      const Vector up = scaled(z, dot(a, z));
      return Vector{a[0] - up[0], a[1] - up[1], a[2] - up[2]};
    };
    const Vector s = unit_mean([&](const Vector& a) {
      const Vector h = horizontal(a);
      return scaled(h, dot(h, h));
    });
    const Vector x = unit_mean([&](const Vector& a) {
      const Vector h = horizontal(a);
      return scaled(h, dot(h, s));
    });
    return {x,
            Vector{(z[1] * x[2]) - (z[2] * x[1]), (z[2] * x[0]) - (z[0] * x[2]),
                   (z[0] * x[1]) - (z[1] * x[0])},
            z};
  }
};

/// Each sensor takes its axes from the accelerometer whose name shares most words with its own, so
/// that devices on several limbs can each be turned their own way.
[[gnu::cold]] inline Alignment alignment_for(std::span<const std::string> channels) {
  const std::vector<Triad> triads = find_triads(channels);
  require(!triads.empty(),
          "--orientation any needs three-axis sensors, with x, y and z in their channels' names; "
          "the data has: ",
          join(channels));
  for (const std::string& name : channels) {
    const std::vector<std::string> parts = words(name);
    const bool angle = sensor_of(parts) == Sensor::angle ||
                       std::ranges::any_of(parts, [](const std::string& word) {
                         return is_one_of(word, {"roll", "pitch", "yaw"});
                       });
    require(!angle, "--orientation any cannot turn the angle '", name,
            "'; leave it out with --channels");
  }
  Alignment alignment;
  const Sensor best = std::ranges::min(triads, {}, &Triad::sensor).sensor;
  for (const Triad& triad : triads) {
    const std::vector<std::string> own = words(channels[triad.channels[0]]);
    const Triad& reference = *std::ranges::max_element(triads, {}, [&](const Triad& other) {
      const std::vector<std::string> theirs = words(channels[other.channels[0]]);
      const auto shared = std::ranges::count_if(
          own, [&](const std::string& word) { return std::ranges::count(theirs, word) > 0; });
      return std::tuple(other.sensor == best, shared,
                        -std::abs(other.channels[0] - triad.channels[0]));
    });
    for (const Triad* const each : {&triad, &reference})
      alignment.channels.insert(alignment.channels.end(), each->channels.begin(),
                                each->channels.end());
  }
  return alignment;
}

}  // namespace detail
}  // namespace harnn
