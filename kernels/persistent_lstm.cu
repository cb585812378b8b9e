// All time steps of an LSTM in one launch, in one or both directions.
//
// Samples do not depend on each other, so a block takes a few of them through every step, and no
// block waits for another. With the cells rounded up to N, a block has 4 N threads, and each thread
// has two roles:
//
//   - In the recurrent product, thread (g, j) has the weights of gate g of cell j. They stay in its
//     registers for the whole launch. Those of 128 cells would fill a multiprocessor's register
//     file, so there a thread keeps up to 64 and reads the others through the L2 cache at each
//     step.
//   - In the cell's equations, thread (s, j) has cell j of the block's sample s.
//
// The roles pass their results to each other through shared memory, with a barrier each way.

#include "lstm_cell.cuh"

namespace harnn::detail::cuda {
namespace {

/// [samples][gates][cells], aligned so that four floats are read at once.
template <int N, int Samples, int Parts>
struct alignas(16) Communicator : std::array<std::array<std::array<float, N>, Parts>, Samples> {};

template <int N, int Samples, int Parts>
struct SharedMemory {
  /// What the cells give the product: the hidden state, or the gradients of all four gates.
  Communicator<N, Samples, Parts> factors;
  /// What the product gives the cells.
  Communicator<N, Samples, 4> sums;
};

/// One thread's weights: `count` of them, `stride` apart.
template <int N, int Samples>
class WeightColumn {
 public:
  __device__ WeightColumn(const float* first, int count, int stride)
      : first_(first), count_(count), stride_(stride) {
    HARNN_UNROLL
    for (int k = 0; k < held; ++k) registers_[k] = k < count ? first[Index{k} * stride] : 0;
  }

  /// sums[s][gate][j] = these weights times factors[s][part].
  template <int Parts>
  __device__ void multiply(SharedMemory<N, Samples, Parts>& shared, int gate, int j) const {
    const int part = Parts == 1 ? 0 : gate;
    std::array<float, Samples> sums{};
    const auto add = [&](int k, float weight) {
      HARNN_UNROLL
      for (int s = 0; s < Samples; ++s) sums[s] += shared.factors[s][part][k] * weight;
    };
    HARNN_UNROLL
    for (int k = 0; k < held; ++k) add(k, registers_[k]);
    if constexpr (held < N) {
      // A few loads at a time hide the cache's latency, and still leave registers for the rest.
      HARNN_UNROLL_BY(Samples > 1 ? 4 : 8)
      for (int k = held; k < count_; ++k) add(k, __ldg(first_ + (Index{k} * stride_)));
    }
    HARNN_UNROLL
    for (int s = 0; s < Samples; ++s) shared.sums[s][gate][j] = sums[s];
  }

 private:
  /// The sums of four samples leave fewer registers to a block of 512 threads.
  static constexpr int held = N == 128 && Samples > 1 ? 40 : std::min(N, 64);

  std::array<float, held> registers_;
  const float* first_;
  int count_;
  int stride_;
};

/// What a thread works on.
template <int N, int Samples>
struct Role {
  __device__ explicit Role(const Sequences& lstm)
      : sample((blockIdx.x % divide_up(lstm.batch, Samples) * Samples) + group),
        weights(j < lstm.cells ? static_cast<int>(lstm.cells) : 0),
        has_cell(group < Samples && weights > 0 && sample < lstm.batch) {}

