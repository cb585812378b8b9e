#pragma once

// UCI HAR (Anguita, Ghio, Oneto, Parra and Reyes-Ortiz, 2013): 30 subjects with a phone at the
// waist, published as windows of 128 samples at 50 Hz that overlap by half.

#include <harnn/core/file.hpp>
#include <harnn/data/split.hpp>

namespace harnn {

/// The nine inertial signals under `root`, the folder "UCI HAR Dataset".
HARNN_INLINE Dataset read_uci_har(const Path& root);

/// Its windows, in the published split by subject.
HARNN_INLINE Split load_uci_har(const Path& root);

}  // namespace harnn

#ifndef HARNN_PRECOMPILED
#include <harnn/data/published/uci_har_impl.hpp>
#endif
