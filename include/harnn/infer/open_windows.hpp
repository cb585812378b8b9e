#pragma once

#include <span>
#include <vector>

#include <harnn/nn/lstm.hpp>
#include <harnn/nn/reshape.hpp>

namespace harnn::detail {

/// Runs the LSTMs of all the windows that a stream has begun and not finished, as one batch. Each
/// new time step advances them all at once, with a matrix product where one window at a time would
/// read every weight again for each of its steps.
class OpenWindows {
 public:
  using Layers = std::span<const AnyLayer<float>>;

  /// How many of `layers` it can run: forward LSTMs and what acts on each step alone, from an LSTM
  /// up to and including a LastStep. It is 0 if the layers do not start that way.
  static std::size_t reach(Layers layers) {
    for (std::size_t i = 0; i < layers.size(); ++i) {
      if (i > 0 && dynamic_cast<const LastStep<float>*>(&*layers[i]) != nullptr) return i + 1;
      const LSTM<float>* const lstm = as_lstm(layers[i]);
      if (lstm != nullptr ? lstm->options().reverse : i == 0 || layers[i]->time_span() != 1) break;
    }
    return 0;
  }

  /// A window of `steps` steps begins every `every` steps.
  OpenWindows(Layers layers, Index steps, Index every, const Device& device)
      : layers_(layers.first(reach(layers) - 1)),
        steps_(steps),
        every_(every),
        slots_(divide_up(steps, every)) {
    for (const auto& layer : layers_) {
      const LSTM<float>* const lstm = as_lstm(layer);
      states_.push_back(lstm != nullptr ? Tensor<float>({2, slots_, lstm->options().cells}, device)
                                        : Tensor<float>());
    }
  }

  /// `projected` [count, 4 * cells] are the first LSTM's input projections of new steps, the last
  /// of which ends a window. Returns that window's last step [1, features].
  Activation<float> advance(Context<float>& context, const View<float>& projected, bool fresh) {
    if (fresh) seen_ = 0;
    Activation<float> x;
    for (Index i = 0; i < projected.rows(); ++i, ++seen_) {
      if (seen_ % every_ == 0) clear(context, seen_ / every_ % slots_);
      x = {};
      x = step(context, projected.slice(i, 1));
    }
    Activation<float> last = context.allocate({1, x.columns()});
    context.backend().upload(x.slice((seen_ - steps_) / every_ % slots_, 1).reshaped(last.shape()),
                             last);
    return last;
  }

 private:
  static const LSTM<float>* as_lstm(const AnyLayer<float>& layer) {
    return dynamic_cast<const LSTM<float>*>(&*layer);
  }

  void clear(Context<float>& context, Index slot) {
    for (Tensor<float>& state : states_) {
      for (Index row = slot; row < state.view().rows(); row += slots_) {
        context.backend().zero(
            state.view().reshaped({2 * slots_, state.shape().back()}).slice(row, 1));
      }
    }
  }

  Activation<float> step(Context<float>& context, const View<float>& projected) {
    Activation<float> x = context.allocate({slots_, 1, projected.columns()});
    for (Index slot = 0; slot < slots_; ++slot)
      context.backend().upload(projected, x.slice(slot, 1).reshaped(projected.shape()));
    for (std::size_t i = 0; i < layers_.size(); ++i) {
      const LSTM<float>* const lstm = as_lstm(layers_[i]);
      if (lstm != nullptr && i > 0) x = lstm->project(context, x);
      x = lstm != nullptr ? lstm->recur(context, x, states_[i])
                          : layers_[i]->forward(context, std::move(x));
    }
    return x;
  }

  Layers layers_;
  Index steps_;
  Index every_;
  Index slots_;
  /// For each LSTM, the hidden state and the cells of every slot.
  std::vector<Tensor<float>> states_;
  Index seen_ = 0;
};

}  // namespace harnn::detail
