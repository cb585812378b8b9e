// The CUDA back end's host side: products go to cuBLAS, convolutions to cuDNN, and the rest to our
// kernels.

#include <list>

#include <harnn/backend/cuda.hpp>

#include "convolution.hpp"
#include "kernels.hpp"
#include "uploader.hpp"

namespace harnn {
namespace detail::cuda {
namespace {

/// Null for an empty view. A host pointer would only fault later, in a kernel.
template <class T>
T* at(const View<T>& view) {
  require(view.empty() || &view.memory() == &device_memory, "CUDA: a tensor of shape ",
          view.shape(), " is not on the GPU");
  return view.empty() ? nullptr : view.data();
}

template <class T>
Several<T*> at(std::span<const View<T>> views) {
  Several<T*> pointers{};
  std::ranges::transform(views, pointers.begin(), [](const View<T>& view) { return at(view); });
  return pointers;
}

Matrix shape_of(const ConstView<float>& view) { return {view.rows(), view.columns()}; }

/// A row-major matrix, or its transpose, as a factor of a product.
struct Factor {
  const float* data;
  Index stride;
  bool transposed = false;
};

class CudaBackend final : public Backend<float> {
 public:
  explicit CudaBackend(bool tf32)
      : tf32_(tf32), queue_{stream_, partial_.reserve(partial_size)}, uploader_(stream_) {
    check(cublasSetStream(blas_, stream_), "setting the stream");
    check(cublasSetMathMode(blas_, tf32 ? CUBLAS_TF32_TENSOR_OP_MATH : CUBLAS_DEFAULT_MATH),
          "setting the precision");
    check(cudnnSetStream(dnn_, stream_), "setting the stream");
  }

  void upload(In from, Out to) override {
    if (from.empty()) return;
    if (&from.memory() == &host_memory) {
      uploader_.send(from.data(), at(to), from.size());
    } else {
      check(cudaMemcpyAsync(at(to), at(from), from.size() * sizeof(float), cudaMemcpyDeviceToDevice,
                            stream_),
            "a copy");
    }
  }

  void zero(Out x) override {
    check(cudaMemsetAsync(at(x), 0, x.size() * sizeof(float), stream_), "clearing memory");
  }

  void copy_columns(In from, Index from_column, Out to, Index to_column, Index count) override {
    cuda::copy_columns(queue_, at(from) + from_column, from.columns(), at(to) + to_column,
                       to.columns(), {from.rows(), count});
  }

  void combine(std::span<const Term<float>> terms, Out y) override {
    Several<const float*> xs{};
    Several<float> scales{};
    std::ranges::transform(terms, xs.begin(),
                           [](const Term<float>& term) { return at(term.values); });
    std::ranges::transform(terms, scales.begin(), &Term<float>::scale);
    cuda::combine(queue_, xs, scales, narrow(std::ssize(terms)), at(y), y.size());
  }

  void mix(In weights, std::span<const ConstView<float>> xs, Out y) override {
    cuda::mix(queue_, at(weights), at(xs), narrow(std::ssize(xs)), shape_of(y), at(y));
  }

  void mix_backward(In weights, std::span<const ConstView<float>> xs, In dy, Out dweights,
                    std::span<const View<float>> dxs) override {
    cuda::mix_backward(queue_, at(weights), at(xs), narrow(std::ssize(xs)), shape_of(dy), at(dy),
                       at(dweights), at(dxs));
  }

  void activate(Nonlinearity f, In x, Out y) override {
    cuda::activate(queue_, f, at(x), nullptr, shape_of(x), at(y));
  }

  void activate_backward(Nonlinearity f, In y, In dy, Out dx) override {
    cuda::activate_backward(queue_, f, at(y), at(dy), dy.size(), at(dx));
  }

  void dropout(const DropoutMask& mask, In x, Out y) override {
    cuda::dropout(queue_, mask, at(x), x.size(), at(y));
  }

  void softmax(In x, Out y) override { cuda::softmax(queue_, at(x), shape_of(x), at(y)); }

  void softmax_backward(In y, In dy, Out dx) override {
    cuda::softmax_backward(queue_, at(y), at(dy), shape_of(y), at(dx));
  }

  void dense(In x, const Affine<const float>& parameters, Nonlinearity f, Out y) override {
    multiply(shape_of(y), x.columns(), {at(x), x.columns()}, {at(parameters.weight), y.columns()},
             at(y), y.columns());
    cuda::activate(queue_, f, at(y), at(parameters.bias), shape_of(y), at(y));
  }

