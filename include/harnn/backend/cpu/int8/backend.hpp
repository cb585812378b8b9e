#pragma once

#include <harnn/backend/cpu/backend.hpp>
#include <harnn/backend/cpu/int8/convolution.hpp>

namespace harnn::detail::cpu {

/// The CPU back end, with dense layers and convolutions in int8 where that is faster.
class Int8Backend final : public CpuBackend {
 public:
  Int8Backend(const Kernels& kernels, const Int8Kernels& int8, int threads)
      : CpuBackend(kernels, threads), int8_(int8) {}

  void set_training(bool training) override {
    require(!training, "int8 is for inference; train in fp32, and then load the model in int8");
  }

  void dense(In x, const Affine<const float>& parameters, Nonlinearity f, Out y) override {
    if (!in_int8({}, x.reshaped({x.rows(), 1, 1, x.columns()}), parameters, f,
                 y.reshaped({y.rows(), 1, 1, y.columns()}))) {
      CpuBackend::dense(x, parameters, f, y);
    }
  }

  void convolve(const KernelGeometry& geometry, In x, const Affine<const float>& parameters,
                Nonlinearity f, Out y) override {
    const auto series = as_winograd(geometry, x.shape(), y.shape(), f, false);
    const bool float_is_faster = series && series->cost() * int8_.gain < series->direct_cost();
    if (float_is_faster || !in_int8(geometry, x, parameters, f, y))
      CpuBackend::convolve(geometry, x, parameters, f, y);
  }

 private:
  std::unique_ptr<CpuBackend> with_one_thread() const override {
    return std::make_unique<Int8Backend>(kernels(), int8_, 1);
  }

  /// False if the layer does not suit int8.
  bool in_int8(const KernelGeometry& geometry, In x, const Affine<const float>& parameters,
               Nonlinearity f, Out y) {
    if (!Int8Convolution::suits(geometry, x.shape(), y.shape())) return false;
    Int8Convolution(engine().begin(), int8_, geometry, x.shape(), y.shape())
        .forward(x.data(), parameters, f == Nonlinearity::relu, y.data());
    if (f != Nonlinearity::none && f != Nonlinearity::relu) activate(f, y, y);
    return true;
  }

  const Int8Kernels& int8_;
};

class Int8Driver final : public CpuDriver {
 public:
  Int8Driver(const Kernels& kernels, const Int8Kernels& int8, int threads)
      : CpuDriver(kernels, threads), int8_(int8) {}

 private:
  std::unique_ptr<Backend<float>> make_backend(const Kernels& kernels, int threads) const override {
    return std::make_unique<Int8Backend>(kernels, int8_, threads);
  }

  const Int8Kernels& int8_;
};

constexpr Kernels renamed(Kernels kernels, const char* name) {
  kernels.name = name;
  return kernels;
}

}  // namespace harnn::detail::cpu
