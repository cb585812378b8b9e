// The CUDA back end's host side: products go to cuBLAS, convolutions to cuDNN, and the rest to our
// kernels.

#include <harnn/backend/cpu/threads.hpp>
#include <harnn/backend/cuda.hpp>

#include "convolution.hpp"
#include "recurrences.hpp"

namespace harnn {
namespace detail::cuda {
namespace {

Matrix shape_of(const ConstView<float>& view) { return {view.rows(), view.columns()}; }

/// Moves the first `rank` values to the end, and puts `filler` before them.
Strides right_aligned(const Index* values, int rank, Index filler) {
  Strides aligned;
  aligned.fill(filler);
  std::copy_n(values, rank, aligned.end() - rank);
  return aligned;
}
Strides sizes_of(const Shape& shape) { return right_aligned(shape.begin(), shape.rank(), 1); }

void clear(const Queue& queue, float* x, Index count) {
  check(cudaMemsetAsync(x, 0, count * sizeof(float), queue.stream), "clearing memory");
}

class CudaBackend final : public Backend<float> {
 public:
  /// That GPU must be the current one.
  CudaBackend(const CudaOptions& options, int multiprocessors)
      : threads_(options.threads > 0 ? options.threads : cpu::default_threads()),
        memory_(DeviceMemory::of(options.index)),
        gpu_(options.index, options.tf32),
        convolutions_(gpu_, memory_, {.tf32 = options.tf32}, options.autotune),
        recurrences_(gpu_, memory_, multiprocessors),
        large_(memory_),
        small_(memory_),
        read_(allocate<float>(2, pinned_memory)) {}

  int host_threads() const override { return threads_; }
  bool is_asynchronous() const override { return true; }

  void start_read(In x, int slot) override {
    gpu_.directly([&](const Queue& queue) {
      check(cudaMemcpyAsync(read_.get() + slot, at(x), sizeof(float), cudaMemcpyDeviceToHost,
                            queue.stream),
            "reading a result");
      check(cudaEventRecord(arrived_.at(slot), queue.stream), "reading a result");
    });
  }

  float finish_read(int slot) override {
    check(cudaEventSynchronize(arrived_.at(slot)), "reading a result");
    return read_.get()[slot];
  }

  bool pairs_lstms() const override { return true; }
  void begin_pair() override { recurrences_.begin_pair(); }
  void end_pair() override { recurrences_.end_pair(); }

  void upload(In from, Out to) override {
    if (from.empty()) return;
    if (&from.memory() == &host_memory) {
      gpu_.upload(from.data(), at(to), from.size());
    } else {
      gpu_.submit(Dispatcher::copy_on_device, at(from), at(to), from.size());
    }
  }

  void zero(Out x) override { gpu_.submit(clear, at(x), x.size()); }

  void copy_columns(In from, Index from_column, Out to, Index to_column, Index count) override {
    gpu_.submit(cuda::copy_columns, at(from) + from_column, from.columns(), at(to) + to_column,
                to.columns(), {from.rows(), count});
  }

  void combine(std::span<const Term<float>> terms, Out y) override {
    Several<const float*> xs{};
    Several<float> scales{};
    std::ranges::transform(terms, xs.begin(),
                           [&](const Term<float>& term) { return at(term.values); });
    std::ranges::transform(terms, scales.begin(), &Term<float>::scale);
    gpu_.submit(cuda::combine, xs, scales, narrow(std::ssize(terms)), at(y), y.size());
  }

  void mix(In weights, std::span<const ConstView<float>> xs, Out y) override {
    gpu_.submit(cuda::mix, at(weights), at(xs), narrow(std::ssize(xs)), shape_of(y), at(y));
  }

  void mix_backward(In weights, std::span<const ConstView<float>> xs, In dy, Out dweights,
                    std::span<const View<float>> dxs) override {
    gpu_.submit(cuda::mix_backward, at(weights), at(xs), narrow(std::ssize(xs)), shape_of(dy),
                at(dy), at(dweights), at(dxs));
  }

  void activate(Nonlinearity f, In x, Out y) override {
    gpu_.submit(cuda::activate, f, at(x), nullptr, shape_of(x), at(y));
  }

  void activate_backward(Nonlinearity f, In y, In dy, Out dx) override {
    gpu_.submit(cuda::activate_backward, f, at(y), at(dy), dy.size(), at(dx));
  }

