// One optimiser step. The equations are in train/optimiser.hpp.

inline void update(const FloatRule& rule, const UpdateSpan& shared) {
  const UpdateSpan span = shared;
  const auto [method, rate, momentum, fresh_momentum, decay, fresh, epsilon, unbias, shrink,
              max_norm] = rule;

  for (Index i = 0; i < span.count; i += width) {
    const Index left = span.count - i;
    const Vec g = span.gradient_scale * load(span.gradients + i, left);
    Vec first = span.first != nullptr ? load(span.first + i, left) : Vec{};
    Vec step = g;
    if (method == Method::sgd) {
      step = first = fma(momentum, first, g);
    } else {
      const Vec second = fma(decay, load(span.second + i, left), fresh * g * g);
      store(span.second + i, second, left);
      if (method == Method::adadelta) {
        step = g * square_root((first + epsilon) / (second + epsilon));
        first = fma(decay, first, fresh * step * step);
      } else {
        if (method != Method::rmsprop) step = first = fma(momentum, first, fresh_momentum * g);
        step /= square_root(unbias * second) + epsilon;
      }
    }
    if (span.first != nullptr) store(span.first + i, first, left);
    store(span.weights + i, fma(-rate, step, shrink * load(span.weights + i, left)), left);
  }
}