  void dense_backward(In x, In weight, In dz, Out dx, const Affine<float>& gradients) override {
    const Index units = dz.columns();
    multiply(shape_of(weight), x.rows(), {at(x), x.columns(), true}, {at(dz), units},
             at(gradients.weight), units);
    column_sums(queue_, at(dz), shape_of(dz), at(gradients.bias));
    if (!dx.empty())
      multiply(shape_of(x), units, {at(dz), units}, {at(weight), units, true}, at(dx), x.columns());
  }

  void convolve(const Sweep& sweep, In x, const Affine<const float>& parameters, Nonlinearity f,
                Out y) override {
    convolution(sweep, x.shape(), y.shape())
        .forward(at(x), as_filter(parameters.weight), at(y), workspace_);
    cuda::activate(queue_, f, at(y), at(parameters.bias), shape_of(y), at(y));
  }

  void convolve_backward(const Sweep& sweep, In x, In weight, Nonlinearity f, In y, In dy, Out dx,
                         const Affine<float>& gradients) override {
    const float* dz = at(dy);
    if (f != Nonlinearity::none) {
      float* const masked = large_.reserve(dy.size());
      cuda::activate_backward(queue_, f, at(y), dz, dy.size(), masked);
      dz = masked;
    }
    column_sums(queue_, dz, shape_of(dy), at(gradients.bias));
    const Convolution& plan = convolution(sweep, x.shape(), dy.shape());
    float* const dfilter = small_.reserve(weight.size());
    plan.filter_gradient(at(x), dz, dfilter, workspace_);
    transpose(queue_, dfilter, {weight.columns(), weight.rows()}, at(gradients.weight));
    if (!dx.empty()) plan.input_gradient(as_filter(weight), dz, at(dx), workspace_);
  }

  void pool(Pooling kind, const Sweep& sweep, In x, Out y) override {
    cuda::pool(queue_, pool_shape(kind, sweep, x.shape(), y.shape()), at(x), at(y));
  }

  void pool_backward(Pooling kind, const Sweep& sweep, In x, In dy, Out dx) override {
    cuda::pool_backward(queue_, pool_shape(kind, sweep, dx.shape(), dy.shape()), at(x), at(dy),
                        at(dx));
  }

  void lstm(const Recurrent<const float>& parameters, const LstmState<float>& state) override {
    Sequences all = sequences(parameters, state);
    if (all.cell == nullptr) all.cell = large_.reserve(state.hidden.size());
    const Index n = all.cells;
    float* const carried = at(state.carried);
    if (carried != nullptr) all.first_cells = carried + (all.batch * n);
    Factor hidden{carried, n};
    for (Index step = 0; step < all.steps; ++step) {
      if (hidden.data != nullptr) {
        multiply({all.batch, 4 * n}, n, hidden, {at(parameters.weight), 4 * n},
                 all.gates + (all.time(step) * 4 * n), all.steps * 4 * n, 1);
      }
      lstm_cell(queue_, all, step);
      hidden = {all.hidden + (all.time(step) * n), all.steps * n};
    }
    if (carried == nullptr) return;
    cuda::copy_columns(queue_, hidden.data, hidden.stride, carried, n, {all.batch, n});
    cuda::copy_columns(queue_, all.cell + (all.time(all.steps - 1) * n), hidden.stride,
                       carried + (all.batch * n), n, {all.batch, n});
  }

  void lstm_backward(const Recurrent<const float>& parameters, const LstmState<float>& state,
                     In dhidden, const Recurrent<float>& gradients) override {
    const Sequences all = sequences(parameters, state);
    const Index n = all.cells;
    float* const dnext = small_.reserve(2 * all.batch * n);
    for (Index step = all.steps - 1; step >= 0; --step) {
      lstm_cell_backward(queue_, all, step, at(dhidden), dnext, dnext + (all.batch * n));
      if (step == 0) break;
      multiply({all.batch, n}, 4 * n, {all.gates + (all.time(step) * 4 * n), all.steps * 4 * n},
               {at(parameters.weight), 4 * n, true}, dnext, n);
    }
    float* const earlier = large_.reserve(state.hidden.size());
    earlier_hidden(queue_, all, earlier);
    multiply({n, 4 * n}, all.batch * all.steps, {earlier, n, true}, {all.gates, 4 * n},
             at(gradients.weight), 4 * n);
    if (all.peephole != nullptr) peephole_gradient(queue_, all, at(gradients.peephole));
  }

  void moments(In x, const Moments<float>& result) override {
    cuda::moments(queue_, at(x), shape_of(x), at(result.mean), at(result.variance));
  }

  void normalise(In x, const Moments<const float>& statistics, float epsilon,
                 const Affine<const float>& parameters, Out y) override {
    cuda::normalise(queue_,
                    {at(statistics.mean), at(statistics.variance), at(parameters.weight), epsilon},
                    at(parameters.bias), at(x), shape_of(x), at(y));
  }

