#include "host_grid.hpp"

// NOLINTBEGIN(bugprone-suspicious-include): compiling them for the host is the point.
#include "elementwise.cu"
#include "lstm.cu"
#include "normalise.cu"
#include "pool.cu"
#include "training.cu"
// NOLINTEND(bugprone-suspicious-include)
