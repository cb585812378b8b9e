#pragma once

#include <harnn/nn/graph.hpp>
#include <harnn/nn/lstm.hpp>

namespace harnn {

/// One LSTM forward in time and one backward, side by side: [time, features] to [time, 2 * cells].
template <class T = float>
class BiLSTM final : public Graph<T> {
 public:
  explicit BiLSTM(LSTMOptions options) {
    options.reverse = false;
    const Node onward = this->add(LSTM<T>(options), this->input);
    options.reverse = true;
    const Node backward = this->add(LSTM<T>(options), this->input);
    this->merge(Merge::concatenate, {onward, backward});
  }
};

}  // namespace harnn
