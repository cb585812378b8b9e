#pragma once

#include <harnn/backend/cpu.hpp>

namespace harnn {

/// The CPU back end with the large products of dense and LSTM layers in bf16. Sums, weights and all
/// else stay in float. It throws on a processor without AVX-512 BF16. `threads` is as in
/// `CpuOptions`.
HARNN_INLINE Device cpu_bf16_device(int threads = 0);

}  // namespace harnn

#ifndef HARNN_PRECOMPILED
#include <harnn/backend/cpu/bf16_impl.hpp>
#endif
