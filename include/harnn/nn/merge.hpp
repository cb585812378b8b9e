#pragma once

#include <array>
#include <span>

#include <harnn/nn/ops/reductions.hpp>
#include <harnn/nn/ops/shapes.hpp>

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
    return kind_ == Merge::concatenate ? last.with_back(columns) : last;
  }

  Activation<T> forward(Context<T>& context, Tensors xs) const {
    if (kind_ == Merge::concatenate)
      return ops::concatenate(
          context, std::span<const ConstView<T>>(views_of<T>("concatenate", xs)).first(xs.size()));
    if (kind_ != Merge::weighted_sum) return ops::add_all(context, xs, share());
    for (const auto& x : xs) context.save(x);
    return ops::mix(context, xs);
  }

  /// Fills `dxs`, one gradient per input.
  void backward(Context<T>& context, Activation<T> dy, Tensors dxs) const {
    if (kind_ == Merge::concatenate) {
      for (Index k = 0, first = 0; k < std::ssize(dxs); first += inputs_[k++].back())
        dxs[k] = ops::slice(context, dy, -1, first, inputs_[k].back());
    } else if (kind_ == Merge::weighted_sum) {
      std::array<Activation<T>, max_terms> xs;
      for (std::size_t k = dxs.size(); k-- > 0;) xs[k] = context.restore();
      ops::mix_backward(context, std::span(xs).first(dxs.size()), dy, dxs);
    } else {
      std::ranges::fill(
          dxs, kind_ == Merge::mean ? ops::scale(context, std::move(dy), share()) : std::move(dy));
    }
  }

 private:
  double share() const {
    return kind_ == Merge::mean ? 1 / static_cast<double>(inputs_.size()) : 1;
  }

  Merge kind_;
  std::vector<Shape> inputs_;
};

}  // namespace detail
}  // namespace harnn
