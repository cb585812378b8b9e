#include <harnn/infer/svm_tie_breaker.hpp>
#include <harnn/signal/live_resampler.hpp>
#include <harnn/signal/resample.hpp>
#include <harnn/signal/scaling.hpp>
#include <harnn/signal/spectrum.hpp>

#include "support/support.hpp"

using namespace harnn;

namespace {

double tone(double hertz, double time) { return std::sin(2 * std::numbers::pi * hertz * time); }

}  // namespace

TEST_CASE("gaps are interpolated, and the ends held", "[signal]") {
  std::vector<double> signal{test::nan, 1, test::nan, test::nan, 7, test::nan};
  CHECK(interpolate_gaps(signal));
  CHECK(signal == std::vector<double>{1, 1, 3, 5, 7, 7});
  std::vector<double> empty(3, test::nan);
  CHECK_FALSE(interpolate_gaps(empty));
}

TEST_CASE("resampling keeps what the new rate can hold, and does not alias the rest", "[signal]") {
  for (std::uint64_t seed = 0; seed < 20; ++seed) {
    Random random(seed);
    const double rate = random.uniform(20, 50);
    const double source = rate * random.uniform(2.5, 8);
    std::vector<double> times;
    std::vector<double> values;
    for (int i = 0; i < 2000; ++i) {
      times.push_back(i / source);
      values.push_back(tone(0.05 * rate, times.back()) + tone(0.7 * rate, times.back()));
    }
    const Grid grid{.start = 0, .rate = rate, .count = 200};
    const std::vector<double> result = resample(times, values, source, grid);
    std::vector<double> slow;
    for (Index i = 30; i < 170; ++i) slow.push_back(tone(0.05 * rate, grid[i]));
    CHECK(test::relative_error(std::span(result).subspan(30, 140), slow) < 0.005);
    CHECK(resample(times, values, source, {.start = 0, .rate = source, .count = 2000}) == values);
  }
}

TEST_CASE("the rate is found through gaps and a coarse clock", "[signal]") {
  std::vector<double> steps;
  for (int i = 0; i < 520; ++i)
    steps.push_back((std::round((i + 1) * 1000.0 / 52) - std::round(i * 1000.0 / 52)) / 1000);
  steps[100] = 3600;
  CHECK(estimate_rate(steps) == 52);
  CHECK_FALSE(estimate_rate({0, 0}));
}

TEST_CASE("a live signal is put on the grid as it comes", "[signal]") {
  detail::LiveResampler resampler(1, 5, 10, 0.5);
  std::vector<float> values;
  int starts = 0;
  for (const float time : {0.0F, 0.25F, 0.25F, 0.5F, 9.0F}) {
    resampler.push(time, std::array{10 * time},
                   [&](double /*time*/, std::span<const float> sample, bool fresh) {
                     values.push_back(sample[0]);
                     starts += fresh ? 1 : 0;
                   });
  }
  CHECK(test::relative_error(values, std::vector<float>{0, 1, 2, 3, 4, 5, 90}) < 1e-7);
  CHECK(starts == 2);
}

TEST_CASE("scaling takes the training samples to its range", "[signal]") {
  ScalingFit fit(2);
  fit.add(Tensor<float>({2, 2}, {1e6F, 5, 1e6F + 4, 5}));
  const auto scaled = [&](const ScalingOptions& options) {
    std::vector<float> sample{1e6F + 4, 5};
    fit.result(options).apply(sample.data(), sample.data(), 1);
    return sample;
  };
  CHECK(scaled({.spread = 0.5}) == std::vector<float>{0.5, 0});
  CHECK(scaled({.kind = ScalingKind::min_max}) == std::vector<float>{1, 0});
  CHECK(scaled({.kind = ScalingKind::none}) == std::vector<float>{1e6F + 4, 5});
  CHECK(scaled({.kind = ScalingKind::cap, .spread = 10})[0] == Approx(10));
  CHECK(scaled({.kind = ScalingKind::cap, .spread = 10})[1] == 5);
  CHECK_ERROR(Butterworth(3, 30, 50), "half the rate");
}

TEST_CASE("scaling by sensor keeps the proportions within each", "[signal]") {
  const std::vector<std::string> names{"acc_x",      "acc_y",      "acc_z", "body_acc_x",
                                       "body_acc_y", "body_acc_z", "pulse"};
  ScalingFit fit(7);
  fit.add(Tensor<float>({2, 7}, {10, 1, 5, 0.1, 0, 0, 50, 8, -1, -5, -0.1, 0, 0, 70}));
  const Scaling scaling = fit.result({.kind = ScalingKind::by_sensor}, names);
  // The deviations 1, 1 and 5 have the root mean square 3.
  constexpr float third = 1.0F / 3;
  CHECK(scaling.scale == std::vector<float>{third, third, third, third, third, third, 0.1});
  CHECK(scaling.offset == std::vector<float>{9, 0, 0, 0, 0, 0, 60});
  CHECK_ERROR(fit.result({.kind = ScalingKind::by_sensor}), "needs 7 channel names");
}

TEST_CASE("sensors are known by their channels' names", "[signal]") {
  using Names = std::vector<std::string>;
  const std::vector<Index> gyro_last{3, 4, 5, 0, 1, 2};
  for (const Names& names : {Names{"aX", "aY", "aZ", "gX", "gY", "gZ"},
                             Names{"ACCX", "ACCY", "ACCZ", "GYRX", "GYRY", "GYRZ"},
                             Names{"Accelerometer X (g)", "Accelerometer Y (g)",
                                   "Accelerometer Z (g)", "gyro.x", "gyro.y", "gyro.z"}}) {
    CHECK(detail::find_inertial_channels(names) == gyro_last);
  }
  CHECK(detail::find_inertial_channels(Names{"x", "y", "z"}).empty());
}

TEST_CASE("the SVMs decide only while the leader's margin is below the threshold", "[signal]") {
  // With zero weights the biases decide: 1 beats 0, 0 beats 2, and 2 beats 1.
  const detail::SvmTieBreaker tie_breaker(
      {.type = "pairwise_svm",
       .settings = to_settings(detail::SvmTieBreakerOptions{{16, 6}, {0, 1, 2, 3, 4, 5}, 50, 3, 4}),
       .tensors = {{"floor", Tensor<float>({561})},
                   {"centre", Tensor<float>({561})},
                   {"weight", Tensor<float>({3, 561})},
                   {"bias", Tensor<float>({3}, {-1, 1, -1})}}});
  const std::vector<float> flat(96);
  std::vector<double> scratch(tie_breaker.scratch_size());
  const auto decide = [&](const std::vector<float>& probabilities) {
    return tie_breaker.decide(flat.data(), probabilities, scratch.data());
  };
  CHECK(decide({0.85, 0.1, 0.05}) == 0);
  CHECK(decide({0.6, 0.35, 0.05}) == 1);
  CHECK(decide({0.5, 0.3, 0.2}) == 2);
  CHECK(decide({0.3, 0.05, 0.65}) == 0);
}

#ifdef HARNN_WITH_FFTW
TEST_CASE("a program may clean FFTW up between models", "[signal]") {
  for (int model = 0; model < 2; ++model) {
    std::vector<double> image(60, 0.5);
    std::vector<std::complex<double>> spectrum(36);
    detail::RealDft({6, 10})(image.data(), spectrum.data(), nullptr);
    CHECK(spectrum[0] == 30.0);
    fftw_cleanup();
  }
}
#endif