  void dropout(const DropoutMask& mask, In x, Out y) override {
    gpu_.submit(cuda::dropout, gpu_.stage(mask), mask.first, at(x), x.size(), at(y));
  }

  void softmax(In x, Out y) override { gpu_.submit(cuda::softmax, at(x), shape_of(x), at(y)); }

  void softmax_backward(In y, In dy, Out dx) override {
    gpu_.submit(cuda::softmax_backward, at(y), at(dy), shape_of(y), at(dx));
  }

  void dense(In x, const Affine<const float>& parameters, Nonlinearity f, Out y) override {
    product({shape_of(y),
             x.columns(),
             {at(x), x.columns()},
             {at(parameters.weight), y.columns()},
             at(y),
             y.columns()});
    gpu_.submit(cuda::activate, f, at(y), at(parameters.bias), shape_of(y), at(y));
  }

  void dense_backward(In x, In weight, In dz, Out dx, const Affine<float>& gradients) override {
    const Index units = dz.columns();
    product({shape_of(weight),
             x.rows(),
             {at(x), x.columns(), true},
             {at(dz), units},
             at(gradients.weight),
             units});
    gpu_.submit(column_sums, at(dz), shape_of(dz), at(gradients.bias));
    if (!dx.empty())
      product(
          {shape_of(x), units, {at(dz), units}, {at(weight), units, true}, at(dx), x.columns()});
  }

  void matmul(In a, In b, Transposed transposed, Out y) override {
    const portable::Products size(a, b, transposed, y.shape());
    product({{size.rows, size.columns},
             size.depth,
             {at(a), a.columns(), transposed.left, size.a_step},
             {at(b), b.columns(), transposed.right, size.b_step},
             at(y),
             size.columns,
             0,
             size.count});
  }

  void convolve(const KernelGeometry& geometry, In x, const Affine<const float>& parameters,
                Nonlinearity f, Out y) override {
    convolutions_.run({ConvolutionPass::forward, geometry, x.shape(), y.shape()},
                      {at(x), as_filter(parameters.weight), at(y), at(parameters.bias)}, f);
  }

  void convolve_backward(const KernelGeometry& geometry, In x, In weight, Nonlinearity f, In y,
                         In dy, Out dx, const Affine<float>& gradients) override {
    const float* dz = at(dy);
    if (f != Nonlinearity::none) {
      float* const masked = large_.reserve(dy.size());
      gpu_.submit(cuda::activate_backward, f, at(y), dz, dy.size(), masked);
      dz = masked;
    }
    gpu_.submit(column_sums, dz, shape_of(dy), at(gradients.bias));
    float* const dfilter = small_.reserve(weight.size());
    convolutions_.run({ConvolutionPass::filter_gradient, geometry, x.shape(), dy.shape()},
                      {at(x), dfilter, dz, nullptr});
    gpu_.submit(transpose, dfilter, {weight.columns(), weight.rows()}, at(gradients.weight));
    if (!dx.empty())
      convolutions_.run({ConvolutionPass::input_gradient, geometry, x.shape(), dy.shape()},
                        {at(dx), as_filter(weight), dz, nullptr});
  }

  void convolve_groups(const KernelGeometry& geometry, In x, const Affine<const float>& parameters,
                       Out y) override {
    gpu_.submit(cuda::convolve_groups,
                grouped_shape(geometry, x.shape(), parameters.weight, y.shape()), at(x),
                at(parameters.weight), at(parameters.bias), at(y));
  }

  void convolve_groups_backward(const KernelGeometry& geometry, In x, In weight, In dz, Out dx,
                                Out dweight) override {
    gpu_.submit(cuda::convolve_groups_backward,
                grouped_shape(geometry, x.shape(), weight, dz.shape()), at(x), at(weight), at(dz),
                at(dx), at(dweight));
  }

  void map(Function f, float scale, float shift, In x, Out y) override {
    gpu_.submit(cuda::map, f, scale, shift, at(x), y.size(), at(y));
  }

  void binary(Binary f, In a, const Strides& a_strides, In b, const Strides& b_strides,
              Out y) override {
    gpu_.submit(cuda::binary, f, strided(a, a_strides, y), strided(b, b_strides, y),
                sizes_of(y.shape()), at(y));
  }

