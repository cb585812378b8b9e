#pragma once

#include <harnn/backend/backend.hpp>

namespace harnn {

/// Plain Eigen, in float and double: the oracle for the fast back ends and for gradient checks.
HARNN_INLINE Device reference_device();

}  // namespace harnn

#ifndef HARNN_PRECOMPILED
#include <harnn/backend/reference/device_impl.hpp>
#endif
