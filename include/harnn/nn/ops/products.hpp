#pragma once

// Matrix products.

#include <harnn/nn/ops/operand.hpp>

namespace harnn::ops {

/// A layer's weight and bias. The bias may be absent.
struct Weights {
  Parameter weight{};
  Parameter bias{};
};

/// y [..., units] = f(x [..., features] * weight [features, units] + bias).
template <class T>
[[gnu::noinline]] Activation<T> dense(Context<T>& context, In<T> x, Weights weights,
                                      Nonlinearity f = Nonlinearity::none) {
  const ConstView<T> weight = context.weight(weights.weight);
  detail::require_tensor("dense", x.shape());
  detail::require(weight.shape().rank() == 2 && weight.rows() == x.columns(),
                  "dense: cannot multiply ", x.shape(), " by a weight of shape ", weight.shape());
  return detail::traced(
      context, {.op = detail::Op::dense, .nonlinearity = f},
      {x, weight, context.weight(weights.bias)}, [&] {
        Activation<T> y = context.allocate(x.shape().with_back(weight.columns()));
        Activation<T> zeros;
        context.backend().dense(
            x, {weight, detail::bias_or_zeros(context, "dense", weights.bias, y.columns(), zeros)},
            f, y);
        return y;
      });
}

/// Overwrites the gradients of the weights, and returns dx if it is wanted. `dz` is the gradient
/// before the nonlinearity, which `activate_backward` gives.
template <class T>
[[gnu::noinline]] Activation<T> dense_backward(Context<T>& context, In<T> x, Weights weights,
                                               In<T> dz, bool wants_dx = true) {
  const ConstView<T> weight = context.weight(weights.weight);
  detail::require_tensor("dense_backward", x.shape());
  detail::require_tensor("dense_backward", dz.shape());
  detail::require_shape("dense_backward", "a weight", weight.shape(), {x.columns(), dz.columns()});
  detail::require_shape("dense_backward", "a gradient", dz.shape(),
                        x.shape().with_back(dz.columns()));
  Activation<T> dx = wants_dx ? context.allocate(x.shape()) : Activation<T>();
  Activation<T> unused;
  context.backend().dense_backward(
      x, weight, dz, dx,
      {context.gradient(weights.weight),
       detail::bias_gradient(context, "dense_backward", weights.bias, dz.columns(), unused)});
  return dx;
}

/// [..., rows, depth] times [..., depth, columns], as `torch.matmul`. The leading axes must agree,
/// unless one operand is a single matrix. For y = a b, da = dy b' and db = a' dy.
template <class T>
[[gnu::noinline]] Activation<T> matmul(Context<T>& context, In<T> a, In<T> b,
                                       Transposed transposed = {}) {
  const Shape& p = a.shape();
  const Shape& q = b.shape();
  const bool matrices = !a.empty() && !b.empty() && p.rank() >= 2 && q.rank() >= 2;
  detail::require(
      matrices &&
          (p.rank() == 2 || q.rank() == 2 ||
           std::equal(p.begin(), p.end() - 2, q.begin(), q.end() - 2)) &&
          p[p.rank() - (transposed.left ? 2 : 1)] == q[q.rank() - (transposed.right ? 1 : 2)],
      "matmul: cannot multiply ", p, transposed.left ? " transposed" : "", " by ", q,
      transposed.right ? " transposed" : "");
  const Shape& longer = p.rank() >= q.rank() ? p : q;
  const Shape shape =
      detail::with_size(longer, longer.rank() - 2, p[p.rank() - (transposed.left ? 1 : 2)])
          .with_back(q[q.rank() - (transposed.right ? 2 : 1)]);
  return detail::traced(context, {.op = detail::Op::matmul, .transposed = transposed}, {a, b}, [&] {
    Activation<T> y = context.allocate(shape);
    context.backend().matmul(a, b, transposed, y);
    return y;
  });
}

}  // namespace harnn::ops
