#pragma once

#include <harnn/data/published/usc_had.hpp>
