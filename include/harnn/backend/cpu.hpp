#pragma once

#include <string>
#include <vector>

#include <harnn/backend/backend.hpp>

namespace harnn {

struct CpuOptions {
  /// 0 takes every core that CPU affinity and a container's quota allow, or OMP_NUM_THREADS if set.
  int threads = 0;
  /// One of `cpu_instruction_sets()`. Empty takes HARNN_ISA from the environment, or else the best.
  std::string instruction_set{};
};

/// The tuned back end, in float. Its results repeat exactly for one instruction set and thread
/// count.
HARNN_INLINE Device cpu_device(const CpuOptions& options = {});

/// Those of "avx512", "avx2" and "portable" that this processor runs, best first.
HARNN_INLINE std::vector<std::string> cpu_instruction_sets();

}  // namespace harnn

#ifndef HARNN_PRECOMPILED
#include <harnn/backend/cpu/device_impl.hpp>
#endif
