#pragma once

// The host side of the LSTM: which kernels run, and in what order.

#include "dispatcher.hpp"
#include "products.hpp"

namespace harnn::detail::cuda {

class Recurrences {
 public:
  struct Pass {
    Sequences lstm{};
    /// Null in a forward pass.
    float* dweight = nullptr;
    float* dpeephole = nullptr;
  };

  Recurrences(Dispatcher& dispatcher, const Memory& memory, int multiprocessors)
      : dispatcher_(dispatcher),
        multiprocessors_(multiprocessors),
        large_(memory),
        small_(memory) {}

  void begin_pair() {
    pairing_ = true;
    held_ = {};
  }
  void end_pair() { pairing_ = false; }

  void run(const Pass& pass) {
    if (pairing_ && held_.lstm.batch == 0) {
      held_ = pass;
      return;
    }
    const std::array passes{pass, std::exchange(held_, {})};
    const auto present = std::span(passes).first(std::exchange(pairing_, false) ? 2 : 1);
    if (pass.lstm.cells > most_persistent_cells) {
      for (const Pass& own : present) stepwise(own);
    } else {
      persistent(present);
    }
    for (const Pass& own : present) {
      if (own.dweight != nullptr) weight_gradients(own);
    }
  }

 private:
  void product(const Product& p) { dispatcher_.submit(multiply, dispatcher_.blas(), p); }

  void persistent(std::span<const Pass> passes) {
    const bool backward = passes[0].dweight != nullptr;
    const Matrix weight{passes[0].lstm.cells, 4 * passes[0].lstm.cells};
    std::array<Sequences, 2> both{};
    for (Index k = 0; k < std::ssize(passes); ++k) {
      both[k] = passes[k].lstm;
      if (!backward) continue;
      // Transposed, the weights of neighbouring threads are neighbours.
      float* const transposed = small_.reserve(2 * weight.size()) + (k * weight.size());
      dispatcher_.submit(transpose, std::exchange(both[k].weight, transposed), weight, transposed);
    }
    dispatcher_.submit(backward ? persistent_lstm_backward : persistent_lstm, both[0], both[1],
                       multiprocessors_);
  }

  void stepwise(const Pass& pass) {
    if (pass.dweight != nullptr) {
      stepwise_backward(pass.lstm);
      return;
    }
    Sequences all = pass.lstm;
    const Index n = all.cells;
    if (all.cell == nullptr) all.cell = large_.reserve(all.batch * all.steps * n);
    Factor hidden{all.carried, n};
    for (Index step = 0; step < all.steps; ++step) {
      if (hidden.data != nullptr)
        product({{all.batch, 4 * n},
                 n,
                 hidden,
                 {all.weight, 4 * n},
                 all.gates + (all.time(step) * 4 * n),
                 all.steps * 4 * n,
                 1});
      dispatcher_.submit(lstm_cell, all, step);
      hidden = {all.hidden + (all.time(step) * n), all.steps * n};
    }
    if (all.carried == nullptr) return;
    dispatcher_.submit(copy_columns, hidden.data, hidden.stride, all.carried, n, {all.batch, n});
    dispatcher_.submit(copy_columns, all.cell + (all.time(all.steps - 1) * n), hidden.stride,
                       all.carried + (all.batch * n), n, {all.batch, n});
  }

  void stepwise_backward(const Sequences& all) {
    const Index n = all.cells;
    float* const dnext = small_.reserve(2 * all.batch * n);
    for (Index step = all.steps - 1; step >= 0; --step) {
      dispatcher_.submit(lstm_cell_backward, all, step, dnext, dnext + (all.batch * n));
      if (step > 0)
        product({{all.batch, n},
                 4 * n,
                 {all.gates + (all.time(step) * 4 * n), all.steps * 4 * n},
                 {all.weight, 4 * n, true},
                 dnext,
                 n});
    }
  }

  void weight_gradients(const Pass& pass) {
    const Sequences& all = pass.lstm;
    const Index n = all.cells;
    float* const earlier = large_.reserve(all.batch * all.steps * n);
    dispatcher_.submit(earlier_hidden, all, earlier);
    product({{n, 4 * n},
             all.batch * all.steps,
             {earlier, n, true},
             {all.gates, 4 * n},
             pass.dweight,
             4 * n});
    if (all.peephole != nullptr) dispatcher_.submit(peephole_gradient, all, pass.dpeephole);
  }

  Dispatcher& dispatcher_;
  int multiprocessors_;
  Scratch large_;
  Scratch small_;
  bool pairing_ = false;
  Pass held_;
};

}  // namespace harnn::detail::cuda
