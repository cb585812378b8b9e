#pragma once

// Runs a simplified trace on the CPU, through the same operations that were recorded.

#include <functional>

#include <harnn/backend/cpu.hpp>
#include <harnn/export/simplify.hpp>
#include <harnn/nn/ops.hpp>

namespace harnn::detail {

class Replay {
 public:
  /// Is shown each value as soon as it is computed, by its number, and may change it.
  using Observer = std::function<void(int, const View<float>&)>;

  /// The trace must outlive this object.
  explicit Replay(const Trace& trace, const Device& device = cpu_device())
      : trace_(trace), parameter_of_(trace.values.size()), workspace_(device) {
    for (const TraceNode& node : trace.nodes) {
      if (!takes_parameters(node)) continue;
      for (const int input : std::span(node.inputs).subspan(1)) {
        if (input >= 0) add_parameter(input);
      }
    }
  }

  /// The trace's outputs for a batch of inputs on the host.
  std::vector<Tensor<float>> run(const ConstView<float>& inputs, const Observer& observe) {
    Context<float> c(workspace_, {.parameters = parameters_,
                                  .state = {state_.data(), {std::ssize(state_)}},
                                  .mutable_state = {},
                                  .gradients = {},
                                  .first_trained = -1});
    std::vector<Activation<float>> values(trace_.values.size());
    values[0] = ops::constant(c, inputs.shape(), inputs.values());
    for (const TraceNode& node : trace_.nodes) {
      std::vector<Activation<float>> xs;
      for (const int input : node.inputs) {
        if (input < 0 || (takes_parameters(node) && !xs.empty())) continue;
        const TraceValue& value = trace_.values[input];
        xs.push_back(value.is_constant() ? ops::constant(c, value.shape, value.constant)
                                         : values[input]);
      }
      values[node.output] = compute(c, node, xs, inputs.shape()[0]);
      observe(node.output, values[node.output]);
    }
    std::vector<Tensor<float>> outputs;
    for (const int output : trace_.outputs) outputs.emplace_back(ConstView<float>(values[output]));
    return outputs;
  }

 private:
  /// Whether all of its inputs but the first are weights.
  static bool takes_parameters(const TraceNode& node) {
    return has_weights(node.operation.op) || is_recurrent(node.operation.op);
  }

  void add_parameter(int number) {
    const TraceValue& value = trace_.values[number];
    parameter_of_[number].index = static_cast<int>(parameters_.size());
    parameters_.push_back({.name = value.parameter,
                           .shape = value.shape,
                           .role = Role::matrix,
                           .initialiser = {},
                           .offset = std::ssize(state_)});
    state_.insert(state_.end(), value.constant.begin(), value.constant.end());
  }

  static Activation<float> transpose(Context<float>& c, const Activation<float>& x,
                                     const std::array<int, Shape::max_rank>& axes) {
    const auto [i, j, k, l, m] = axes;
    switch (x.shape().rank()) {
      case 1: return ops::transpose(c, x, {i});
      case 2: return ops::transpose(c, x, {i, j});
      case 3: return ops::transpose(c, x, {i, j, k});
      case 4: return ops::transpose(c, x, {i, j, k, l});
      default: return ops::transpose(c, x, {i, j, k, l, m});
    }
  }

  Activation<float> compute(Context<float>& c, const TraceNode& node,
                            const std::vector<Activation<float>>& xs, Index batch) const {
    const Operation& o = node.operation;
    const Shape& one = trace_.values[node.output].shape;
    const Shape shape = with_size(one, 0, one[0] * batch);
    const auto parameter = [&](std::size_t k) {
      return node.inputs[k] < 0 ? Parameter() : parameter_of_[node.inputs[k]];
    };
    const Activation<float>& x = xs[0];
    switch (o.op) {
      // A copy, so that the observer can change it alone.
      case Op::reshape: return ops::constant(c, shape, x.values());
      case Op::transpose: return transpose(c, x, o.axes);
      case Op::broadcast: return ops::broadcast(c, x, shape);
      case Op::slice: return ops::slice(c, x, o.axis, o.first, shape[o.axis]);
      case Op::pad:
        return ops::pad(c, x, o.axis, o.first, shape[o.axis] - x.shape()[o.axis] - o.first,
                        o.constant);
      case Op::concatenate:
        return ops::concatenate(c, std::vector<ConstView<float>>(xs.begin(), xs.end()), o.axis);
      case Op::activate: return ops::activate(c, o.nonlinearity, x);
      case Op::map: return ops::map(c, o.function, x, o.scale, o.constant);
      case Op::binary: return ops::binary(c, o.binary, x, xs[1]);
      case Op::add_all: return ops::add_all(c, xs, o.scale);
      case Op::mix: return ops::mix(c, xs);
      case Op::reduce: return ops::reduce(c, o.reduction, x, o.axis);
      case Op::softmax: return ops::softmax(c, x);
      case Op::matmul: return ops::matmul(c, x, xs[1], o.transposed);
      case Op::dense: return ops::dense(c, x, {parameter(1), parameter(2)}, o.nonlinearity);
      case Op::convolve:
        return ops::convolve(c, x, {parameter(1), parameter(2)}, o.geometry, o.nonlinearity);
      case Op::pool: return ops::pool(c, o.pooling, x, o.geometry);
      case Op::lstm: return ops::lstm(c, x, {parameter(1), parameter(2)}, o.reverse);
      case Op::gru: return ops::gru(c, x, {parameter(1), parameter(2)}, o.reverse);
      case Op::normalise: break;
    }
    fail("only a simplified trace can be replayed");
  }

  const Trace& trace_;
  std::vector<Parameter> parameter_of_;
  std::vector<ParameterInfo> parameters_;
  std::vector<float> state_;
  Workspace<float> workspace_;
};

}  // namespace harnn::detail
