#include <harnn/data/read_impl.hpp>
