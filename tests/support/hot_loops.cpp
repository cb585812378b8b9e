// The loops in which the unoptimised tests would spend most of their time. This file is optimised
// and linked first, and the linker keeps the first copy of a template that it meets.

#include <harnn/nn/initialisers.hpp>

#include "support.hpp"

namespace harnn {

template void detail::initialise(const Initialiser&, const Shape&, Random, float*);
template Tensor<float> test::noise(const Shape&, std::uint64_t, double);
template double test::relative_error(const std::vector<float>&, const std::vector<float>&, double);

}  // namespace harnn