  /// The gate in the product, and the block's sample in the cell's equations.
  int group = static_cast<int>(threadIdx.x) / N;
  int j = static_cast<int>(threadIdx.x) % N;
  Index sample;
  int weights;
  bool has_cell;
};

/// As a grid constant it stays in constant memory, and its pointers take no registers.
using Directions = std::array<Sequences, 2>;

template <int Samples>
__device__ const Sequences& direction_of_block(const Directions& both) {
  return both[blockIdx.x < divide_up(both[0].batch, Samples) ? 0 : 1];
}

template <int N, int Samples>
__global__ void __launch_bounds__(4 * N, 1)
    lstm_forward_kernel(const __grid_constant__ Directions both) {
  auto& shared = block_shared<SharedMemory<N, Samples, 1>>();
  const Sequences& lstm = direction_of_block<Samples>(both);
  const Role<N, Samples> role(lstm);
  const auto [group, j, sample, count, has_cell] = role;
  const auto n = static_cast<int>(lstm.cells);
  const WeightColumn<N, Samples> weights(lstm.weight + (Index{group} * n) + j, count, 4 * n);
  float* const carried =
      has_cell && lstm.carried != nullptr ? lstm.carried + (sample * n) + j : nullptr;
  float state = carried != nullptr ? carried[lstm.batch * n] : 0;
  if (group < Samples) shared.factors[group][0][j] = carried != nullptr ? *carried : 0;
  for (Index step = 0; step < lstm.steps; ++step) {
    const Cell cell(lstm, sample, j, step);
    // The load is issued here, so that the product hides its latency.
    Gates z = has_cell ? cell.load_gates() : Gates{};
    __syncthreads();
    weights.multiply(shared, group, j);
    __syncthreads();
    if (!has_cell) continue;
    HARNN_UNROLL
    for (int k = 0; k < 4; ++k) z[k] += shared.sums[group][k][j];
    shared.factors[group][0][j] = cell.forward(z, state);
  }
  if (carried == nullptr) return;
  *carried = shared.factors[group][0][j];
  carried[lstm.batch * n] = state;
}

template <int N, int Samples>
__global__ void __launch_bounds__(4 * N, 1)
    lstm_backward_kernel(const __grid_constant__ Directions both) {
  auto& shared = block_shared<SharedMemory<N, Samples, 4>>();
  const Sequences& lstm = direction_of_block<Samples>(both);
  const Role<N, Samples> role(lstm);
  const auto [group, j, sample, count, has_cell] = role;
  const auto n = static_cast<int>(lstm.cells);
  const WeightColumn<N, Samples> weights(lstm.weight + (Index{group} * n * n) + j, count, n);
  float dstate = 0;
  for (int s = 0; s < Samples; ++s) shared.factors[s][group][j] = 0;
  for (Index step = lstm.steps - 1; step >= 0; --step) {
    const Cell cell(lstm, sample, j, step);
    const Cell::Saved saved = has_cell ? cell.load_saved() : Cell::Saved{};
    __syncthreads();
    weights.multiply(shared, group, j);
    __syncthreads();
    if (!has_cell) continue;
    const auto& sums = shared.sums[group];
    const Gates dz =
        cell.backward(saved, sums[0][j] + sums[1][j] + sums[2][j] + sums[3][j], dstate);
    HARNN_UNROLL
    for (int k = 0; k < 4; ++k) shared.factors[group][k][j] = dz[k];
  }
}

template <int N, int Samples>
void launch_tiles(const Queue& queue, bool backward, const Sequences& first,
                  const Sequences& second) {
  const auto blocks =
      static_cast<unsigned>(divide_up(first.batch, Samples) + divide_up(second.batch, Samples));
  const auto kernel = backward ? lstm_backward_kernel<N, Samples> : lstm_forward_kernel<N, Samples>;
  const Directions both{first, second};
  HARNN_LAUNCH(kernel, blocks, 4 * N, queue.stream, both);
  check(cudaGetLastError(), "launching the LSTM");
}

/// A block for each sample is the quickest while all blocks run at once. Past that, four samples
/// share each weight.
template <int N>
void launch_sized(const Queue& queue, bool backward, const Sequences& first,
                  const Sequences& second, int multiprocessors) {
  const bool all_at_once =
      (first.batch + second.batch) * N <= multiprocessors * most_persistent_cells;
  (all_at_once ? launch_tiles<N, 1> : launch_tiles<N, 4>)(queue, backward, first, second);
}

auto launcher_for(Index cells) {
  if (cells <= 32) return launch_sized<32>;
  return cells <= 64 ? launch_sized<64> : launch_sized<most_persistent_cells>;
}

}  // namespace

void persistent_lstm(const Queue& queue, Sequences first, Sequences second, int multiprocessors) {
  launcher_for(first.cells)(queue, false, first, second, multiprocessors);
}

void persistent_lstm_backward(const Queue& queue, Sequences first, Sequences second,
                              int multiprocessors) {
  launcher_for(first.cells)(queue, true, first, second, multiprocessors);
}

}  // namespace harnn::detail::cuda
