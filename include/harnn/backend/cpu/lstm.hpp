#pragma once

#include <harnn/backend/cpu/matrix.hpp>

namespace harnn::detail::cpu {

/// The LSTM recurrence. Threads split the batch, and each takes one register tile of samples
/// through all time steps, so no step waits at a barrier.
class Recurrence {
 public:
  Recurrence(Engine& engine, const Recurrent<const float>& parameters,
             const LstmState<float>& state)
      : engine_(engine),
        kernels_(engine.kernels()),
        parameters_(parameters),
        state_(state),
        batch_(state.hidden.shape()[0]),
        steps_(state.hidden.shape()[1]),
        cells_(state.hidden.columns()),
        stride_(steps_ * cells_),
        padded_(round_up(cells_, kernels_.width)),
        parts_(engine.parts(batch_, Cost{4} * stride_ * cells_)),
        zeros_(engine.zeros(1, cells_).data) {}

  void forward() {
    const Right weight = pack_weight(engine_, parameters_.weight);
    const auto fresh = engine_.scratch(parts_, tile_rows * cells_);
    const bool carries = !state_.carried.empty();
    for_groups([&](const Part& part, Index sample, Index rows) {
      float* const carried = carries ? state_.carried.data() + (sample * cells_) : nullptr;
      // Where the cells are kept if no backward pass needs those of every step.
      float* const running = carries ? carried + (batch_ * cells_) : fresh[part];
      Left hidden{.data = carried, .stride = cells_};
      for (Index step = 0; step < steps_; ++step) {
        LstmStep now = at(sample, rows, step);
        if (hidden.data != nullptr) {
          add_recurrent(step, {.rows = rows,
                               .columns = 4 * cells_,
                               .depth = cells_,
                               .a = hidden,
                               .b = weight,
                               .c = now.gates,
                               .c_stride = 4 * stride_,
                               .accumulate = true});
        }
        if (state_.cells.empty()) {
          now.cell = running;
          now.cell_stride = cells_;
          now.previous = hidden.data != nullptr ? running : zeros_;
          now.previous_stride = hidden.data != nullptr ? cells_ : 0;
        }
        float* const out = state_.hidden.data() + offset(sample, step);
        kernels_.lstm_cell(now, out);
        hidden = {.data = out, .stride = stride_};
      }
      if (carries) kernels_.copy_rows(hidden.data, stride_, carried, cells_, rows, cells_);
    });
  }

  void backward(const float* dhidden, const Recurrent<float>& gradients) {
    const Right transposed = pack_weight_transposed(engine_, parameters_.weight);
    const OuterProducts outer(engine_, parts_, cells_, 4 * cells_);
    const auto carried = engine_.scratch(parts_, Index{2} * tile_rows * padded_);
    const Index together = std::clamp<Index>(block_depth / steps_, 1, tile_rows);
    const auto earlier = engine_.scratch(parts_, together * stride_);
    const auto dweight = engine_.zeros(parts_, gradients.weight.size());
    const auto dpeephole = engine_.zeros(parts_, 3 * padded_);

    for_groups([&](const Part& part, Index sample, Index rows) {
      float* const dnext = carried[part];
      float* const dcell = dnext + (tile_rows * padded_);
      std::fill_n(dnext, Index{2} * tile_rows * padded_, 0.0F);
      for (Index step = steps_ - 1; step >= 0; --step) {
        const LstmStep now = at(sample, rows, step);
        kernels_.lstm_cell_backward(now, dhidden + offset(sample, step), dnext, dcell,
                                    dpeephole[part]);
        if (step == 0) break;
        multiply(kernels_, {.rows = rows,
                            .columns = padded_,
                            .depth = 4 * cells_,
                            .a = {.data = now.gates, .stride = 4 * stride_},
                            .b = transposed,
                            .c = dnext,
                            .c_stride = padded_});
      }
      // Short windows go several at a time, so that the product is not thin.
      for (Index first = sample; first < sample + rows; first += together) {
        const Index count = std::min(together, sample + rows - first);
        copy_earlier_hidden(first, count, earlier[part]);
        outer.add(part, earlier[part], cells_, state_.gates.data() + (4 * first * stride_),
                  count * steps_, dweight[part]);
      }
    });
    engine_.reduce(dweight, parts_, gradients.weight.data(), gradients.weight.size());
    for (Index gate = 0; gate < gradients.peephole.rows(); ++gate) {
      engine_.reduce({.data = dpeephole.data + (gate * padded_), .stride = dpeephole.stride},
                     parts_, gradients.peephole.data() + (gate * cells_), cells_);
    }
  }

 private:
  /// A single sample's product is bound by reading the weights. Walking their columns the other way
  /// on every other step starts with those that are still in L1.
  void add_recurrent(Index step, const Product& product) const {
    const Index strip = 8 * kernels_.width;
    if (product.rows > 1 || step % 2 == 0 || product.columns <= 2 * strip) {
      multiply(kernels_, product);
      return;
    }
    for (Index first = (product.columns - 1) / strip * strip; first >= 0; first -= strip) {
      multiply(kernels_,
               some_columns(kernels_, product, first, std::min(first + strip, product.columns)));
    }
  }

  /// The hidden state that each step of these samples started from.
  void copy_earlier_hidden(Index sample, Index count, float* to) const {
    for (Index i = 0; i < count; ++i, to += stride_) {
      const float* const hidden = state_.hidden.data() + ((sample + i) * stride_);
      std::copy_n(hidden + (state_.reverse ? cells_ : 0), stride_ - cells_,
                  to + (state_.reverse ? 0 : cells_));
      std::fill_n(to + offset(0, 0), cells_, 0.0F);
    }
  }

  /// Of a sample's `step`-th step in the order of the recurrence, in `hidden` and `cells`.
  Index offset(Index sample, Index step) const {
    return (sample * stride_) + ((state_.reverse ? steps_ - 1 - step : step) * cells_);
  }

  LstmStep at(Index sample, Index rows, Index step) const {
    float* const cells = state_.cells.empty() ? nullptr : state_.cells.data();
    const bool has_previous = cells != nullptr && step > 0;
    return {.rows = rows,
            .cells = cells_,
            .stride = stride_,
            .gates = state_.gates.data() + (4 * offset(sample, step)),
            .peephole = parameters_.peephole.empty() ? nullptr : parameters_.peephole.data(),
            .previous = has_previous ? cells + offset(sample, step - 1) : zeros_,
            .previous_stride = has_previous ? stride_ : 0,
            .cell = cells != nullptr ? cells + offset(sample, step) : nullptr,
            .cell_stride = stride_};
  }

  /// Calls `work(part, first sample, samples)` for even groups of at most one tile.
  template <class Work>
  void for_groups(const Work& work) const {
    parallel_sums(parts_, batch_, 1, [&](const Part& part) {
      const Index groups = divide_up(part.size(), tile_rows);
      for (Index group = 0; group < groups; ++group) {
        const Share rows = even_share(part.size(), group, groups);
        work(part, part.first + rows.first, rows.size);
      }
    });
  }

  Engine& engine_;
  const Kernels& kernels_;
  const Recurrent<const float>& parameters_;
  const LstmState<float>& state_;
  Index batch_;
  Index steps_;
  Index cells_;
  Index stride_;
  Index padded_;
  int parts_;
  const float* zeros_;
};

}  // namespace harnn::detail::cpu
