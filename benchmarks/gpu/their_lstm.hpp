#pragma once

// cuDNN's RNN API with the weights of our LSTM layers. It has no peepholes; ours are on, and at
// their first value of 0, so both sides compute the same function.

#include <harnn/io/layout.hpp>

#include "race.hpp"

namespace harnn::detail::cuda {

struct LstmStack {
  Index steps;
  Index features;
  Index cells;
  int layers = 1;
  int directions = 1;
};

class TheirLstm {
 public:
  TheirLstm(const Ours& ours, const LstmStack& stack, cudnnRNNAlgo_t algorithm, bool time_major,
            bool training)
      : stack_(stack),
        time_major_(time_major),
        mode_(training ? CUDNN_FWD_MODE_TRAINING : CUDNN_FWD_MODE_INFERENCE),
        x_(in_layout(ours.x), ours.network.device()),
        dy_(in_layout(ours.dy), ours.network.device()),
        y_(dy_),
        dx_(x_) {
    const int batch = narrow(ours.x.shape()[0]);
    const int cells = narrow(stack.cells);
    check(cudnnSetDropoutDescriptor(dropout_, dnn_, 0, nullptr, 0, 0), "describing no dropout");
    check(
        cudnnSetRNNDescriptor_v8(
            rnn_, algorithm, CUDNN_LSTM, CUDNN_RNN_DOUBLE_BIAS,
            stack.directions == 2 ? CUDNN_BIDIRECTIONAL : CUDNN_UNIDIRECTIONAL, CUDNN_LINEAR_INPUT,
            CUDNN_DATA_FLOAT, CUDNN_DATA_FLOAT, ours.tf32 ? CUDNN_DEFAULT_MATH : CUDNN_FMA_MATH,
            narrow(stack.features), cells, cells, stack.layers, dropout_,
            time_major ? CUDNN_RNN_PADDED_IO_DISABLED : CUDNN_RNN_PADDED_IO_ENABLED),
        "describing the LSTM");
    if (algorithm == CUDNN_RNN_ALGO_PERSIST_DYNAMIC)
      check(cudnnBuildRNNDynamic(dnn_, rnn_, batch), "compiling the LSTM");
    const std::vector<int> lengths(batch, narrow(stack.steps));
    for (const auto& [descriptor, size] :
         {std::pair{&inputs_, narrow(stack.features)}, {&outputs_, stack.directions * cells}}) {
      check(cudnnSetRNNDataDescriptor(*descriptor, CUDNN_DATA_FLOAT,
                                      time_major ? CUDNN_RNN_DATA_LAYOUT_SEQ_MAJOR_PACKED
                                                 : CUDNN_RNN_DATA_LAYOUT_BATCH_MAJOR_UNPACKED,
                                      narrow(stack.steps), batch, size, lengths.data(), nullptr),
            "describing a sequence");
    }
    lengths_ = allocate<int>(batch, gpu_memory());
    gpu_memory().copy(lengths.data(), lengths_.get(), batch * sizeof(int));
    const std::array sizes{stack.layers * stack.directions, batch, cells};
    const std::array strides{batch * cells, cells, 1};
    check(cudnnSetTensorNdDescriptor(state_, CUDNN_DATA_FLOAT, 3, sizes.data(), strides.data()),
          "describing the state");
    check(cudnnGetRNNWeightSpaceSize(dnn_, rnn_, &weight_bytes_), "sizing the weights");
    check(cudnnGetRNNTempSpaceSizes(dnn_, rnn_, mode_, inputs_, &work_bytes_, &reserve_bytes_),
          "sizing the workspace");
    weights_ = allocate<std::byte>(weight_bytes_, gpu_memory());
    gradients_ = allocate<std::byte>(weight_bytes_, gpu_memory());
    work_ = allocate<std::byte>(work_bytes_, gpu_memory());
    reserve_ = allocate<std::byte>(reserve_bytes_, gpu_memory());
    gpu_memory().zero(weights_.get(), weight_bytes_);
    for_each_part(weights_.get(), [&](const std::string& name, Index gate, void* theirs) {
      const Tensor<float> part = gate_of(ours.network.parameter(name), gate);
      gpu_memory().copy(part.view().data(), theirs, part.size() * sizeof(float));
    });
  }

