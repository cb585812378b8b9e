// Our layers against cuDNN's own calls, on the papers' shapes. Each pair's outputs are compared
// before either is timed. Without a GPU it says so and times nothing.

#include <benchmark/benchmark.h>
#include <functional>

#include <harnn/backend/cuda.hpp>
#include <harnn/io/layout.hpp>
#include <harnn/nn/layers.hpp>

#include "common.hpp"
#include "convolution.hpp"

using namespace harnn;
using namespace harnn::detail;
using namespace harnn::detail::cuda;

namespace {

constexpr float one = 1;
constexpr float zero = 0;

/// One layer on the GPU, with an input and an output gradient.
struct Ours {
  Ours(AnyLayer<float> layer, const Shape& batch)
      : network(batch.drop_front(), std::move(layer), {}, cuda_device()),
        workspace(network.device()),
        x(normal_noise(batch).to(network.device())),
        dy(normal_noise(network.output_shape().prepend(batch[0]), 1).to(network.device())),
        dx(batch, network.device()) {}

  Tensor<float> like(const Tensor<float>& other) const {
    return Tensor<float>(other.shape(), network.device());
  }

  Network<float> network;
  Workspace<float> workspace;
  Tensor<float> x;
  Tensor<float> dy;
  Tensor<float> dx;
};

/// Times ours or cuDNN's, as the benchmark's last argument says.
void time_either(benchmark::State& state, const std::function<void()>& ours,
                 const std::function<void()>& theirs, int argument) {
  const bool cudnn = state.range(argument) == 1;
  state.SetLabel(cudnn ? "cuDNN" : "harnn");
  while (state.KeepRunning()) {
    (cudnn ? theirs : ours)();
    check(cudaDeviceSynchronize(), "waiting for the GPU");
  }
}

/// cuDNN's RNN API for one layer without peepholes, with our layer's weights.
class TheirLstm {
 public:
  TheirLstm(const Ours& ours, int cells)
      : device_(ours.network.device()),
        batch_(narrow(ours.x.shape()[0])),
        steps_(narrow(ours.x.shape()[1])),
        cells_(cells) {
    const int features = narrow(ours.x.shape()[2]);
    check(cudnnSetDropoutDescriptor(dropout_, dnn_, 0, nullptr, 0, 0), "describing no dropout");
    check(cudnnSetRNNDescriptor_v8(
              rnn_, CUDNN_RNN_ALGO_STANDARD, CUDNN_LSTM, CUDNN_RNN_SINGLE_INP_BIAS,
              CUDNN_UNIDIRECTIONAL, CUDNN_LINEAR_INPUT, CUDNN_DATA_FLOAT, CUDNN_DATA_FLOAT,
              CUDNN_FMA_MATH, features, cells, cells, 1, dropout_, CUDNN_RNN_PADDED_IO_ENABLED),
          "describing the LSTM");
    const std::vector<int> lengths(batch_, steps_);
    for (const auto& [descriptor, size] : {std::pair{&x_, features}, {&y_, cells}}) {
      check(cudnnSetRNNDataDescriptor(*descriptor, CUDNN_DATA_FLOAT,
                                      CUDNN_RNN_DATA_LAYOUT_BATCH_MAJOR_UNPACKED, steps_, batch_,
                                      size, lengths.data(), nullptr),
            "describing a sequence");
    }
    lengths_ = allocate<int>(batch_, device_memory);
    device_memory.copy(lengths.data(), lengths_.get(), batch_ * sizeof(int));
    const std::array sizes{1, batch_, cells};
    const std::array strides{batch_ * cells, cells, 1};
    check(cudnnSetTensorNdDescriptor(state_, CUDNN_DATA_FLOAT, 3, sizes.data(), strides.data()),
          "describing the state");
    check(cudnnGetRNNWeightSpaceSize(dnn_, rnn_, &weight_bytes_), "sizing the weights");
    check(cudnnGetRNNTempSpaceSizes(dnn_, rnn_, CUDNN_FWD_MODE_TRAINING, x_, &work_bytes_,
                                    &reserve_bytes_),
          "sizing the workspace");
    weights_ = allocate<std::byte>(weight_bytes_, device_memory);
    gradients_ = allocate<std::byte>(weight_bytes_, device_memory);
    work_ = allocate<std::byte>(work_bytes_, device_memory);
    reserve_ = allocate<std::byte>(reserve_bytes_, device_memory);
    take_weights(ours.network);
  }

