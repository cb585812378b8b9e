#pragma once

#include <functional>
#include <string>
#include <vector>

#include <harnn/backend/cpu.hpp>
#include <harnn/nn/layer.hpp>

namespace harnn {

struct TrainOptions;

/// How a network is best trained on that many windows.
using Recipe = TrainOptions (*)(Index windows);

struct NetworkOptions {
  /// A label for summaries and the model file.
  std::string name = "custom";
  /// The seed of the initial weights and the dropout masks.
  std::uint64_t seed = 0;
  /// Off leaves the parameters at 0, for a caller that is about to overwrite them.
  bool initialise = true;
  /// What `fit` uses if it is given no options. Without one, it uses `TrainOptions{}`.
  Recipe recipe = nullptr;
};

/// Layers with their parameters: maps [batch, input...] to [batch, output...].
///
/// All parameters lie in one flat buffer: matrices, then vectors, then statistics. So an optimiser
/// step, a norm or a checkpoint is one pass over it.
template <class T = float>
class Network {
 public:
  /// `input` is the shape of one sample.
  Network(const Shape& input, AnyLayer<T> root, NetworkOptions options = {},
          const Device& device = cpu_device())
      : name_(std::move(options.name)),
        input_(input),
        root_(std::move(root)),
        recipe_(options.recipe),
        seed_(options.seed) {
    detail::require(static_cast<bool>(root_), name_, ": there is no layer");
    detail::require(input.elements() > 0, name_, ": the input cannot have the shape ", input);
    Builder builder;
    output_ = detail::within(name_, [&] { return builder.build(*root_, input); });
    layers_ = builder.layers();
    parameters_ = builder.parameters();
    activations_ = input.elements() + builder.activations();
    skips_first_gradient_ = builder.first_is_outermost();
    matrices_ = place(Role::matrix, 0);
    trained_ = place(Role::vector, matrices_);
    state_ = Tensor<T>({place(Role::statistic, trained_)});
    for (Index i = 0; options.initialise && i < std::ssize(parameters_); ++i) {
      const ParameterInfo& info = parameters_[i];
      detail::initialise(info.initialiser, info.shape, Random(seed_, i, detail::Purpose::weights),
                         state_.values().data() + info.offset);
    }
    to(device);
  }

  const std::string& name() const { return name_; }
  const Shape& input_shape() const { return input_; }
  const Shape& output_shape() const { return output_; }
  const Device& device() const { return device_; }
  const Layer<T>& root() const { return *root_; }
  const std::vector<LayerInfo>& layers() const { return layers_; }
  const std::vector<ParameterInfo>& parameters() const { return parameters_; }

  Recipe recipe() const { return recipe_; }
  std::uint64_t seed() const { return seed_; }
  /// Not public API: the values that a pass writes for each sample.
  Index activations() const { return activations_; }

  /// The number of trainable values. They come first in the flat buffer.
  Index parameter_count() const { return trained_; }
  /// The number of values in weight matrices. They come first among the trainable values.
  Index matrix_count() const { return matrices_; }

  /// The flat buffer.
  View<T> state() { return state_; }
  ConstView<T> state() const { return state_; }
  /// The gradients of the trainable values, from the last call of `backward`.
  View<T> gradients() { return detail::reserve(gradients_, {trained_}, state_.device()); }

  View<T> parameter(std::string_view name) { return part(state(), name); }
  ConstView<T> parameter(std::string_view name) const { return part(state(), name); }
  View<T> gradient(std::string_view name) { return part(gradients(), name); }

  /// Moves the parameters. Workspaces of the old device no longer fit.
  void to(const Device& device) {
    if (&device.memory() != &state_.device().memory()) state_ = state_.to(device);
    device_ = device;
  }

  /// Sets the key of the next training pass's dropout masks. Each pass advances the step.
  void set_noise(std::uint64_t seed, Index step) {
    seed_ = seed;
    step_ = static_cast<std::uint32_t>(step);
  }

  /// The output without dropout, and with running statistics. It lasts until the workspace's next
  /// pass.
  ConstView<T> infer(ConstView<T> input, Workspace<T>& workspace) const {
    require_batch(input);
    const Index batch = input.shape()[0];
    // The input may be the result of the last pass, which the slices would overwrite.
    const T* const last_result = workspace.result_.view().data();
    if (!std::less()(input.data(), last_result) &&
        std::less()(input.data(), last_result + workspace.result_.size())) {
      Context<T> context = inference(workspace);
      return run(context, input);
    }
    const View<T> result = detail::reserve(workspace.result_, output_.prepend(batch), device_);
    in_slices(workspace, batch, [&](Context<T>& context, Index first, Index count) {
      context.backend().as_one_graph([&] {
        const Activation<T> y = context.forward(*root_, bring(context, input.slice(first, count)));
        deliver(context, y, result.slice(first, count));
      });
    });
    return result;
  }

  /// The output of a training pass. The workspace keeps what `backward` needs.
  ConstView<T> forward(ConstView<T> input, Workspace<T>& workspace) {
    return forward(input, workspace, {});
  }

  /// Not public API: the same, for part of a batch.
  ConstView<T> forward(ConstView<T> input, Workspace<T>& workspace, const detail::BatchPart& part) {
    Context<T> context = training(workspace, true);
    workspace.noise_ = {.seed = seed_, .step = step_++};
    workspace.part_ = part;
    const ConstView<T> output = run(context, input);
    workspace.awaited_by_ = root_.operator->();
    workspace.batch_ = input.shape()[0];
    return output;
  }

