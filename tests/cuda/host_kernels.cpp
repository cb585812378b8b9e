#include "host_grid.hpp"

// NOLINTBEGIN(bugprone-suspicious-include): compiling them for the host is the point.
#include "broadcast.cu"
#include "elementwise.cu"
#include "grouped_convolution.cu"
#include "lstm.cu"
#include "normalise.cu"
#include "persistent_lstm.cu"
#include "pool.cu"
#include "training.cu"
// NOLINTEND(bugprone-suspicious-include)
