#pragma once

#include <harnn/backend/backend.hpp>
#include <harnn/backend/cpu/dense.hpp>
#include <harnn/backend/cpu/direct_convolution.hpp>
#include <harnn/backend/cpu/lstm.hpp>
#include <harnn/backend/cpu/matmul.hpp>
#include <harnn/backend/cpu/narrow_convolution.hpp>
#include <harnn/backend/cpu/normalisation.hpp>
#include <harnn/backend/cpu/softmax.hpp>
#include <harnn/backend/cpu/winograd_convolution.hpp>

namespace harnn::detail::cpu {

/// Hands each operation to its driver, or straight to a kernel on each thread's share.
class CpuBackend : public Backend<float> {
 public:
  CpuBackend(const Kernels& kernels, int threads) : kernels_(kernels), engine_(kernels, threads) {}

  void freeze_weights() override { engine_.freeze_weights(); }

  void set_training(bool training) override { training_ = training; }

  bool infers_in_slices() const override { return engine_.frozen(); }

  std::unique_ptr<Backend<float>> open_for_one_thread() const override {
    auto backend = with_one_thread();
    backend->engine_.share_weights_of(engine_);
    return backend;
  }

  /// Two register tiles of samples for each thread's LSTM.
  Index smallest_slice() const override { return Index{2} * tile_rows * engine_.threads(); }

  int host_threads() const override { return engine_.threads(); }

  void upload(In from, Out to) override {
    engine_.for_elements(from.size(), [&](const Part& part) {
      std::copy_n(from.data() + part.first, part.size(), to.data() + part.first);
    });
  }

  void zero(Out x) override {
    engine_.for_elements(
        x.size(), [&](const Part& part) { std::fill_n(x.data() + part.first, part.size(), 0.0F); });
  }

  void copy_columns(In from, Index from_column, Out to, Index to_column, Index count) override {
    engine_.for_rows(from.rows(), count, [&](const Part& part) {
      kernels_.copy_rows(from.data() + (part.first * from.columns()) + from_column, from.columns(),
                         to.data() + (part.first * to.columns()) + to_column, to.columns(),
                         part.size(), count);
    });
  }

  void combine(std::span<const Term<float>> terms, Out y) override {
    engine_.for_elements(y.size(), [&](const Part& part) {
      std::array<const float*, max_terms> xs{};
      std::array<float, max_terms> scales{};
      for (std::size_t k = 0; k < terms.size(); ++k) {
        xs[k] = terms[k].values.data() + part.first;
        scales[k] = terms[k].scale;
      }
      kernels_.combine(xs.data(), scales.data(), static_cast<int>(terms.size()),
                       y.data() + part.first, part.size());
    });
  }

  void mix(In weights, std::span<const ConstView<float>> xs, Out y) override {
    const Index n = y.columns();
    const auto count = static_cast<int>(xs.size());
    engine_.for_rows(y.rows(), count * n, [&](const Part& part) {
      std::array<const float*, max_terms> rows{};
      for (Index row = part.first; row < part.last; ++row) {
        for (int k = 0; k < count; ++k) rows[k] = xs[k].data() + (row * n);
        kernels_.combine(rows.data(), weights.data() + (row * count), count, y.data() + (row * n),
                         n);
      }
    });
  }

  void mix_backward(In weights, std::span<const ConstView<float>> xs, In dy, Out dweights,
                    std::span<const View<float>> dxs) override {
    const Index n = dy.columns();
    const Index count = std::ssize(xs);
    engine_.for_rows(dy.rows(), count * n, [&](const Part& part) {
      for (Index row = part.first; row < part.last; ++row) {
        const float* const d = dy.data() + (row * n);
        for (Index k = 0; k < count; ++k) {
          const Index at = (row * count) + k;
          dweights.data()[at] = kernels_.dot(d, xs[k].data() + (row * n), n);
          kernels_.combine(&d, weights.data() + at, 1, dxs[k].data() + (row * n), n);
        }
      }
    });
  }

  void activate(Nonlinearity f, In x, Out y) override {
    engine_.for_elements(x.size(), [&](const Part& part) {
      kernels_.activate(f, x.data() + part.first, y.data() + part.first, part.size());
    });
  }

  void activate_backward(Nonlinearity f, In y, In dy, Out dx) override {
    engine_.for_elements(dy.size(), [&](const Part& part) {
      kernels_.activate_backward(f, y.data() + part.first, dy.data() + part.first,
                                 dx.data() + part.first, part.size());
    });
  }

