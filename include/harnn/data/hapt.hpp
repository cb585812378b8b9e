#pragma once

#include <harnn/data/published/hapt.hpp>
