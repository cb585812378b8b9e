#pragma once

#include <harnn/backend/backend.hpp>

namespace harnn {

struct CudaOptions {
  /// Lets products round their inputs to 10 bits of mantissa, for the tensor cores of Ampere and
  /// later.
  bool tf32 = false;
  /// Which GPU, counted from 0 among those that CUDA_VISIBLE_DEVICES leaves visible.
  int index = 0;
  /// Times cuDNN's algorithms for each convolution, and takes the fastest. Off takes the first that
  /// cuDNN suggests, so that results repeat exactly from one run to the next.
  bool autotune = true;
  /// The host's threads, for augmentation. 0 takes every core.
  int threads = 0;
};

/// A GPU, in float. Link harnn::cuda; this header needs nothing from CUDA. Without a driver or a
/// GPU that this build can use it throws, and never falls back to the CPU.
Device cuda_device(const CudaOptions& options = {});

/// How many GPUs are visible. Without a driver it throws.
int cuda_device_count();

}  // namespace harnn
