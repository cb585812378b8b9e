#pragma once

namespace harnn::detail {

/// The most fp32 GFLOP/s that this many threads reach in multiply-adds, with the widest vectors
/// that the CPU back end would use. It is measured once.
double ceiling_gflops(int threads);

}  // namespace harnn::detail
