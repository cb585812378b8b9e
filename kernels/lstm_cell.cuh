#pragma once

// One cell of one sample at one step, with peepholes. The equations are in nn/lstm.hpp.

#include "launch.cuh"

namespace harnn::detail::cuda {

/// Something for each gate, in the order i, f, g, o.
using Gates = std::array<float, 4>;

/// Where cell j of a sample lies at a step, and what it reads there.
class Cell {
 public:
  __device__ Cell(const Sequences& lstm, Index sample, Index j, Index step)
      : lstm_(lstm), j_(j), row_((sample * lstm.steps) + lstm.time(step)), first_(step == 0) {}

  /// In a tensor [batch, steps, cells].
  __device__ Index place() const { return (row_ * lstm_.cells) + j_; }

  /// Its element of such a tensor at the step before, and 0 at the first.
  __device__ float before(const float* values) const {
    return first_ ? 0 : values[place() + (lstm_.reverse ? lstm_.cells : -lstm_.cells)];
  }

  __device__ Gates load_gates() const { return {*gate(0), *gate(1), *gate(2), *gate(3)}; }

  /// From the gates' inputs and the cell's state before. It updates that state, stores the gates
  /// and the results, and returns the hidden state.
  __device__ float forward(const Gates& z, float& state) const {
    const float i = sigmoid(z[0] + (peephole(0) * state));
    const float f = sigmoid(z[1] + (peephole(1) * state));
    const float g = tanhf(z[2]);
    state = (f * state) + (i * g);
    const float o = sigmoid(z[3] + (peephole(2) * state));
    store_gates({i, f, g, o});
    if (lstm_.cell != nullptr) lstm_.cell[place()] = state;
    return lstm_.hidden[place()] = o * tanhf(state);
  }

  /// What the backward pass reads from global memory.
  struct Saved {
    Gates gates;
    float state;
    float state_before;
    float dhidden;
  };
  __device__ Saved load_saved() const {
    return {load_gates(), lstm_.cell[place()], before(lstm_.cell), lstm_.dhidden[place()]};
  }

  /// `dnext` and `dstate` come from the step after, and `dstate` is updated. It stores and returns
  /// the gradients of the gates' inputs.
  __device__ Gates backward(const Saved& saved, float dnext, float& dstate) const {
    const auto [i, f, g, o] = saved.gates;
    const float squashed = tanhf(saved.state);
    const float dh = saved.dhidden + dnext;
    const float dzo = dh * squashed * o * (1 - o);
    const float dc = dstate + (dh * o * (1 - (squashed * squashed))) + (dzo * peephole(2));
    const Gates dz{dc * g * i * (1 - i), dc * saved.state_before * f * (1 - f),
                   dc * i * (1 - (g * g)), dzo};
    store_gates(dz);
    dstate = (dc * f) + (dz[0] * peephole(0)) + (dz[1] * peephole(1));
    return dz;
  }

 private:
  __device__ float* gate(int k) const {
    return lstm_.gates + (((row_ * 4) + k) * lstm_.cells) + j_;
  }

  __device__ void store_gates(const Gates& values) const {
    HARNN_UNROLL
    for (int k = 0; k < 4; ++k) *gate(k) = values[k];
  }

  __device__ float peephole(int k) const {
    return lstm_.peephole != nullptr ? lstm_.peephole[(k * lstm_.cells) + j_] : 0;
  }

  const Sequences& lstm_;
  Index j_;
  Index row_;
  bool first_;
};

}  // namespace harnn::detail::cuda
