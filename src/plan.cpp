#include <harnn/study/plan_impl.hpp>
