#include <harnn/backend/cpu/int8/device_impl.hpp>
