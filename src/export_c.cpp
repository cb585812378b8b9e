#include <harnn/export/c_impl.hpp>