  void normalise_backward(In x, const Moments<const float>& statistics, float epsilon, In weight,
                          In dy, Out dx, const Affine<float>& gradients) override {
    cuda::normalise_backward(
        queue_, {at(statistics.mean), at(statistics.variance), at(weight), epsilon}, at(x), at(dy),
        shape_of(x), at(dx), at(gradients.weight), at(gradients.bias));
  }

  void cross_entropy(LossKind kind, In logits, In targets, In weights, Out dlogits,
                     Out loss) override {
    float* const row_losses = small_.reserve(logits.rows());
    cuda::cross_entropy(queue_, kind, at(logits), at(targets), at(weights), shape_of(logits),
                        at(dlogits), row_losses);
    column_sums(queue_, row_losses, {logits.rows(), 1}, at(loss));
  }

  void squared_norm(In x, Out result) override {
    cuda::squared_norm(queue_, at(x), x.size(), at(result));
  }

  void update(const UpdateRule& rule, const UpdateState<float>& state) override {
    cuda::update(queue_, rule,
                 {at(state.weights), at(state.gradients), at(state.first), at(state.second),
                  at(state.squared_norm)},
                 state.weights.size());
  }

 private:
  /// c = a b + beta c. cuBLAS is column-major, where the same memory reads c' = b' a'.
  void multiply(Matrix shape, Index depth, Factor a, Factor b, float* c, Index c_stride,
                float beta = 0) const {
    const float alpha = 1;
    const auto operation = [](const Factor& factor) {
      return factor.transposed ? CUBLAS_OP_T : CUBLAS_OP_N;
    };
    check(cublasSgemm(blas_, operation(b), operation(a), narrow(shape.columns), narrow(shape.rows),
                      narrow(depth), &alpha, b.data, narrow(b.stride), a.data, narrow(a.stride),
                      &beta, c, narrow(c_stride)),
          "a matrix product");
  }

  const Convolution& convolution(const Sweep& sweep, const Shape& input, const Shape& output) {
    for (const Convolution& known : convolutions_) {
      if (known.serves(sweep, input, output)) return known;
    }
    return convolutions_.emplace_back(dnn_, sweep, input, output, tf32_);
  }

  const float* as_filter(In weight) {
    float* const filter = small_.reserve(weight.size());
    transpose(queue_, at(weight), shape_of(weight), filter);
    return filter;
  }

  static PoolShape pool_shape(Pooling kind, const Sweep& sweep, const Shape& input,
                              const Shape& output) {
    return {kind,         input[0],    input[3], {input[1], input[2]}, {output[1], output[2]},
            sweep.kernel, sweep.stride};
  }

  static Sequences sequences(const Recurrent<const float>& parameters,
                             const LstmState<float>& state) {
    const Shape& shape = state.hidden.shape();
    return {shape[0],        shape[1],        shape[2],         state.reverse,
            at(state.gates), at(state.cells), at(state.hidden), at(parameters.peephole),
            nullptr};
  }

  bool tf32_;
  /// It is a blocking stream, so that `DeviceMemory`'s copies are in order with it.
  Stream stream_{unsigned{cudaStreamDefault}};
  Blas blas_;
  Dnn dnn_;
  Scratch partial_;
  Queue queue_;
  Uploader uploader_;
  /// The size of an activation, the size of a weight, and cuDNN's own.
  Scratch large_;
  Scratch small_;
  Scratch workspace_;
  std::list<Convolution> convolutions_;
};

class CudaDriver final : public Driver {
 public:
  explicit CudaDriver(const CudaOptions& options) : tf32_(options.tf32) {
    int count = 0;
    check(cudaGetDeviceCount(&count), "counting the GPUs");
    check(count > 0 ? cudaSuccess : cudaErrorNoDevice, "counting the GPUs");
    cudaDeviceProp properties{};
    check(cudaGetDeviceProperties(&properties, 0), "asking the GPU's name");
    name_ = text("cuda (", static_cast<const char*>(properties.name), tf32_ ? ", tf32)" : ")");
  }

  std::string name() const override { return name_; }
  const Memory& memory() const override { return device_memory; }

  using Driver::open;
  void open(std::unique_ptr<Backend<float>>& backend) const override {
    backend = std::make_unique<CudaBackend>(tf32_);
  }

 private:
  bool tf32_;
  std::string name_;
};

}  // namespace
}  // namespace detail::cuda

Device cuda_device(const CudaOptions& options) {
  return Device(std::make_shared<detail::cuda::CudaDriver>(options));
}

}  // namespace harnn