  void rearrange(In x, const Strides& strides, Out y) override {
    gpu_.submit(cuda::rearrange, strided(x, strides, y), sizes_of(y.shape()), at(y));
  }

  void reduce(Reduction kind, In x, Out y) override {
    gpu_.submit(cuda::reduce, kind, at(x), x.shape()[1], {x.shape()[0], x.shape()[2]}, at(y));
  }

  void pool(Pooling kind, const KernelGeometry& geometry, In x, Out y) override {
    gpu_.submit(cuda::pool, pool_shape(kind, geometry, x.shape(), y.shape()), at(x), at(y));
  }

  void pool_backward(Pooling kind, const KernelGeometry& geometry, In x, In dy, Out dx) override {
    gpu_.submit(cuda::pool_backward, pool_shape(kind, geometry, dx.shape(), dy.shape()), at(x),
                at(dy), at(dx));
  }

  void lstm(const Recurrent<const float>& parameters, const LstmState<float>& state) override {
    recurrences_.run({sequences(parameters, state, {})});
  }

  void lstm_backward(const Recurrent<const float>& parameters, const LstmState<float>& state,
                     In dhidden, const Recurrent<float>& gradients) override {
    recurrences_.run(
        {sequences(parameters, state, dhidden), at(gradients.weight), at(gradients.peephole)});
  }

  void moments(In x, const Moments<float>& result) override {
    gpu_.submit(cuda::moments, at(x), shape_of(x), at(result.mean), at(result.variance));
  }

  void normalise(In x, const Moments<const float>& statistics, float epsilon,
                 const Affine<const float>& parameters, Out y) override {
    gpu_.submit(cuda::normalise,
                {at(statistics.mean), at(statistics.variance), at(parameters.weight), epsilon},
                at(parameters.bias), at(x), shape_of(x), at(y));
  }

  void normalise_backward(In x, const Moments<const float>& statistics, float epsilon, In weight,
                          In dy, Out dx, const Affine<float>& gradients) override {
    gpu_.submit(cuda::normalise_backward,
                {at(statistics.mean), at(statistics.variance), at(weight), epsilon}, at(x), at(dy),
                shape_of(x), at(dx), at(gradients.weight), at(gradients.bias));
  }

  void cross_entropy(LossKind kind, In logits, In targets, In weights, Out dlogits,
                     Out loss) override {
    float* const row_losses = small_.reserve(logits.rows());
    gpu_.submit(cuda::cross_entropy, kind, at(logits), at(targets), at(weights), shape_of(logits),
                at(dlogits), row_losses);
    gpu_.submit(column_sums, row_losses, {logits.rows(), 1}, at(loss));
  }

  void squared_norm(In x, Out result) override {
    gpu_.submit(cuda::squared_norm, at(x), x.size(), at(result));
  }

  void update(const UpdateRule& rule, const UpdateState<float>& state) override {
    gpu_.submit(cuda::update, gpu_.stage(FloatRule(rule)),
                {at(state.weights), at(state.gradients), at(state.first), at(state.second),
                 at(state.squared_norm)},
                state.weights.size());
  }

 protected:
  void begin_graph() override { gpu_.begin(); }
  void end_graph() override { gpu_.end(); }

 private:
  /// Null for an empty view. Any other pointer would only fault later, in a kernel.
  template <class T>
  T* at(const View<T>& view) const {
    require(view.empty() || &view.memory() == &memory_, "CUDA: a tensor of shape ", view.shape(),
            " is not on this GPU");
    return view.empty() ? nullptr : view.data();
  }

  template <class T>
  Several<T*> at(std::span<const View<T>> views) const {
    Several<T*> pointers{};
    std::ranges::transform(views, pointers.begin(), [&](const View<T>& view) { return at(view); });
    return pointers;
  }

  Strided strided(In x, const Strides& strides, In result) const {
    return {at(x), right_aligned(strides.data(), result.shape().rank(), 0)};
  }

  void product(const Product& p) { gpu_.submit(multiply, gpu_.blas(), p); }

  const float* as_filter(In weight) {
    float* const filter = small_.reserve(weight.size());
    gpu_.submit(transpose, at(weight), shape_of(weight), filter);
    return filter;
  }

