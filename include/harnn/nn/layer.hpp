#pragma once

#include <concepts>
#include <memory>
#include <span>

#include <harnn/nn/builder.hpp>
#include <harnn/nn/operation.hpp>
#include <harnn/nn/workspace.hpp>

namespace harnn {
namespace detail {

/// A network's parameters as one pass sees them. Only a training pass can write.
template <class T>
struct Binding {
  std::span<const ParameterInfo> parameters;
  ConstView<T> state;
  View<T> mutable_state;
  View<T> gradients;
  /// No layer before this parameter's has trainable weights, so that layer needs no input gradient.
  /// It is -1 if the caller wants the gradient of the network's input.
  int first_trained;
};

}  // namespace detail

template <class T>
class Layer;

/// What a layer gets for one pass: its parameters, memory, and a stack that carries activations
/// from `forward` to `backward`.
template <class T>
class Context {
 public:
  Context(Workspace<T>& workspace, const detail::Binding<T>& binding,
          detail::Recorder<T>* recorder = nullptr)
      : workspace_(workspace), binding_(binding), recorder_(recorder) {}

  /// Whether dropout is on, batch statistics are used, and a backward pass follows.
  bool training() const { return training_; }

  ConstView<T> weight(Parameter parameter) const { return locate(binding_.state, parameter); }
  /// To be overwritten by `backward`.
  View<T> gradient(Parameter parameter) const { return locate(binding_.gradients, parameter); }
  /// A running statistic, writable in training.
  View<T> statistic(Parameter parameter) const { return locate(binding_.mutable_state, parameter); }

  /// With undefined contents.
  [[gnu::noinline]] Activation<T> allocate(const Shape& shape) {
    return {workspace_.arena_, shape};
  }

  /// Where to put a result of x's shape: over x itself if nothing else needs it.
  Activation<T> reuse(const Activation<T>& x) { return x.shared() ? allocate(x.shape()) : x; }

  /// Room for the input gradient of the layer whose first parameter is `first`. It is empty if no
  /// earlier layer learns; `backward` may then return it as it is.
  Activation<T> input_gradient(const Shape& shape, Parameter first) {
    return needs_input_gradient(first) ? allocate(shape) : Activation<T>();
  }
  bool needs_input_gradient(Parameter first) const { return first.index != binding_.first_trained; }

  /// Runs a child layer, and checks that it gives the shape that it promised.
  [[gnu::noinline]] Activation<T> forward(const Layer<T>& layer, Activation<T> x) {
    const detail::Built& built = layer.built_;
    if (built.plain_container) return layer.forward(*this, std::move(x));
    // A stream passes fewer time steps than the layer was built for.
    const Index batch = is_batch_of(x.shape(), built.input) ? x.shape()[0] : 0;
    return detail::within(built.name, [&] {
      if (recorder_ != nullptr) recorder_->enter(built.name, x);
      Activation<T> y = layer.forward(*this, std::move(x));
      if (batch > 0) require_promised("output", y, batch, built.output);
      if (recorder_ != nullptr) recorder_->leave(y);
      return y;
    });
  }

  [[gnu::noinline]] Activation<T> backward(const Layer<T>& layer, Activation<T> dy) {
    const detail::Built& built = layer.built_;
    if (built.plain_container) return layer.backward(*this, std::move(dy));
    const Index batch = is_batch_of(dy.shape(), built.output) ? dy.shape()[0] : 0;
    return detail::within(built.name, [&] {
      Activation<T> dx = layer.backward(*this, std::move(dy));
      if (batch > 0 && (!dx.empty() || binding_.first_trained < 0))
        require_promised("input gradient", dx, batch, built.input);
      return dx;
    });
  }

  /// Keeps `x` for the backward pass, if there will be one.
  [[gnu::noinline]] void save(const Activation<T>& x) {
    if (training_) workspace_.saved_.push_back(x);
  }

  /// Pops the tensor that was saved most recently.
  [[gnu::noinline]] Activation<T> restore() {
    detail::require(!workspace_.saved_.empty(), "backward: a layer restores more than it saved");
    Activation<T> x = std::move(workspace_.saved_.back());
    workspace_.saved_.pop_back();
    return x;
  }

