#pragma once

#include <harnn/nn/graph.hpp>

namespace harnn {

/// y = x + body(x), an identity shortcut (He et al., 2016). The body must keep the shape.
template <class T = float>
class Residual final : public Graph<T> {
 public:
  explicit Residual(AnyLayer<T> body) {
    const Node branch = this->add(std::move(body), this->input);
    this->merge(Merge::sum, {this->input, branch});
  }
};

template <class Body>
Residual(Body) -> Residual<typename Body::Scalar>;

}  // namespace harnn
