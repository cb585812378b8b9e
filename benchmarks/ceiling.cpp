#include <map>

#include <harnn/backend/cpu.hpp>
#include <harnn/backend/cpu/instruction_sets.hpp>
#include <harnn/backend/cpu/threads.hpp>
#include <harnn/core/stopwatch.hpp>

#include "ceiling.hpp"

double harnn::detail::ceiling_gflops(int threads) {
  static std::map<int, double> measured;
  double& best = measured[threads];
  if (best > 0) return best;
  const std::string device = cpu_device().name();
  for (const cpu::Kernels* kernels : cpu::supported_kernels()) {
    if (device.find(kernels->name) == std::string::npos) continue;
    constexpr Index rounds = 10'000'000;
    for (int attempt = 0; attempt < 20; ++attempt) {
      const Stopwatch clock;
      cpu::parallel(threads, threads, 1, [&](const cpu::Part& /*part*/) { kernels->peak(rounds); });
      best = std::max(best, 2e-9 * static_cast<double>(rounds * 12 * kernels->width * threads) /
                                clock.seconds());
    }
  }
  return best;
}