  void forward(const float* x, float* y) const {
    check(cudnnRNNForward(dnn_, rnn_, CUDNN_FWD_MODE_TRAINING, lengths_.get(), x_, x, y_, y, state_,
                          nullptr, nullptr, state_, nullptr, nullptr, weight_bytes_, weights_.get(),
                          work_bytes_, work_.get(), reserve_bytes_, reserve_.get()),
          "the LSTM");
  }

  void backward(const float* x, const float* y, const float* dy, float* dx) const {
    device_memory.zero(gradients_.get(), weight_bytes_);
    check(cudnnRNNBackwardData_v8(dnn_, rnn_, lengths_.get(), y_, y, dy, x_, dx, state_, nullptr,
                                  nullptr, nullptr, state_, nullptr, nullptr, nullptr,
                                  weight_bytes_, weights_.get(), work_bytes_, work_.get(),
                                  reserve_bytes_, reserve_.get()),
          "the LSTM's input gradient");
    check(cudnnRNNBackwardWeights_v8(dnn_, rnn_, CUDNN_WGRAD_MODE_ADD, lengths_.get(), x_, x,
                                     state_, nullptr, y_, y, weight_bytes_, gradients_.get(),
                                     work_bytes_, work_.get(), reserve_bytes_, reserve_.get()),
          "the LSTM's weight gradient");
  }

 private:
  using Data =
      Owned<cudnnRNNDataDescriptor_t, cudnnCreateRNNDataDescriptor, cudnnDestroyRNNDataDescriptor>;

  /// Its linear layers 0 to 3 are the gates i, f, g, o on the input, and 4 to 7 on the state; each
  /// is [cells, inputs].
  void take_weights(const Network<float>& network) const {
    const std::vector<float> bias = to_vector(network.parameter("lstm_1.bias"));
    for (int layer = 0; layer < 8; ++layer) {
      const auto ours =
          network.parameter(layer < 4 ? "lstm_1.input_weight" : "lstm_1.recurrent_weight");
      const std::vector<float> transposed = permuted(to_vector(ours), ours.shape(), {1, 0});
      const std::size_t size = transposed.size() / 4;
      const TensorDescriptor matrix_shape;
      const TensorDescriptor bias_shape;
      void* matrix = nullptr;
      void* vector = nullptr;
      check(cudnnGetRNNWeightParams(dnn_, rnn_, 0, weight_bytes_, weights_.get(), layer,
                                    matrix_shape, &matrix, bias_shape, &vector),
            "finding a gate");
      device_memory.copy(transposed.data() + (layer % 4 * size), matrix, size * sizeof(float));
      if (layer < 4)
        device_memory.copy(bias.data() + (Index{layer} * cells_), vector, cells_ * sizeof(float));
    }
  }

