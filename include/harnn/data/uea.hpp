#pragma once

#include <harnn/data/published/uea.hpp>
