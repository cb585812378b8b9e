#include <harnn/backend/cpu/device_impl.hpp>
