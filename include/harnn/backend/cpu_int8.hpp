#pragma once

#include <harnn/backend/cpu.hpp>

namespace harnn {

/// The CPU back end for inference with 8-bit integer products, where those are faster than float.
/// Any model runs on it without calibration: weights are quantised when they are first used, and
/// each window's activations by their own range. It cannot train, and it throws on a processor
/// without AVX2 or ARM's dot products. `threads` is as in `CpuOptions`.
HARNN_INLINE Device cpu_int8_device(int threads = 0);

}  // namespace harnn

#ifndef HARNN_PRECOMPILED
#include <harnn/backend/cpu/int8/device_impl.hpp>
#endif
