#pragma once

// Records a `Trace`, and makes sure that it is the whole of what the pass computes.

#include <cstring>
#include <functional>
#include <map>

#include <harnn/core/checksum.hpp>
#include <harnn/nn/network.hpp>
#include <harnn/nn/ops/operand.hpp>
#include <harnn/nn/trace.hpp>

namespace harnn::detail {

/// What to do about a layer that computes by other means than `harnn::ops`. The PyTorch import
/// needs only to know where features go, so it takes such a layer to leave them in their places, if
/// it keeps their shape.
enum class OpaqueLayers : std::uint8_t { refuse, pass_through };

/// The CPU, with memory that counts as an accelerator's, so that a layer cannot read it unnoticed.
class TracingDriver final : public Driver {
 public:
  std::string name() const override { return "trace"; }
  const Memory& memory() const override {
    static const Memory own;
    return own;
  }
  using Driver::open;
  void open(std::unique_ptr<Backend<float>>& backend) const override {
    backend = cpu_device({.threads = 1}).open<float>();
  }
};

/// Records one pass while it runs. It knows a tensor by its address, and keeps a copy of what each
/// operation wrote. So it sees whatever a layer makes or changes by other means.
class Tracer final : public Recorder<float> {
 public:
  Tracer(const Network<float>& network, const ConstView<float>& state, OpaqueLayers opaque)
      : opaque_(opaque) {
    for (const ParameterInfo& info : network.parameters())
      parameters_[state.data() + info.offset] = &info;
  }

  void start(const Activation<float>& input) { add_value(input, false); }

  void begin(const Operation& operation, std::span<const ConstView<float>> inputs) override {
    if (depth_++ > 0) return;
    pending_ = {.operation = operation, .inputs = {}, .layer = layers_.back()};
    for (const ConstView<float>& input : inputs)
      pending_.inputs.push_back(input.empty() ? -1 : find(input));
    const Op op = operation.op;
    const bool along_axis = op == Op::slice || op == Op::pad || op == Op::concatenate ||
                            op == Op::reduce || op == Op::softmax;
    const bool across_batch =
        along_axis ? operation.axis == 0 : op == Op::transpose && operation.axes[0] != 0;
    require(!across_batch || is_constant(pending_),
            "it works along axis 0, which mixes the windows of a batch");
  }

  void end(const Activation<float>& output) override {
    if (--depth_ > 0) return;
    pending_.output = add_value(output, is_constant(pending_));
    if (!pending_.inputs.empty()) add_node(pending_);
  }

  void enter(const std::string& layer, const Activation<float>& input) override {
    inputs_.push_back(find(input));
    layers_.push_back(layer);
  }

  void leave(const Activation<float>& output) override {
    const auto written = written_.find(output.data());
    const bool hidden = written == written_.end() || !written->second.is_intact(output);
    if (hidden && opaque_ == OpaqueLayers::pass_through &&
        trace_.values[inputs_.back()].shape == output.shape())
      add_node({.operation = {.op = Op::map},
                .inputs = {inputs_.back()},
                .output = add_value(output, false),
                .layer = layers_.back()});
    find(output);
    inputs_.pop_back();
    layers_.pop_back();
  }

  /// Its shapes are those of the batch that ran.
  Trace finish(std::span<const Activation<float>> outputs) {
    for (const Activation<float>& output : outputs) trace_.outputs.push_back(find(output));
    return std::move(trace_);
  }

 private:
  struct Written {
    Activation<float> tensor;
    std::vector<float> elements;
    /// Its values in the trace, under each shape that it has had.
    std::vector<int> values;

    bool is_intact(const ConstView<float>& now) const {
      return std::ssize(elements) == now.size() &&
             std::memcmp(elements.data(), now.data(), now.size() * sizeof(float)) == 0;
    }
  };

  bool is_constant(const TraceNode& node) const {
    return std::ranges::all_of(
        node.inputs, [&](int input) { return input < 0 || trace_.values[input].is_constant(); });
  }

  int add_value(const Activation<float>& tensor, bool constant) {
    const int number = static_cast<int>(trace_.values.size());
    // Holding the tensor keeps its address from being used again.
    const Written& written =
        written_[tensor.data()] = {tensor, to_vector<const float>(tensor), {number}};
    trace_.values.push_back(
        {.shape = tensor.shape(), .constant = constant ? written.elements : std::vector<float>()});
    return number;
  }

  void add_node(const TraceNode& node) {
    trace_.values[node.output].node = static_cast<int>(trace_.nodes.size());
    trace_.nodes.push_back(node);
  }