  void dropout(const DropoutMask& mask, In x, Out y) override {
    // The kernel starts at a whole group, and a slice of a batch may not.
    const Index head = std::min(round_up(mask.first, DropoutMask::group) - mask.first, x.size());
    const auto scale = static_cast<float>(1 / (1 - mask.rate));
    for (Index i = 0; i < head; ++i)
      y.data()[i] = mask.keeps(mask.first + i) ? x.data()[i] * scale : 0;
    DropoutMask rest = mask;
    rest.first += head;
    engine_.for_elements(x.size() - head, [&](const Part& part) {
      kernels_.dropout(rest, x.data() + head, y.data() + head, part.first, part.last);
    });
  }

  void softmax(In x, Out y) override { cpu::softmax(engine_, x, y); }

  void softmax_backward(In y, In dy, Out dx) override {
    cpu::softmax_backward(engine_, y, dy.data(), dx.data());
  }

  void dense(In x, const Affine<const float>& parameters, Nonlinearity f, Out y) override {
    cpu::dense(engine_.begin(), x, parameters, f == Nonlinearity::relu, y);
    if (f != Nonlinearity::none && f != Nonlinearity::relu) activate(f, y, y);
  }

  void dense_backward(In x, In weight, In dz, Out dx, const Affine<float>& gradients) override {
    dense_weight_gradient(engine_.begin(), x, dz, gradients);
    if (!dx.empty()) dense_input_gradient(engine_.begin(), weight, dz, dx);
  }

  void convolve(const KernelGeometry& geometry, In x, const Affine<const float>& parameters,
                Nonlinearity f, Out y) override {
    if (const auto series = as_winograd(geometry, x.shape(), y.shape(), f, training_)) {
      WinogradConvolution(engine_.begin(), *series)
          .forward(x.data(), parameters, f == Nonlinearity::relu, y.data());
    } else if (is_narrow(geometry, x.shape(), y.shape())) {
      NarrowConvolution(engine_.begin(), geometry.kernel, x.shape(), y.shape())
          .forward(x.data(), parameters, f, y.data());
    } else {
      DirectConvolution(engine_.begin(), geometry, x.shape(), y.shape())
          .forward(x.data(), parameters, f, y.data());
    }
  }

  void convolve_backward(const KernelGeometry& geometry, In x, In weight, Nonlinearity f, In y,
                         In dy, Out dx, const Affine<float>& gradients) override {
    float* const wanted = dx.empty() ? nullptr : dx.data();
    if (const auto series = as_winograd(geometry, x.shape(), dy.shape(), f, training_)) {
      WinogradConvolution(engine_.begin(), *series)
          .backward(x.data(), weight.data(), f == Nonlinearity::relu ? y.data() : nullptr,
                    dy.data(), wanted, gradients);
    } else if (dx.empty() && is_narrow(geometry, x.shape(), dy.shape())) {
      NarrowConvolution(engine_.begin(), geometry.kernel, x.shape(), dy.shape())
          .backward(x.data(), f, y.data(), dy.data(), gradients);
    } else {
      DirectConvolution(engine_.begin(), geometry, x.shape(), dy.shape())
          .backward(x.data(), weight, f, y.data(), dy.data(), wanted, gradients);
    }
  }

  void pool(Pooling kind, const KernelGeometry& geometry, In x, Out y) override {
    for_pooled(geometry, x.shape(), y.shape(),
               [&](const PoolShape& shape, Index in, Index out, float* line) {
                 kernels_.pool(kind, shape, x.data() + in, y.data() + out, line);
               });
  }

  void pool_backward(Pooling kind, const KernelGeometry& geometry, In x, In dy, Out dx) override {
    for_pooled(geometry, dx.shape(), dy.shape(),
               [&](const PoolShape& shape, Index in, Index out, float* line) {
                 kernels_.pool_backward(kind, shape, kind == Pooling::max ? x.data() + in : nullptr,
                                        dy.data() + out, dx.data() + in, line);
               });
  }

  void lstm(const Recurrent<const float>& parameters, const LstmState<float>& state) override {
    Recurrence(engine_.begin(), parameters, state).forward();
  }

  void lstm_backward(const Recurrent<const float>& parameters, const LstmState<float>& state,
                     In dhidden, const Recurrent<float>& gradients) override {
    Recurrence(engine_.begin(), parameters, state).backward(dhidden.data(), gradients);
  }

  void moments(In x, const Moments<float>& result) override {
    cpu::moments(engine_.begin(), x, result);
  }

  void normalise(In x, const Moments<const float>& statistics, float epsilon,
                 const Affine<const float>& parameters, Out y) override {
    cpu::normalise(engine_.begin(), x, statistics, epsilon, parameters, y);
  }

