#pragma once

#include <harnn/data/published/sho.hpp>
