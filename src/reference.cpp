#include <harnn/backend/reference/device_impl.hpp>
