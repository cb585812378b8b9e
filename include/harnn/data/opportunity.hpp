#pragma once

#include <harnn/data/published/opportunity.hpp>
