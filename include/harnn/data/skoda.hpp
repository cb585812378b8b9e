#pragma once

#include <harnn/data/published/skoda.hpp>