  int find(const ConstView<float>& tensor) {
    if (const auto parameter = parameters_.find(tensor.data());
        parameter != parameters_.end() && !written_.contains(tensor.data())) {
      const ParameterInfo& info = *parameter->second;
      const ConstView<float> whole(tensor.data(), info.shape, tensor.memory());
      written_[tensor.data()] = {{}, to_vector(whole), {static_cast<int>(trace_.values.size())}};
      trace_.values.push_back(
          {.shape = info.shape, .constant = to_vector(whole), .parameter = info.name});
    }
    const auto found = written_.find(tensor.data());
    require(found != written_.end() && std::ssize(found->second.elements) == tensor.size(),
            "it uses a tensor that no operation of harnn::ops made");
    Written& written = found->second;
    require(written.is_intact(tensor),
            "it changes a tensor by other means than harnn::ops, or uses one that an operation has "
            "overwritten");
    for (const int value : written.values) {
      if (trace_.values[value].shape == tensor.shape()) return value;
    }
    // A reshape is no call, so it shows only when its result is used.
    const int source = written.values.back();
    written.values.push_back(static_cast<int>(trace_.values.size()));
    trace_.values.push_back({.shape = tensor.shape(), .constant = trace_.values[source].constant});
    add_node({.operation = {},
              .inputs = {source},
              .output = written.values.back(),
              .layer = layers_.back()});
    return written.values.back();
  }

  OpaqueLayers opaque_;
  Trace trace_;
  std::map<const float*, const ParameterInfo*> parameters_;
  std::map<const float*, Written> written_;
  /// The layers that are running, the innermost last, and the value that each was given.
  std::vector<std::string> layers_{""};
  std::vector<int> inputs_;
  TraceNode pending_;
  int depth_ = 0;
};

/// A pass through a network, perhaps with operations before and after it.
using TracedPass =
    std::function<std::vector<Activation<float>>(Context<float>&, Activation<float>)>;

/// On random inputs of that batch size and standard deviation.
inline Trace trace_batch(const Network<float>& network, const Shape& sample, const TracedPass& pass,
                         OpaqueLayers opaque, Index batch, double deviation) {
  const Device device = opaque == OpaqueLayers::refuse ? Device(std::make_shared<TracingDriver>())
                                                       : cpu_device({.threads = 1});
  const Tensor<float> state(Tensor<float>(network.state()).view(), device);
  Workspace<float> workspace(device);
  Tracer tracer(network, state, opaque);
  Context<float> context(workspace,
                         {.parameters = network.parameters(),
                          .state = state,
                          .mutable_state = {},
                          .gradients = {},
                          .first_trained = -1},
                         &tracer);
  Tensor<float> input(sample.prepend(batch));
  Random random(batch);
  for (float& value : input.values()) value = static_cast<float>(deviation * random.normal());
  const Activation<float> x = context.allocate(input.shape());
  context.backend().upload(input, x);
  tracer.start(x);
  return tracer.finish(pass(context, x));
}

/// The operations of `pass`, for inputs whose samples have the shape `sample`. It runs twice, on
/// other numbers and batch sizes, and must do the same both times. If a layer computes by other
/// means than `harnn::ops`, the error names it.
inline Trace trace_pass(const Network<float>& network, const Shape& sample, const TracedPass& pass,
                        OpaqueLayers opaque = OpaqueLayers::refuse) {
  return within("cannot trace " + network.name(), [&] {
    Trace trace = trace_batch(network, sample, pass, opaque, 2, 1);
    const Trace other = trace_batch(network, sample, pass, opaque, 3, 1000);
    const auto [differs, unused] = std::ranges::mismatch(trace.nodes, other.nodes);
    require(trace.nodes == other.nodes,
            differs != trace.nodes.end() ? differs->layer : network.name(),
            ": its operations depend on the input's values or on the batch size");
    for (const TraceNode& node : trace.nodes) {
      for (std::size_t k = 0; k <= node.inputs.size(); ++k) {
        const int value = k < node.inputs.size() ? node.inputs[k] : node.output;
        if (value < 0) continue;
        const TraceValue& two = trace.values[value];
        const TraceValue& three = other.values[value];
        require(std::ranges::equal(bytes_of(std::span(two.constant)),
                                   bytes_of(std::span(three.constant))),
                node.layer,
                ": it makes a constant that depends on the input's values or on the batch size");
        require(two.is_constant() || (two.shape.drop_front() == three.shape.drop_front() &&
                                      3 * two.shape[0] == 2 * three.shape[0]),
                node.layer, ": the batch is not the first axis of a tensor of shape ", two.shape);
      }
    }
    for (TraceValue& value : trace.values) {
      if (!value.is_constant()) value.shape = with_size(value.shape, 0, value.shape[0] / 2);
    }
    return trace;
  });
}

inline Trace trace_network(const Network<float>& network, OpaqueLayers opaque) {
  return trace_pass(
      network, network.input_shape(),
      [&](Context<float>& context, Activation<float> x) {
        return std::vector{context.forward(network.root(), std::move(x))};
      },
      opaque);
}

}  // namespace harnn::detail
