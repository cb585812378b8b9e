#pragma once

#include <harnn/data/published/unimib_shar.hpp>
