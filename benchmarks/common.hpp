#pragma once

#include <benchmark/benchmark.h>

#include <harnn/study/timing.hpp>

#include "memory.hpp"

namespace harnn::detail {

/// Throws unless two results agree to that share of the largest value, so that nothing wrong gets
/// timed.
inline void require_agreement(ConstView<float> ours, ConstView<float> theirs,
                              float tolerance = 1e-4F) {
  const std::vector<float> a = to_vector(ours);
  const std::vector<float> b = to_vector(theirs);
  const float largest =
      std::abs(std::ranges::max(b, {}, [](float value) { return std::abs(value); }));
  require(largest > 0 &&
              std::ranges::equal(
                  a, b, [&](float x, float y) { return std::abs(x - y) <= tolerance * largest; }),
          "the outputs of shape ", ours.shape(), " disagree");
}

template <class Register>
int run_benchmarks(int argc, char** argv, const Register& register_all) try {
  benchmark::Initialize(&argc, argv);
  if (benchmark::ReportUnrecognizedArguments(argc, argv)) return 2;
  register_all();
  benchmark::RunSpecifiedBenchmarks();
  return 0;
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}

}  // namespace harnn::detail
