#pragma once

#include <harnn/export/onnx.hpp>
