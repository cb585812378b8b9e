#pragma once

#include <harnn/data/published/uci_har.hpp>
