#pragma once

#include <harnn/signal/inertial.hpp>
#include <harnn/signal/spectrum.hpp>
#include <harnn/signal/statistics.hpp>

namespace harnn::detail {

/// The 561 statistics of Anguita et al. (2013), in the order of UCI HAR's features.txt, from a
/// window of a gyroscope and an accelerometer. The published list names them without formulas; ours
/// are in signal/statistics.hpp, and are not rescaled to [-1, 1].
class InertialFeatures {
 public:
  static constexpr Index count = 561;

  /// `sources` are those of `find_inertial_channels`.
  InertialFeatures(const Shape& window, const std::vector<Index>& sources, double rate)
      : signals_(window, sources, sources.size() == 6 ? std::optional(rate) : std::nullopt),
        magnitudes_({1, window[0]}),
        n_(window[0]) {
    require(signals_.count() == 9 && n_ >= 16,
            "the 561 features need 6 or 9 channels and at least 16 samples, got ", sources.size(),
            " and ", n_);
  }

  Index scratch_size() const { return (slots * n_) + magnitudes_.scratch_size(); }

  void compute(const float* window, double* features, double* scratch) const {
    derive(window, scratch);
    Writer out{.next = features, .scratch = scratch + (spare * n_)};
    const auto signal = [&](Index slot) { return Signal(scratch + (slot * n_), n_); };
    // It overwrites the signal, so all features in time come first.
    const auto spectrum = [&](Index slot) {
      magnitudes_(scratch + (slot * n_), scratch + (slots * n_));
      return signal(slot).first(n_ / 2);
    };
    const auto direction = [&](Index slot) {
      return std::array{statistics::mean(signal(slot)), statistics::mean(signal(slot + 1)),
                        statistics::mean(signal(slot + 2))};
    };
    const std::array<Direction, 7> directions{
        direction(body),    direction(body_jerk), direction(gyro),   direction(gyro_jerk),
        Direction{1, 0, 0}, Direction{0, 1, 0},   Direction{0, 0, 1}};

    for (const Index slot : triads)
      out.in_time(std::array{signal(slot), signal(slot + 1), signal(slot + 2)});
    for (Index k = 0; k < std::ssize(triads); ++k) out.in_time(std::array{signal(norms + k)});
    for (const Index slot : {body, body_jerk, gyro}) {
      const std::array spectra{spectrum(slot), spectrum(slot + 1), spectrum(slot + 2)};
      out.in_frequency(spectra);
      for (const Signal axis : spectra) out.band_energies(axis);
    }
    for (const Index k : {0, 2, 3, 4}) out.in_frequency(std::array{spectrum(norms + k)});
    for (const Direction& other : directions) out.cosine(other, direction(gravity));
  }

 private:
  using Signal = statistics::Signal;
  using Direction = std::array<double, 3>;

  // Where each signal lies in the scratch. Gravity takes the place of total acceleration.
  static constexpr Index gyro = 0;
  static constexpr Index gravity = 3;
  static constexpr Index body = 6;
  static constexpr Index body_jerk = 9;
  static constexpr Index gyro_jerk = 12;
  static constexpr Index norms = 15;
  static constexpr Index spare = 20;
  static constexpr Index slots = 22;
  static constexpr std::array<Index, 5> triads{body, gravity, body_jerk, gyro, gyro_jerk};

  struct Writer {
    double* next;
    double* scratch;

    void put(double value) { *next++ = value; }

    void in_both(std::span<const Signal> axes) {
      using namespace statistics;
      for (const Signal x : axes) put(mean(x));
      for (const Signal x : axes) put(deviation(x));
      for (const Signal x : axes) put(median_absolute_deviation(x, scratch));
      for (const Signal x : axes) put(std::ranges::max(x));
      for (const Signal x : axes) put(std::ranges::min(x));
      put(std::accumulate(axes.begin(), axes.end(), 0.0,
                          [](double sum, Signal x) { return sum + mean_magnitude(x); }));
      for (const Signal x : axes) put(energy(x));
      for (const Signal x : axes) put(interquartile_range(x, scratch));
      for (const Signal x : axes) put(entropy(x));
    }

    void in_time(std::span<const Signal> axes) {
      in_both(axes);
      for (const Signal x : axes) next = std::ranges::copy(statistics::burg(x, scratch), next).out;
      for (std::size_t i = 0; i < axes.size(); ++i) {
        for (std::size_t j = i + 1; j < axes.size(); ++j)
          put(statistics::correlation(axes[i], axes[j]));
      }
    }

    void in_frequency(std::span<const Signal> axes) {
      in_both(axes);
      for (const Signal x : axes) put(static_cast<double>(std::ranges::max_element(x) - x.begin()));
      for (const Signal x : axes) put(statistics::mean_frequency(x));
      for (const Signal x : axes) {
        put(statistics::skewness(x));
        put(statistics::excess_kurtosis(x));
      }
    }

    /// Bands one, two and three eighths of the spectrum wide.
    void band_energies(Signal x) {
      for (std::size_t width = 1; width <= 3; ++width) {
        for (std::size_t first = 0; first + width <= 8; first += width) {
          put(statistics::energy(
              x.first(x.size() * (first + width) / 8).subspan(x.size() * first / 8)));
        }
      }
    }

    void cosine(const Direction& a, const Direction& b) {
      put(statistics::over(std::inner_product(a.begin(), a.end(), b.begin(), 0.0),
                           std::hypot(a[0], a[1], a[2]) * std::hypot(b[0], b[1], b[2])));
    }
  };

  void derive(const float* window, double* scratch) const {
    signals_.extract(window, scratch);
    const auto at = [&](Index slot, Index t) -> double& { return scratch[(slot * n_) + t]; };
    for (Index t = 0; t < n_; ++t) {
      const Index later = std::max<Index>(t, 1);
      for (Index axis = 0; axis < 3; ++axis) {
        at(gravity + axis, t) -= at(body + axis, t);
        at(body_jerk + axis, t) = at(body + axis, later) - at(body + axis, later - 1);
        at(gyro_jerk + axis, t) = at(gyro + axis, later) - at(gyro + axis, later - 1);
      }
      for (Index k = 0; k < std::ssize(triads); ++k) {
        at(norms + k, t) = std::hypot(at(triads[k], t), at(triads[k] + 1, t), at(triads[k] + 2, t));
      }
    }
  }

  Signals signals_;
  Magnitudes magnitudes_;
  Index n_;
};

}  // namespace harnn::detail
