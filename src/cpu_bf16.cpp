#include <harnn/backend/cpu/bf16_impl.hpp>
