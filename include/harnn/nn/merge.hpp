#pragma once

#include <array>
#include <span>

#include <harnn/nn/layer.hpp>

namespace harnn {

/// How a graph joins several tensors x1, x2, ... into one.
enum class Merge : std::uint8_t {
  sum,
  mean,
  /// Along the last axis.
  concatenate,
  /// The first tensor is [..., k], and weights the k others at each position: w1 * x1 + w2 * x2 +
  /// ...
  weighted_sum,
};
constexpr auto names(Merge /*unused*/) {
  return std::array{"sum", "mean", "concatenate", "weighted_sum"};
}

namespace detail {

/// The passes of one merge, for inputs of known shapes.
template <class T>
class Merger {
 public:
  using Tensors = std::span<Activation<T>>;

  explicit Merger(Merge kind = Merge::sum) : kind_(kind) {}

  Merge kind() const { return kind_; }

  Shape build(std::vector<Shape> inputs) {
    inputs_ = std::move(inputs);
    const Index count = std::ssize(inputs_);
    require(count >= (kind_ == Merge::weighted_sum ? 2 : 1) && count <= max_terms, "cannot merge ",
            count, " tensors; the most is ", max_terms);
    const Shape last = inputs_.back();
    Index columns = 0;
    for (Index k = 0; k < count; ++k) {
      Shape expected = kind_ == Merge::concatenate ? last.with_back(inputs_[k].back()) : last;
      if (kind_ == Merge::weighted_sum && k == 0) expected = last.with_back(count - 1);
      require(inputs_[k] == expected, "expected input ", k + 1, " to have the shape ", expected,
              ", got ", inputs_[k]);
      columns += inputs_[k].back();
    }
    return output_ = kind_ == Merge::concatenate ? last.with_back(columns) : last;
  }

  Activation<T> forward(Context<T>& context, Tensors xs) const {
    const bool adds = kind_ == Merge::sum || kind_ == Merge::mean;
    Activation<T> y =
        adds ? context.reuse(xs.back()) : context.allocate(output_.prepend(xs[0].shape()[0]));
    if (adds) {
      std::array<Term<T>, max_terms> terms;
      for (std::size_t k = 0; k < xs.size(); ++k) terms[k] = {xs[k], share()};
      context.backend().combine({terms.data(), xs.size()}, y);
    } else if (kind_ == Merge::concatenate) {
      Index column = 0;
      for (const auto& x : xs) {
        context.backend().copy_columns(x, 0, y, column, x.columns());
        column += x.columns();
      }
    } else {
      std::array<ConstView<T>, max_terms> views;
      std::ranges::copy(xs.subspan(1), views.begin());
      context.backend().mix(xs[0], {views.data(), xs.size() - 1}, y);
      for (const auto& x : xs) context.save(x);
    }
    return y;
  }

  /// Fills `dxs`, one gradient per input.
  void backward(Context<T>& context, Activation<T> dy, Tensors dxs) const {
    if (kind_ == Merge::mean) {
      const std::array<Term<T>, 1> scaled{{{dy, share()}}};
      Activation<T> result = context.reuse(dy);
      context.backend().combine(scaled, result);
      dy = std::move(result);
    }
    if (kind_ == Merge::sum || kind_ == Merge::mean) {
      std::ranges::fill(dxs, dy);
      return;
    }
    for (std::size_t k = 0; k < dxs.size(); ++k)
      dxs[k] = context.allocate(inputs_[k].prepend(dy.shape()[0]));
    if (kind_ == Merge::concatenate) {
      Index column = 0;
      for (const auto& dx : dxs) {
        context.backend().copy_columns(dy, column, dx, 0, dx.columns());
        column += dx.columns();
      }
      return;
    }
    std::array<Activation<T>, max_terms> xs;
    std::array<ConstView<T>, max_terms> views;
    std::array<View<T>, max_terms> gradients;
    for (std::size_t k = dxs.size(); k-- > 0;) {
      views[k] = xs[k] = context.restore();
      gradients[k] = dxs[k];
    }
    context.backend().mix_backward(views[0], {views.data() + 1, dxs.size() - 1}, dy, gradients[0],
                                   {gradients.data() + 1, dxs.size() - 1});
  }

 private:
  T share() const { return kind_ == Merge::mean ? 1 / static_cast<T>(inputs_.size()) : 1; }

  Merge kind_;
  std::vector<Shape> inputs_;
  Shape output_;
};

}  // namespace detail
}  // namespace harnn