  Device device_;
  int batch_;
  int steps_;
  int cells_;
  Dnn dnn_;
  Owned<cudnnDropoutDescriptor_t, cudnnCreateDropoutDescriptor, cudnnDestroyDropoutDescriptor>
      dropout_;
  Owned<cudnnRNNDescriptor_t, cudnnCreateRNNDescriptor, cudnnDestroyRNNDescriptor> rnn_;
  Data x_;
  Data y_;
  TensorDescriptor state_;
  std::size_t weight_bytes_ = 0;
  std::size_t work_bytes_ = 0;
  std::size_t reserve_bytes_ = 0;
  Buffer<int> lengths_;
  Buffer<std::byte> weights_;
  Buffer<std::byte> gradients_;
  Buffer<std::byte> work_;
  Buffer<std::byte> reserve_;
};

/// Our peepholes are on, and at their first value of 0, so both compute the same function.
void lstm(benchmark::State& state) {
  Ours ours(LSTM({.cells = state.range(2), .peepholes = true}),
            {100, state.range(0), state.range(1)});
  const TheirLstm theirs(ours, narrow(state.range(2)));
  Tensor<float> y = ours.like(ours.dy);
  Tensor<float> dx = ours.like(ours.dx);
  bool with_backward = true;
  ConstView<float> our_y;
  const auto run_ours = [&] {
    our_y = ours.network.forward(ours.x, ours.workspace);
    if (with_backward) ours.network.backward(ours.dy, ours.workspace, ours.dx);
  };
  const auto run_theirs = [&] {
    theirs.forward(ours.x.view().data(), y.view().data());
    if (with_backward)
      theirs.backward(ours.x.view().data(), y.view().data(), ours.dy.view().data(),
                      dx.view().data());
  };
  run_ours();
  run_theirs();
  require_agreement(our_y, y);
  require_agreement(ours.dx, dx);
  with_backward = state.range(3) == 1;
  time_either(state, run_ours, run_theirs, 4);
}

/// Our layer, with its filter transpose and bias, against cuDNN's bare convolution.
void convolution(benchmark::State& state) {
  const Extent kernel{state.range(2), 1};
  Ours ours(Conv2D({.filters = 64, .kernel = kernel}), {100, state.range(0), state.range(1), 64});
  const Dnn dnn;
  const cuda::Convolution theirs(dnn, {.kernel = kernel}, ours.x.shape(), ours.dy.shape(), false);
  const auto weight = ours.network.parameter("conv2d_1.weight");
  const Tensor<float> filter({weight.size()},
                             permuted(to_vector(weight), weight.shape(), {3, 0, 1, 2}),
                             ours.network.device());
  Tensor<float> y = ours.like(ours.dy);
  Scratch workspace;
  const auto run_theirs = [&] {
    theirs.forward(ours.x.view().data(), filter.view().data(), y.view().data(), workspace);
  };
  run_theirs();
  require_agreement(ours.network.infer(ours.x, ours.workspace), y);
  time_either(state, [&] { ours.network.infer(ours.x, ours.workspace); }, run_theirs, 3);
}

void batch_norm(benchmark::State& state) {
  Ours ours(BatchNorm<>(), {100, state.range(0), state.range(1), state.range(2)});
  const Dnn dnn;
  const MapsDescriptor maps(ours.x.shape());
  const MapsDescriptor per_channel({1, 1, 1, state.range(2)});
  Tensor<float> y = ours.like(ours.dy);
  const auto parameter = [&](const char* name) {
    return ours.network.parameter(text("batch_norm_1.", name)).data();
  };
  const std::array parameters{parameter("weight"), parameter("bias"), parameter("running_mean"),
                              parameter("running_variance")};
  const auto run_theirs = [&] {
    check(cudnnBatchNormalizationForwardTraining(
              dnn, CUDNN_BATCHNORM_SPATIAL, &one, &zero, maps, ours.x.view().data(), maps,
              y.view().data(), per_channel, parameters[0], parameters[1], 0.1, parameters[2],
              parameters[3], 1e-5, nullptr, nullptr),
          "batch normalisation");
  };
  run_theirs();
  require_agreement(ours.network.forward(ours.x, ours.workspace), y);
  time_either(state, [&] { ours.network.forward(ours.x, ours.workspace); }, run_theirs, 3);
}

void softmax(benchmark::State& state) {
  Ours ours(Softmax<>(), {state.range(0), 1, 1, state.range(1)});
  const Dnn dnn;
  const MapsDescriptor maps(ours.x.shape());
  Tensor<float> y = ours.like(ours.dy);
  const auto run_theirs = [&] {
    check(cudnnSoftmaxForward(dnn, CUDNN_SOFTMAX_ACCURATE, CUDNN_SOFTMAX_MODE_CHANNEL, &one, maps,
                              ours.x.view().data(), &zero, maps, y.view().data()),
          "softmax");
  };
  run_theirs();
  require_agreement(ours.network.infer(ours.x, ours.workspace), y);
  time_either(state, [&] { ours.network.infer(ours.x, ours.workspace); }, run_theirs, 2);
}

void add(const char* name, void (*function)(benchmark::State&),
         const std::vector<std::string>& names,
         const std::vector<std::vector<std::int64_t>>& shapes) {
  auto* const family = benchmark::RegisterBenchmark(name, function)
                           ->ArgNames(names)
                           ->UseRealTime()
                           ->Unit(benchmark::kMicrosecond);
  for (std::vector<std::int64_t> arguments : shapes) {
    arguments.push_back(0);
    family->Args(arguments);
    arguments.back() = 1;
    family->Args(arguments);
  }
}

}  // namespace

int main(int argc, char** argv) {
  try {
    benchmark::AddCustomContext("device", cuda_device().name());
  } catch (const std::exception& error) {
    std::cout << "skipped: " << error.what() << '\n';
    return 0;
  }
  return run_benchmarks(argc, argv, [] {
    add("lstm", lstm, {"steps", "features", "cells", "backward", "cudnn"},
        {{8, 7232, 128, 0},
         {8, 7232, 128, 1},
         {112, 576, 128, 0},
         {112, 576, 128, 1},
         {128, 28, 28, 0},
         {128, 28, 28, 1},
         {151, 192, 64, 0},
         {151, 192, 64, 1}});
    add("convolution", convolution, {"time", "sensors", "taps", "cudnn"},
        {{20, 113, 5}, {124, 9, 5}, {153, 3, 3}});
    add("batch_norm", batch_norm, {"time", "sensors", "channels", "cudnn"},
        {{151, 3, 64}, {128, 1, 28}});
    add("softmax", softmax, {"rows", "columns", "cudnn"}, {{100, 18}, {45'300, 3}});
  });
}
