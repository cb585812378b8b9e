#pragma once

// The operations that layers compute with, in the namespace harnn::ops. A layer that uses only
// these runs on every device, and can be exported. docs/layers.md lists them.

#include <harnn/nn/ops/convolution.hpp>
#include <harnn/nn/ops/normalisation.hpp>
#include <harnn/nn/ops/recurrent.hpp>
