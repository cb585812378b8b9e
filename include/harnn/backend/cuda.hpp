#pragma once

#include <harnn/backend/backend.hpp>

namespace harnn {

struct CudaOptions {
  /// Lets products round their inputs to 10 bits of mantissa, for the tensor cores of Ampere and
  /// later.
  bool tf32 = false;
};

/// The first GPU that CUDA_VISIBLE_DEVICES leaves visible, in float. Link harnn::cuda; this header
/// needs nothing from CUDA. Without a driver or a GPU it throws, and never falls back to the CPU.
Device cuda_device(const CudaOptions& options = {});

}  // namespace harnn