  void run() {
    check(cudnnRNNForward(dnn_, rnn_, mode_, lengths_.get(), inputs_, x_.view().data(), outputs_,
                          y_.view().data(), state_, nullptr, nullptr, state_, nullptr, nullptr,
                          weight_bytes_, weights_.get(), work_bytes_, work_.get(), reserve_bytes_,
                          reserve_.get()),
          "the LSTM");
    if (mode_ == CUDNN_FWD_MODE_INFERENCE) return;
    check(cudaMemsetAsync(gradients_.get(), 0, weight_bytes_, race_stream()), "clearing memory");
    check(cudnnRNNBackwardData_v8(dnn_, rnn_, lengths_.get(), outputs_, y_.view().data(),
                                  dy_.view().data(), inputs_, dx_.view().data(), state_, nullptr,
                                  nullptr, nullptr, state_, nullptr, nullptr, nullptr,
                                  weight_bytes_, weights_.get(), work_bytes_, work_.get(),
                                  reserve_bytes_, reserve_.get()),
          "the LSTM's input gradient");
    check(cudnnRNNBackwardWeights_v8(dnn_, rnn_, CUDNN_WGRAD_MODE_ADD, lengths_.get(), inputs_,
                                     x_.view().data(), state_, nullptr, outputs_, y_.view().data(),
                                     weight_bytes_, gradients_.get(), work_bytes_, work_.get(),
                                     reserve_bytes_, reserve_.get()),
          "the LSTM's weight gradient");
  }

  void compare(Ours& ours) const {
    const bool training = mode_ == CUDNN_FWD_MODE_TRAINING;
    ours.agree(in_layout(ours.run(training)), y_);
    if (!training) return;
    ours.agree(in_layout(ours.dx), dx_);
    for_each_part(gradients_.get(), [&](const std::string& name, Index gate, void* theirs) {
      const Tensor<float> part = gate_of(ours.network.gradient(name), gate);
      ours.agree(part, {static_cast<const float*>(theirs), part.shape(), gpu_memory()});
    });
  }

 private:
  using Data =
      Owned<cudnnRNNDataDescriptor_t, cudnnCreateRNNDataDescriptor, cudnnDestroyRNNDataDescriptor>;

  /// On the host, from [batch, time, features].
  Tensor<float> in_layout(ConstView<float> x) const {
    return {{x.size()}, time_major_ ? permuted(to_vector(x), x.shape(), {1, 0, 2}) : to_vector(x)};
  }

  /// From our [inputs, 4 * cells], or [4 * cells], to one gate's [cells, inputs].
  static Tensor<float> gate_of(ConstView<float> ours, Index gate) {
    const std::vector<float> all = permuted(to_vector(ours), {ours.rows(), ours.columns()}, {1, 0});
    return Tensor<float>(
        ConstView<float>(all.data() + (gate * ours.size() / 4), {ours.size() / 4}));
  }

  /// Calls `visit(our parameter's name, gate, their address)`. Their linear layers 0 to 3 are the
  /// gates i, f, g, o on the input, and 4 to 7 on the state. The second bias stays 0.
  void for_each_part(void* space,
                     const std::function<void(const std::string&, Index, void*)>& visit) const {
    for (int layer = 0; layer < stack_.layers * stack_.directions; ++layer) {
      for (int linear = 0; linear < 8; ++linear) {
        const TensorDescriptor matrix_shape;
        const TensorDescriptor bias_shape;
        void* matrix = nullptr;
        void* bias = nullptr;
        check(cudnnGetRNNWeightParams(dnn_, rnn_, layer, weight_bytes_, space, linear, matrix_shape,
                                      &matrix, bias_shape, &bias),
              "finding a gate");
        const std::string prefix = text("lstm_", layer + 1, '.');
        visit(prefix + (linear < 4 ? "input_weight" : "recurrent_weight"), linear % 4, matrix);
        if (linear < 4) visit(prefix + "bias", linear, bias);
      }
    }
  }

  LstmStack stack_;
  bool time_major_;
  cudnnForwardMode_t mode_;
  Tensor<float> x_;
  Tensor<float> dy_;
  Tensor<float> y_;
  Tensor<float> dx_;
  RaceDnn dnn_;
  Owned<cudnnDropoutDescriptor_t, cudnnCreateDropoutDescriptor, cudnnDestroyDropoutDescriptor>
      dropout_;
  Owned<cudnnRNNDescriptor_t, cudnnCreateRNNDescriptor, cudnnDestroyRNNDescriptor> rnn_;
  Data inputs_;
  Data outputs_;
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

}  // namespace harnn::detail::cuda