  static PoolShape pool_shape(Pooling kind, const KernelGeometry& geometry, const Shape& input,
                              const Shape& output) {
    const Extent from{input[1], input[2]};
    const Extent to{output[1], output[2]};
    return {kind, input[0], input[3], from, to, geometry.kernel, geometry.stride};
  }

  static GroupedShape grouped_shape(const KernelGeometry& geometry, const Shape& input, In weight,
                                    const Shape& output) {
    return {geometry, input[0],  {input[1], input[2]}, {output[1], output[2]},
            input[3], output[3], weight.shape()[2]};
  }

  Sequences sequences(const Recurrent<const float>& parameters, const LstmState<float>& state,
                      In dhidden) const {
    const Shape& shape = state.hidden.shape();
    return {.batch = shape[0],
            .steps = shape[1],
            .cells = shape[2],
            .reverse = state.reverse,
            .gates = at(state.gates),
            .cell = at(state.cells),
            .hidden = at(state.hidden),
            .weight = at(parameters.weight),
            .peephole = at(parameters.peephole),
            .carried = at(state.carried),
            .dhidden = at(dhidden)};
  }

  int threads_;
  const Memory& memory_;
  Dispatcher gpu_;
  Convolutions convolutions_;
  Recurrences recurrences_;
  /// The size of an activation, and the size of a weight.
  Scratch large_;
  Scratch small_;
  Buffer<float> read_;
  std::array<Event, 2> arrived_{Event(unsigned{cudaEventDisableTiming}),
                                Event(unsigned{cudaEventDisableTiming})};
};

class CudaDriver final : public Driver {
 public:
  explicit CudaDriver(const CudaOptions& options) : options_(options) {
    const int count = std::min(cuda_device_count(), most_gpus);
    check(count > 0 ? cudaSuccess : cudaErrorNoDevice, "counting the GPUs");
    require(options.index >= 0 && options.index < count, "CUDA: there is no GPU ", options.index,
            "; the visible ones are numbered from 0 to ", count - 1);
    require(options.threads >= 0 && options.threads <= cpu::max_threads,
            "CUDA: threads must be from 0 to ", cpu::max_threads, ", got ", options.threads);
    cudaDeviceProp properties{};
    check(cudaGetDeviceProperties(&properties, options.index), "asking the GPU's name");
    const char* const model = static_cast<const char*>(properties.name);
    name_ = text("cuda", options.index > 0 ? text(':', options.index) : "", " (", model,
                 options.tf32 ? ", tf32)" : ")");
    multiprocessors_ = properties.multiProcessorCount;
    const OnDevice current(options.index);
    const cudaError_t status = probe_kernels();
    cudaGetLastError();
    require(status != cudaErrorNoKernelImageForDevice && status != cudaErrorInvalidDeviceFunction,
            "CUDA: this build has no code for the ", model, ", whose compute capability is ",
            properties.major, '.', properties.minor,
            "; configure it with -DCMAKE_CUDA_ARCHITECTURES=", properties.major, properties.minor);
    check(status, "loading the kernels");
    require(!options.tf32 || properties.major >= 8,
            "CUDA: TF32 needs compute capability 8.0, and the ", model, " has ", properties.major,
            '.', properties.minor);
    // Version 9.1.0 is 90100, and 8.9.7 was 8907.
    require(cudnnGetVersion() / 10'000 == CUDNN_MAJOR, "CUDA: this build needs cuDNN ", CUDNN_MAJOR,
            ", but the library that was loaded has the version number ", cudnnGetVersion());
  }

  std::string name() const override { return name_; }
  const Memory& memory() const override { return DeviceMemory::of(options_.index); }

  using Driver::open;
  void open(std::unique_ptr<Backend<float>>& backend) const override {
    const OnDevice current(options_.index);
    backend = std::make_unique<CudaBackend>(options_, multiprocessors_);
  }

 private:
  CudaOptions options_;
  std::string name_;
  int multiprocessors_ = 1;
};

}  // namespace
}  // namespace detail::cuda

Device cuda_device(const CudaOptions& options) {
  return Device(std::make_shared<detail::cuda::CudaDriver>(options));
}

int cuda_device_count() {
  int count = 0;
  const cudaError_t status = cudaGetDeviceCount(&count);
  if (status == cudaErrorNoDevice) cudaGetLastError();
  if (status != cudaErrorNoDevice) detail::cuda::check(status, "counting the GPUs");
  return count;
}

}  // namespace harnn