  void normalise_backward(In x, const Moments<const float>& statistics, float epsilon, In weight,
                          In dy, Out dx, const Affine<float>& gradients) override {
    cpu::normalise_backward(engine_.begin(), x, statistics, epsilon, weight.data(), dy, dx,
                            gradients);
  }

  void matmul(In a, In b, Transposed transposed, Out y) override {
    cpu::matmul(engine_.begin(), a, b, transposed, y);
  }

  void cross_entropy(LossKind kind, In logits, In targets, In weights, Out dlogits,
                     Out loss) override {
    double sum = 0;
    for (Index at = 0; at < logits.size(); at += logits.columns()) {
      sum += cpu::cross_entropy(kind, logits.columns(), logits.data() + at, targets.data() + at,
                                weights.data() + at, dlogits.data() + at);
    }
    *loss.data() = static_cast<float>(sum);
  }

  void squared_norm(In x, Out result) override {
    // Short runs are summed in float and the runs in double, so the error does not grow with size.
    constexpr Index run = 1024;
    const int parts = engine_.parts(x.size(), Engine::touch);
    const auto sums = engine_.begin().zeros(parts, 1);
    parallel_sums(parts, x.size(), run, [&](const Part& part) {
      double sum = 0;
      for (Index at = part.first; at < part.last; at += run) {
        sum += kernels_.dot(x.data() + at, x.data() + at, std::min(run, part.last - at));
      }
      *sums[part] = static_cast<float>(sum);
    });
    engine_.reduce(sums, parts, result.data(), 1);
  }

  void update(const UpdateRule& rule, const UpdateState<float>& state) override {
    const double scale =
        rule.max_norm > 0
            ? std::min(rule.max_norm / (std::sqrt(double{*state.squared_norm.data()}) + 1e-6), 1.0)
            : 1;
    engine_.for_elements(state.weights.size(), [&](const Part& part) {
      const auto slot = [&](Out values) {
        return values.empty() ? nullptr : values.data() + part.first;
      };
      kernels_.update(FloatRule(rule), {.weights = slot(state.weights),
                                        .gradients = state.gradients.data() + part.first,
                                        .first = slot(state.first),
                                        .second = slot(state.second),
                                        .count = part.size(),
                                        .gradient_scale = static_cast<float>(scale)});
    });
  }

 protected:
  const Kernels& kernels() const { return kernels_; }
  Engine& engine() { return engine_; }

 private:
  virtual std::unique_ptr<CpuBackend> with_one_thread() const {
    return std::make_unique<CpuBackend>(kernels_, 1);
  }

  void run_items(Index items, Index cost, const void* work,
                 void (*call)(const void*, Index, Index)) override {
    parallel(engine_.parts(items, cost), items, 1,
             [&](const Part& part) { call(work, part.first, part.last); });
  }

  /// Calls `work(shape, input offset, output offset, scratch line)` for every sample.
  template <class Work>
  void for_pooled(const KernelGeometry& geometry, const Shape& input, const Shape& output,
                  const Work& work) {
    const PoolShape shape{.input = {.height = input[1], .width = input[2]},
                          .output = {.height = output[1], .width = output[2]},
                          .kernel = geometry.kernel,
                          .stride = geometry.stride,
                          .channels = input[3]};
    const Index batch = input[0];
    const int parts = engine_.parts(batch, input.elements() / batch * Engine::touch);
    const auto lines = engine_.begin().scratch(parts, input[2] * input[3]);
    parallel(parts, batch, 1, [&](const Part& part) {
      for (Index i = part.first; i < part.last; ++i) {
        work(shape, i * (input.elements() / batch), i * (output.elements() / batch), lines[part]);
      }
    });
  }

  const Kernels& kernels_;
  Engine engine_;
  bool training_ = false;
};

class CpuDriver : public Driver {
 public:
  CpuDriver(const Kernels& kernels, int threads)
      : kernels_(kernels), threads_(threads == 0 ? default_threads() : threads) {
    require(threads >= 0 && threads <= max_threads, "threads must be from 0 to ", max_threads,
            ", got ", threads);
  }

  std::string name() const override {
    return text("cpu (", kernels_.name, ", ", threads_, threads_ == 1 ? " thread)" : " threads)");
  }

  using Driver::open;
  void open(std::unique_ptr<Backend<float>>& backend) const override {
    backend = make_backend(kernels_, threads_);
  }

 private:
  virtual std::unique_ptr<Backend<float>> make_backend(const Kernels& kernels, int threads) const {
    return std::make_unique<CpuBackend>(kernels, threads);
  }

  const Kernels& kernels_;
  int threads_;
};

}  // namespace harnn::detail::cpu
