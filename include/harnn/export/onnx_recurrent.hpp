#pragma once

// The LSTM and the GRU in ONNX.

#include <harnn/export/onnx_writer.hpp>
#include <harnn/io/layout.hpp>
#include <harnn/nn/trace.hpp>

namespace harnn::detail::onnx {

/// What a recurrence reads: x [batch, time, features], and the weights that project it to the
/// gates.
struct Projection {
  std::string x;
  /// [features, gates].
  TraceValue weight;
  std::vector<float> bias;
};

/// ONNX's own LSTM or GRU operator, which puts time first and orders the gates in its own way.
/// `extra` holds an LSTM's peepholes or a GRU's recurrent bias, and may be null.
inline std::string fused_recurrence(GraphWriter& graph, const Operation& operation,
                                    const Projection& input, const TraceValue& recurrent,
                                    const TraceValue* extra, Index steps) {
  const bool lstm = operation.op == Op::lstm;
  const Index cells = recurrent.shape[0];
  const Index gates = recurrent.shape[1];
  // From i, f, g, o to i, o, f, g; and from r, z, n to z, r, n.
  const auto in_order = [&](std::span<const float> values) {
    return lstm ? reordered(values, {0, 3, 1, 2}) : reordered(values, {1, 0, 2});
  };
  const auto matrix = [&](const TraceValue& weight) {
    return graph.constant({1, gates, weight.shape[0]},
                          in_order(permuted(weight.constant, weight.shape, {1, 0})));
  };
  std::vector<float> bias = in_order(input.bias);
  if (!lstm && extra != nullptr)
    std::ranges::copy(in_order(extra->constant), std::back_inserter(bias));
  bias.resize(2 * gates);
  std::vector<std::string> inputs{graph.transpose(input.x, {1, 0, 2}), matrix(input.weight),
                                  matrix(recurrent), graph.constant({1, 2 * gates}, bias)};
  if (lstm && extra != nullptr)
    inputs.insert(
        inputs.end(),
        {"", "", "", graph.constant({1, 3 * cells}, reordered(extra->constant, {0, 2, 1}))});
  std::vector<Attribute> attributes{{"hidden_size", cells},
                                    {"direction", operation.reverse ? "reverse" : "forward"}};
  if (!lstm) attributes.push_back({"linear_before_reset", 1});
  // With Squeeze in place of this reshape, OpenVINO mixes up the windows of a batch once two
  // directions are concatenated.
  return graph.reshape(
      graph.transpose(graph.apply(lstm ? "LSTM" : "GRU", inputs, attributes), {2, 0, 1, 3}),
      {-1, steps, cells});
}

/// An LSTM with peepholes as a Scan over plain operators, since OpenVINO ignores the peepholes of
/// the fused one. `gates` is [batch, time, 4 * cells].
inline std::string scanned_lstm(GraphWriter& graph, const std::string& gates,
                                const TraceValue& recurrent, const TraceValue& peepholes,
                                bool reverse) {
  const Index cells = recurrent.shape[0];
  GraphWriter body(graph.fresh("step") + '/');
  const std::array names{body.fresh("hidden"), body.fresh("cell"), body.fresh("gates")};
  const auto& [hidden_before, cell_before, step] = names;
  for (const std::string& name : names) body.input(name, {name == step ? 4 * cells : cells});
  const std::string z = body.apply(
      "Add", {step, body.apply("MatMul", {hidden_before,
                                          body.constant(recurrent.shape, recurrent.constant)})});
  const auto gate = [&](Index place, Index peephole, const std::string& cell) {
    const std::string weight =
        body.constant({cells}, std::span(peepholes.constant).subspan(peephole * cells, cells));
    return body.apply("Sigmoid", {body.apply("Add", {body.slice(z, 1, place * cells, cells),
                                                     body.apply("Mul", {cell, weight})})});
  };
  const std::string candidate = body.apply("Tanh", {body.slice(z, 1, 2 * cells, cells)});
  const std::string cell =
      body.apply("Add", {body.apply("Mul", {gate(1, 1, cell_before), cell_before}),
                         body.apply("Mul", {gate(0, 0, cell_before), candidate})});
  const std::string hidden = body.apply("Mul", {gate(3, 2, cell), body.apply("Tanh", {cell})});
  for (const std::string& name : {hidden, cell, body.apply("Identity", {hidden})})
    body.output(name, {cells});

  const std::string batch = graph.slice(graph.apply("Shape", {gates}), 0, 0, 1);
  const auto zeros = [&] {
    return graph.apply("Expand",
                       {graph.constant(0),
                        graph.apply("Concat", {batch, graph.integers({cells})}, {{"axis", 0}})});
  };
  const Integers direction{reverse ? 1 : 0};
  const auto outputs =
      graph.apply_for(3, "Scan", {zeros(), zeros(), graph.transpose(gates, {1, 0, 2})},
                      {{"body", body.finish_body()},
                       {"num_scan_inputs", 1},
                       {"scan_input_directions", direction},
                       {"scan_output_directions", direction}});
  return graph.transpose(outputs[2], {1, 0, 2});
}

}  // namespace harnn::detail::onnx