  /// Overwrites the gradients, given the output's. Fills `dinput` too unless it is empty.
  void backward(ConstView<T> doutput, Workspace<T>& workspace, View<T> dinput = {}) {
    detail::require(workspace.awaited_by_ == root_.operator->(), name_,
                    ": backward needs a forward pass of this network on this workspace");
    detail::require(doutput.shape() == output_.prepend(workspace.batch_), name_,
                    ": backward expected a gradient of shape ", output_.prepend(workspace.batch_),
                    ", got ", doutput.shape());
    workspace.awaited_by_ = nullptr;
    Context<T> context = training(workspace, !dinput.empty());
    if (const auto dx = context.backward(*root_, bring(context, doutput)); !dinput.empty()) {
      copy(dx, dinput);
    }
    workspace.clear();
  }

  /// Not public API: a context in which to run some of the layers.
  Context<T> inference(Workspace<T>& workspace) const {
    require_device(workspace);
    workspace.clear();
    workspace.backend().set_training(false);
    return {workspace,
            {.parameters = parameters_,
             .state = state_,
             .mutable_state = {},
             .gradients = {},
             .first_trained = -1}};
  }

  /// Not public API: calls `work(context, first sample, samples)` for the whole of a batch, or for
  /// slices of it on several threads.
  template <class Work>
  void in_slices(Workspace<T>& workspace, Index batch, const Work& work) const {
    require_device(workspace);
    workspace.clear();
    workspace.in_slices(batch, inference_slice(), [&](Workspace<T>& own, Index first, Index count) {
      Context<T> context = inference(own);
      work(context, first, count);
    });
  }

 private:
  /// Enough samples to repay reading the weights and starting each layer, in whole register tiles.
  Index inference_slice() const {
    constexpr Index cached_floats = 1 << 18;
    return detail::round_up(detail::divide_up(std::max(cached_floats, trained_), activations_), 6);
  }

  Index place(Role role, Index offset) {
    for (ParameterInfo& info : parameters_) {
      if (info.role != role) continue;
      info.offset = offset;
      offset += info.shape.elements();
    }
    return offset;
  }

  template <class Element>
  View<Element> part(View<Element> buffer, std::string_view name) const {
    const auto info = std::ranges::find(parameters_, name, &ParameterInfo::name);
    detail::require(info != parameters_.end(), name_, " has no parameter '", name, "'");
    return buffer.slice(info->offset, info->shape.elements()).reshaped(info->shape);
  }

  void require_device(const Workspace<T>& workspace) const {
    detail::require(&workspace.device().memory() == &device_.memory(), name_,
                    ": the workspace is on another device than the network");
  }

  Context<T> training(Workspace<T>& workspace, bool wants_input_gradient) {
    require_device(workspace);
    const auto first = std::ranges::find_if(
        parameters_, [](const ParameterInfo& info) { return info.role != Role::statistic; });
    Context<T> context(workspace,
                       {.parameters = parameters_,
                        .state = state(),
                        .mutable_state = state(),
                        .gradients = gradients(),
                        .first_trained = wants_input_gradient || !skips_first_gradient_
                                             ? -1
                                             : static_cast<int>(first - parameters_.begin())});
    context.training_ = true;
    workspace.backend().set_training(true);
    return context;
  }

  static Activation<T> bring(Context<T>& context, const ConstView<T>& values) {
    Activation<T> x = context.allocate(values.shape());
    context.backend().upload(values, x);
    return x;
  }

  void require_batch(const ConstView<T>& input) const {
    detail::require(input.shape().drop_front() == input_ && !input.empty(), name_,
                    ": expected a batch of samples of shape ", input_, ", got the shape ",
                    input.shape());
  }

  void deliver(Context<T>& context, const Activation<T>& y, const View<T>& result) const {
    detail::require(y.shape() == result.shape(), name_, ": the layers promised the shape ",
                    result.shape(), " and gave ", y.shape());
    context.backend().upload(y, result);
  }

  ConstView<T> run(Context<T>& context, const ConstView<T>& input) const {
    require_batch(input);
    Workspace<T>& workspace = context.workspace_;
    workspace.clear();
    const Activation<T> y = context.forward(*root_, bring(context, input));
    const View<T> result =
        detail::reserve(workspace.result_, output_.prepend(input.shape()[0]), device_);
    deliver(context, y, result);
    return result;
  }

  std::string name_;
  Shape input_;
  Shape output_;
  AnyLayer<T> root_;
  std::vector<LayerInfo> layers_;
  std::vector<ParameterInfo> parameters_;
  Recipe recipe_;
  Index activations_ = 0;
  bool skips_first_gradient_ = true;
  Index matrices_ = 0;
  Index trained_ = 0;
  Device device_;
  Tensor<T> state_;
  Tensor<T> gradients_;
  std::uint64_t seed_;
  std::uint32_t step_ = 0;
};

template <class L>
Network(const Shape&, L, NetworkOptions = {}, const Device& = {}) -> Network<typename L::Scalar>;

/// A table of the layers, with their output shapes and parameter counts.
template <class T>
std::string summary(const Network<T>& network) {
  using namespace detail;
  const auto line = [](const std::string& name, const std::string& shape,
                       const std::string& count) {
    return text(pad_right(name + ' ', 20), pad_right(shape, 18), pad_left(count, 12), '\n');
  };
  std::string table = line(network.name(), "output", "parameters");
  table += line("  input", to_string(network.input_shape()), "0");
  for (const LayerInfo& layer : network.layers()) {
    table += line("  " + layer.name, to_string(layer.output), grouped(layer.parameters));
  }
  return table + line("total", "", grouped(network.parameter_count()));
}

}  // namespace harnn