  /// Not public API: layers compute through `harnn::ops`.
  detail::Backend<T>& backend() { return workspace_.backend(); }
  /// Not public API: null unless the pass is being traced.
  detail::Recorder<T>* recorder() const { return recorder_; }
  /// Not public API: the seed and step of this pass's dropout masks.
  const detail::DropoutMask& noise() const { return workspace_.noise_; }
  /// Not public API.
  const detail::BatchPart& part() const { return workspace_.part_; }

 private:
  friend class Network<T>;

  static bool is_batch_of(const Shape& batch, const Shape& sample) {
    return batch.rank() > 0 &&
           std::equal(batch.begin() + 1, batch.end(), sample.begin(), sample.end());
  }

  static void require_promised(const char* what, const View<T>& x, Index batch,
                               const Shape& sample) {
    if (!is_batch_of(x.shape(), sample) || x.shape()[0] != batch)
      detail::fail("its ", what, " has the shape ", x.shape(), ", but `build` promised ",
                   sample.prepend(batch));
  }

  template <class Element>
  [[gnu::noinline]] View<Element> locate(const View<Element>& buffer, Parameter parameter) const {
    if (parameter.index < 0) return {};
    const ParameterInfo& info = binding_.parameters[parameter.index];
    detail::require(info.offset < buffer.size(), "this pass cannot write to ", info.name);
    return {buffer.data() + info.offset, info.shape, buffer.memory()};
  }

  Workspace<T>& workspace_;
  detail::Binding<T> binding_;
  detail::Recorder<T>* recorder_;
  bool training_ = false;
};

/// A differentiable function with parameters. Shapes at `build` are those of one sample; in the
/// passes they have the batch in front. Both passes are const: what they must remember goes to the
/// context. The trainer may pass a batch in pieces, so one sample's result should not depend on
/// another.
template <class T = float>
class Layer {
 public:
  using Scalar = T;

  virtual ~Layer() = default;

  /// The stable type name and the options, from which a model file rebuilds the layer.
  virtual LayerSpec spec() const = 0;

  /// Checks the input's shape, declares parameters, and returns the output's shape.
  virtual Shape build(const Shape& input, Builder& builder) = 0;

  virtual Activation<T> forward(Context<T>& context, Activation<T> x) const = 0;

  /// Writes the parameters' gradients, and returns the input's.
  virtual Activation<T> backward(Context<T>& context, Activation<T> dy) const = 0;

  /// If at inference each output step depends on this many consecutive input steps alone, and
  /// `forward` takes any number of steps, a stream can share the outputs between windows. 0 if not.
  virtual Index time_span() const { return 0; }

 private:
  friend class Builder;
  friend class Context<T>;

  detail::Built built_;
};

template <class L, class T>
concept LayerOf = std::derived_from<L, Layer<T>>;

/// Owns a layer of any type.
template <class T = float>
class AnyLayer {
 public:
  AnyLayer() = default;
  template <LayerOf<T> L>
  AnyLayer(L layer) : layer_(new L(std::move(layer))) {}

  Layer<T>& operator*() { return *layer_; }
  const Layer<T>& operator*() const { return *layer_; }
  const Layer<T>* operator->() const { return layer_.get(); }
  explicit operator bool() const { return layer_ != nullptr; }

 private:
  std::unique_ptr<Layer<T>> layer_;
};

namespace detail {

/// The options as text, without those of `recent` that have their defaults. Model files and
/// checkpoints that do not use such an option then stay as an older harnn wrote them.
template <class Options>
[[gnu::cold]] Settings spec_settings(const Options& options,
                                     std::initializer_list<const char*> recent) {
  Settings settings = to_settings(options);
  Settings defaults = to_settings(Options{});
  for (const char* const name : recent) {
    if (settings[name] == defaults[name]) settings.erase(name);
  }
  return settings;
}

inline void require_rank(const Shape& input, int rank, const char* axes) {
  require(input.rank() == rank, "expected an input of ", axes, ", got ", input);
}

inline void require_positive(const char* option, Index value) {
  // Far above any use, and low enough that products of options cannot overflow.
  constexpr Index largest = 1 << 20;
  require(value > 0 && value <= largest, option, " must be from 1 to ", largest, ", got ", value);
}

inline void require_positive(const char* option, Extent value) {
  require_positive(option, value.height);
  require_positive(option, value.width);
}

}  // namespace detail
}  // namespace harnn
