#pragma once

#include <harnn/nn/lstm.hpp>

namespace harnn::detail {

/// Two LSTMs of one size that read the same input and are concatenated, as in a `BiLSTM`. It gives
/// what their graph would, in an order that lets a GPU run both recurrences in one launch.
template <class T>
class LstmPair {
 public:
  LstmPair() = default;
  /// It stays empty unless both layers are such LSTMs.
  LstmPair(const Layer<T>& first, const Layer<T>& second)
      : first_(dynamic_cast<const LSTM<T>*>(&first)),
        second_(dynamic_cast<const LSTM<T>*>(&second)) {}

  bool runs_in(Context<T>& context) const {
    return first_ != nullptr && second_ != nullptr &&
           first_->options().cells == second_->options().cells && context.backend().pairs_lstms();
  }

  Activation<T> forward(Context<T>& context, const Activation<T>& x) const {
    const Activation<T> first_gates = first_->project(context, x);
    const Activation<T> second_gates = second_->project(context, x);
    context.backend().begin_pair();
    const Activation<T> first = first_->recur(context, first_gates);
    const Activation<T> second = second_->recur(context, second_gates);
    context.backend().end_pair();
    return ops::concatenate(context, {first, second});
  }

  Activation<T> backward(Context<T>& context, const Activation<T>& dy) const {
    const Index cells = first_->options().cells;
    const Activation<T> dfirst = ops::slice(context, dy, -1, 0, cells);
    const Activation<T> dsecond = ops::slice(context, dy, -1, cells, cells);
    // The recurrences run at the pair's end, so the states that each saved must live until then.
    std::array<Activation<T>, 6> saved;
    for (Activation<T>& state : saved) state = context.restore();
    for (Index k = std::ssize(saved) - 1; k >= 0; --k) context.save(saved[k]);
    context.backend().begin_pair();
    const Activation<T> second_gates = second_->recur_backward(context, dsecond);
    const Activation<T> first_gates = first_->recur_backward(context, dfirst);
    context.backend().end_pair();
    Activation<T> dx = second_->project_backward(context, second_gates);
    Activation<T> other = first_->project_backward(context, first_gates);
    return other.empty() ? other : ops::add(context, std::move(dx), std::move(other));
  }

 private:
  const LSTM<T>* first_ = nullptr;
  const LSTM<T>* second_ = nullptr;
};

}  // namespace harnn::detail
