#pragma once

#include <cmath>

#include <harnn/backend/backend.hpp>
#include <harnn/backend/reference/convolution_and_pooling.hpp>
#include <harnn/backend/reference/lstm.hpp>
#include <harnn/backend/reference/training.hpp>

namespace harnn::detail::reference {

/// The reference back end. It is written to be easy to check, and is slow.
template <class T>
class ReferenceBackend final : public Backend<T> {
 public:
  using In = const ConstView<T>&;
  using Out = const View<T>&;

  void copy_columns(In from, Index from_column, Out to, Index to_column, Index count) override {
    matrix(to).middleCols(to_column, count) = matrix(from).middleCols(from_column, count);
  }

  void combine(std::span<const Term<T>> terms, Out y) override {
    Row<T> sum = Row<T>::Zero(y.size());
    for (const auto& term : terms) sum += term.scale * flat(term.values);
    flat(y) = sum;
  }

  void mix(In weights, std::span<const ConstView<T>> xs, Out y) override {
    flat(y).setZero();
    for (Index k = 0; k < std::ssize(xs); ++k) {
      matrix(y) += matrix(weights).col(k).asDiagonal() * matrix(xs[k]);
    }
  }

  void mix_backward(In weights, std::span<const ConstView<T>> xs, In dy, Out dweights,
                    std::span<const View<T>> dxs) override {
    for (Index k = 0; k < std::ssize(xs); ++k) {
      matrix(dweights).col(k) = matrix(dy).cwiseProduct(matrix(xs[k])).rowwise().sum();
      matrix(dxs[k]) = matrix(weights).col(k).asDiagonal() * matrix(dy);
    }
  }

  void activate(Nonlinearity f, In x, Out y) override {
    const Row<T> z = flat(x);
    const Row<T> rectified = (z < 0).select(0, z);
    switch (f) {
      case Nonlinearity::none: flat(y) = z; break;
      case Nonlinearity::relu: flat(y) = rectified; break;
      case Nonlinearity::sigmoid: flat(y) = sigmoid(z); break;
      case Nonlinearity::tanh: flat(y) = tanh(z); break;
      case Nonlinearity::log_relu: flat(y) = (rectified + floor).log(); break;
    }
  }

  void activate_backward(Nonlinearity f, In y, In dy, Out dx) override {
    const auto a = flat(y);
    const auto d = flat(dy);
    switch (f) {
      case Nonlinearity::none: flat(dx) = d; break;
      case Nonlinearity::relu: flat(dx) = (a > 0).select(d, 0); break;
      case Nonlinearity::sigmoid: flat(dx) = d * a * (1 - a); break;
      case Nonlinearity::tanh: flat(dx) = d * (1 - a.square()); break;
      case Nonlinearity::log_relu:
        flat(dx) = (a > static_cast<T>(log_relu_active)).select(d / a.exp(), 0);
        break;
    }
  }

  void dropout(const DropoutMask& mask, In x, Out y) override {
    const auto scale = static_cast<T>(1 / (1 - mask.rate));
    for (Index i = 0; i < x.size(); ++i)
      flat(y)(i) = mask.keeps(mask.first + i) ? flat(x)(i) * scale : 0;
  }

  void softmax(In x, Out y) override {
    for (Index i = 0; i < x.rows(); ++i) row(y, i) = log_softmax<T>(row(x, i)).exp();
  }

  void softmax_backward(In y, In dy, Out dx) override {
    for (Index i = 0; i < y.rows(); ++i) {
      const T expected = (row(y, i) * row(dy, i)).sum();
      row(dx, i) = row(y, i) * (row(dy, i) - expected);
    }
  }

  void dense(In x, const Affine<const T>& parameters, Nonlinearity f, Out y) override {
    matrix(y) = matrix(x) * matrix(parameters.weight);
    matrix(y).rowwise() += flat(parameters.bias).matrix();
    activate(f, y, y);
  }

  void dense_backward(In x, In weight, In dz, Out dx, const Affine<T>& gradients) override {
    matrix(gradients.weight) = matrix(x).transpose() * matrix(dz);
    flat(gradients.bias) = matrix(dz).colwise().sum();
    if (!dx.empty()) matrix(dx) = matrix(dz) * matrix(weight).transpose();
  }

  void convolve(const KernelGeometry& geometry, In x, const Affine<const T>& parameters,
                Nonlinearity f, Out y) override {
    reference::convolve(geometry, x, parameters, y);
    activate(f, y, y);
  }

  void convolve_backward(const KernelGeometry& geometry, In x, In weight, Nonlinearity f, In y,
                         In dy, Out dx, const Affine<T>& gradients) override {
    Tensor<T> dz(dy.shape());
    activate_backward(f, y, dy, dz);
    reference::convolve_backward<T>(geometry, x, weight, dz, dx, gradients);
  }

  void pool(Pooling kind, const KernelGeometry& geometry, In x, Out y) override {
    reference::pool(kind, geometry, x, y);
  }

  void pool_backward(Pooling kind, const KernelGeometry& geometry, In x, In dy, Out dx) override {
    reference::pool_backward(kind, geometry, x, dy, dx);
  }

  void lstm(const Recurrent<const T>& parameters, const LstmState<T>& state) override {
    reference::lstm(parameters, state);
  }

  void lstm_backward(const Recurrent<const T>& parameters, const LstmState<T>& state, In dhidden,
                     const Recurrent<T>& gradients) override {
    reference::lstm_backward(parameters, state, dhidden, gradients);
  }

  void moments(In x, const Moments<T>& result) override {
    flat(result.mean) = matrix(x).colwise().mean();
    flat(result.variance) =
        (matrix(x).array().rowwise() - flat(result.mean)).square().colwise().mean();
  }

  void normalise(In x, const Moments<const T>& statistics, T epsilon,
                 const Affine<const T>& parameters, Out y) override {
    const Row<T> deviation = (flat(statistics.variance) + epsilon).sqrt();
    for (Index i = 0; i < x.rows(); ++i) {
      row(y, i) = (flat(parameters.weight) * (row(x, i) - flat(statistics.mean)) / deviation) +
                  flat(parameters.bias);
    }
  }

  void normalise_backward(In x, const Moments<const T>& statistics, T epsilon, In weight, In dy,
                          Out dx, const Affine<T>& gradients) override {
    const Row<T> deviation = (flat(statistics.variance) + epsilon).sqrt();
    const Matrix<T> normal =
        (matrix(x).array().rowwise() - flat(statistics.mean)).rowwise() / deviation;
    flat(gradients.bias) = matrix(dy).colwise().sum();
    flat(gradients.weight) = matrix(dy).cwiseProduct(normal).colwise().sum();
    for (Index i = 0; i < dx.rows(); ++i) {
      const Row<T> through_statistics =
          flat(gradients.bias) + (normal.row(i).array() * flat(gradients.weight));
      row(dx, i) =
          flat(weight) / deviation * (row(dy, i) - (through_statistics / static_cast<T>(x.rows())));
    }
  }

  void cross_entropy(LossKind kind, In logits, In targets, In weights, Out dlogits,
                     Out loss) override {
    flat(loss)(0) = reference::cross_entropy(kind, logits, targets, weights, dlogits);
  }

  void squared_norm(In x, Out result) override { flat(result)(0) = flat(x).square().sum(); }

  void update(const UpdateRule& rule, const UpdateState<T>& state) override {
    reference::update(rule, state);
  }

 private:
  static constexpr auto floor = static_cast<T>(log_relu_floor);
};

}  // namespace harnn::detail::reference
