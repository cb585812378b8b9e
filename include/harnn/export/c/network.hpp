#pragma once

// A trace as one C function.

#include <harnn/export/c/kernel_calls.hpp>

namespace harnn::detail::c {

struct NetworkCode {
  /// Defines `run_network`.
  std::string function;
  /// The floats of working memory that it needs.
  Index work = 0;
};

inline std::string describe_operation(const TraceNode& node) {
  const Operation& o = node.operation;
  switch (o.op) {
    case Op::reduce:
      return std::array{"sum", "mean", "maximum"}.at(static_cast<std::size_t>(o.reduction));
    case Op::pool: return text(o.pooling == Pooling::max ? "max" : "mean", " pooling");
    case Op::convolve: return text(o.geometry.kernel, " convolution");
    case Op::dense: return "dense";
    case Op::matmul: return "matrix product";
    case Op::softmax: return "softmax";
    case Op::concatenate: return "concatenation";
    case Op::pad: return "padding";
    case Op::lstm: return "LSTM";
    case Op::gru: return "GRU";
    default: return "elementwise";
  }
}

inline NetworkCode write_network(const Trace& trace, const Quantisation& quantisation,
                                 SourceFile& file) {
  const Fusion fusion(trace, quantisation);
  Tensors tensors(trace, quantisation, file);
  Generation generation{.trace = trace,
                        .quantisation = quantisation,
                        .fusion = fusion,
                        .file = file,
                        .tensors = tensors};
  struct Step {
    std::string comment;
    std::string code;
  };
  std::vector<Step> steps;
  for (const TraceNode& node : trace.nodes) {
    if (!fusion.is_stored(node.output)) continue;
    generation.layers.clear();
    const Buffer output = tensors.of(node.output, node.layer);
    std::string code = is_kernel(node.operation.op) ? KernelCall(generation, node).write()
                                                    : LoopWriter(generation, node, output).write();
    generation.note_layer(node.layer);
    const Shape& shape = trace.values[node.output].shape;
    steps.push_back(
        {.comment = text(comment_text(join(generation.layers)),
                         generation.layers.empty() ? "" : ": ", describe_operation(node), " to ",
                         shape[0] == 1 && shape.rank() > 1 ? shape.drop_front() : shape,
                         output.int8 != nullptr ? " in int8" : ""),
         .code = std::move(code)});
    tensors.next_step();
  }
  const auto output = [&](std::size_t k) {
    return tensors.of(fusion.owner(trace.outputs[k]), "").name;
  };
  const std::string results =
      text("*unfamiliarity = ", trace.outputs.size() > 1 ? output(1) + "[0]" : "0.0f", ";\nreturn ",
           output(0), ";\n");

  NetworkCode network{.function = {}, .work = tensors.plan()};
  std::string body;
  for (Index i = 0; i < std::ssize(steps); ++i)
    body += text("/* ", steps[i].comment, " */\n", tensors.declarations(i), steps[i].code, '\n');
  network.function = text(
      "\n/* From a filtered window to the probabilities, which lie in `work`. */\n"
      "static const float *run_network(const float *window, float *work, float *unfamiliarity) {\n",
      indented(body + results), "}\n");
  return network;
}

}  // namespace harnn::detail::c
