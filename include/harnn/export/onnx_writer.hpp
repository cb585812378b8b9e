#pragma once

// The few messages of onnx.proto that a model needs, written with protozero. The numbers are its
// fields'.

#include <protozero/pbf_writer.hpp>
#include <string>
#include <variant>
#include <vector>

#include <harnn/core/checksum.hpp>
#include <harnn/core/settings.hpp>
#include <harnn/core/tensor.hpp>

namespace harnn::detail::onnx {

using Integers = std::vector<std::int64_t>;

/// A GraphProto, as the body of a loop.
struct Body {
  std::string bytes;
};

struct Attribute {
  const char* name;
  std::variant<std::int64_t, Integers, std::string, Body> value;
};

/// A graph under construction. Its tensors are known by their names.
class GraphWriter {
 public:
  /// `prefix` keeps the names of a loop's body apart from all others.
  explicit GraphWriter(std::string prefix = {}) : prefix_(std::move(prefix)) {}

  /// Adds an operator, and returns its first output. An empty input stands for an omitted one.
  std::string apply(const char* op, const std::vector<std::string>& inputs,
                    const std::vector<Attribute>& attributes = {}, std::string output = {}) {
    if (output.empty()) output = fresh(op);
    add(op, inputs, {output}, attributes);
    return output;
  }

  /// An operator with several outputs.
  std::vector<std::string> apply_for(std::size_t count, const char* op,
                                     const std::vector<std::string>& inputs,
                                     const std::vector<Attribute>& attributes = {}) {
    std::vector<std::string> outputs;
    while (outputs.size() < count) outputs.push_back(fresh(op));
    add(op, inputs, outputs, attributes);
    return outputs;
  }

  std::string constant(const Shape& shape, std::span<const float> values) {
    return tensor(shape, float_type, bytes_of(values));
  }
  std::string constant(float value) {
    return tensor({}, float_type, bytes_of(std::span(&value, 1)));
  }
  std::string integers(const Integers& values) {
    return tensor({std::ssize(values)}, int64_type, bytes_of(std::span(values)));
  }

  /// Both take the shape of one sample; the batch in front is dynamic.
  void input(const std::string& name, const Shape& shape) { declare(11, name, shape); }
  void output(const std::string& name, const Shape& shape) { declare(12, name, shape); }

  std::string fresh(const char* stem) { return text(prefix_, stem, '_', ++count_); }

  std::string reshape(const std::string& x, const Integers& sizes) {
    return apply("Reshape", {x, integers(sizes)});
  }
  std::string transpose(const std::string& x, const Integers& axes) {
    return apply("Transpose", {x}, {{"perm", axes}});
  }
  std::string slice(const std::string& x, Index axis, Index first, Index count) {
    return apply("Slice", {x, integers({first}), integers({first + count}), integers({axis})});
  }

  Body finish_body() {
    protozero::pbf_writer(graph_).add_string(2, prefix_);
    return {graph_};
  }

  /// The whole ModelProto.
  std::string finish(const std::string& name, const Settings& metadata) {
    constexpr int ir_version = 8;
    constexpr int opset = 17;
    protozero::pbf_writer(graph_).add_string(2, name);
    std::string bytes;
    protozero::pbf_writer model(bytes);
    model.add_int64(1, ir_version);
    model.add_string(2, "harnn");
    model.add_string(3, version);
    model.add_message(7, graph_);
    protozero::pbf_writer(model, 8).add_int64(2, opset);
    for (const auto& [key, value] : metadata) {
      protozero::pbf_writer entry(model, 14);
      entry.add_string(1, key);
      entry.add_string(2, value);
    }
    return bytes;
  }

 private:
  static constexpr int float_type = 1;
  static constexpr int int64_type = 7;

  void add(const char* op, const std::vector<std::string>& inputs,
           const std::vector<std::string>& outputs, const std::vector<Attribute>& attributes) {
    protozero::pbf_writer graph(graph_);
    protozero::pbf_writer node(graph, 1);
    for (const std::string& input : inputs) node.add_string(1, input);
    for (const std::string& output : outputs) node.add_string(2, output);
    node.add_string(4, op);
    for (const Attribute& attribute : attributes) {
      protozero::pbf_writer message(node, 5);
      message.add_string(1, attribute.name);
      if (const auto* number = std::get_if<std::int64_t>(&attribute.value))
        message.add_int64(3, *number);
      if (const auto* word = std::get_if<std::string>(&attribute.value))
        message.add_string(4, *word);
      if (const auto* list = std::get_if<Integers>(&attribute.value))
        message.add_packed_int64(8, list->begin(), list->end());
      if (const auto* body = std::get_if<Body>(&attribute.value))
        message.add_message(6, body->bytes);
      constexpr std::array types{2, 7, 3, 5};  // INT, INTS, STRING, GRAPH
      message.add_enum(20, types.at(attribute.value.index()));
    }
  }

  std::string tensor(const Shape& shape, int type, std::string_view bytes) {
    std::string name = fresh("constant");
    protozero::pbf_writer graph(graph_);
    protozero::pbf_writer message(graph, 5);
    for (const Index size : shape) message.add_int64(1, size);
    message.add_int32(2, type);
    message.add_string(8, name);
    message.add_bytes(9, bytes.data(), bytes.size());
    return name;
  }

  void declare(protozero::pbf_tag_type field, const std::string& name, const Shape& shape) {
    protozero::pbf_writer graph(graph_);
    protozero::pbf_writer value(graph, field);
    value.add_string(1, name);
    protozero::pbf_writer type(value, 2);
    protozero::pbf_writer tensor_type(type, 1);
    tensor_type.add_int32(1, float_type);
    protozero::pbf_writer dimensions(tensor_type, 2);
    protozero::pbf_writer(dimensions, 1).add_string(2, "batch");
    for (const Index size : shape) protozero::pbf_writer(dimensions, 1).add_int64(1, size);
  }

  std::string prefix_;
  std::string graph_;
  int count_ = 0;
};

}  // namespace harnn::detail::onnx
