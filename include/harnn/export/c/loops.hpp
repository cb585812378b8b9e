#pragma once

// The loops that fill a buffer, for every operation that has no kernel.

#include <harnn/export/c/expressions.hpp>

namespace harnn::detail::c {

class LoopWriter {
 public:
  /// The loops will write `to`, which has the shape of the node's output.
  LoopWriter(Generation& generation, const TraceNode& node, Buffer to)
      : g_(generation),
        node_(node),
        to_(std::move(to)),
        shape_(generation.trace.values[node.output].shape) {}

  std::string write() {
    switch (node_.operation.op) {
      case Op::concatenate: return concatenate();
      case Op::pad: return pad();
      case Op::reduce: return reduce();
      case Op::pool: return pool();
      case Op::matmul: return matmul();
      default:
        return fill(shape_, 0,
                    [&](ExpressionWriter& e, const Position& at) { return e.compute(node_, at); });
    }
  }

  /// Copies a value of the same shape, as when a float kernel reads an int8 tensor.
  std::string copy(int value, Index first = 0) {
    return fill(g_.trace.values[value].shape, first,
                [&](ExpressionWriter& e, const Position& at) { return e.element(value, at); });
  }

  /// Copies a float array of the output's shape.
  std::string copy(const std::string& array) {
    return fill(shape_, 0, [&](ExpressionWriter& /*e*/, const Position& at) {
      return Expression{.code = text(array, '[', flattened(at, shape_), ']'), .varies = true};
    });
  }

 private:
  using Element = std::function<Expression(ExpressionWriter&, const Position&)>;

  static std::string variable(int axis) { return text(static_cast<char>('i' + axis)); }

  static Position position(const Shape& shape) {
    Position at;
    for (int axis = 0; axis < shape.rank(); ++axis)
      at.push_back(Subscript::variable(variable(axis), shape[axis]));
    return at;
  }

  std::string loop(const std::string& name, Index count, const std::string& body) {
    if (count == 1) return body;
    g_.file.add_code(12);
    return for_loop(name, count, body);
  }

  /// Loops over every axis but `except`, or a block if none is needed.
  std::string nest(const Shape& shape, int except, const std::string& body, bool declares = true) {
    std::string code = body;
    for (int axis = shape.rank() - 1; axis >= 0; --axis) {
      if (axis != except) code = loop(variable(axis), shape[axis], code);
    }
    return declares && code == body ? "{\n" + indented(body) + "}\n" : code;
  }

  /// Writes a part of the output, from `first` on along the operation's axis. The innermost loop is
  /// over time where there is one, so that what belongs to a channel is read once.
  std::string fill(const Shape& part, Index first, const Element& element) {
    int inner = part.rank() - 1;
    for (int axis = 0; axis + 1 < part.rank(); ++axis) {
      if (part[axis] > 1 && (inner == part.rank() - 1 || part[axis] >= part[inner])) inner = axis;
    }
    ExpressionWriter e(g_, node_.layer, {variable(inner)});
    Position at = position(part);
    const Expression x = element(e, at);
    if (first != 0) at[node_.operation.axis].offset += first;
    const std::string innermost = loop(variable(inner), part[inner], e.store(to_, shape_, at, x));
    return nest(part, inner, e.hoisted() + innermost, !e.hoisted().empty());
  }

  std::string concatenate() {
    std::string code;
    Index first = 0;
    for (const int input : node_.inputs) {
      code += copy(input, first);
      first += g_.trace.values[input].shape[node_.operation.axis];
    }
    return code;
  }

  std::string pad() {
    const Operation& o = node_.operation;
    const std::string padding =
        fill(shape_, 0,
             [&](ExpressionWriter& /*e*/, const Position& /*at*/) { return number(o.constant); });
    return padding + copy(node_.inputs[0], o.first);
  }

  static Expression total() {
    return {.code = "total", .varies = true, .kind = Expression::Kind::name};
  }

  /// For each element of the output, runs `inner` to compute `total`, and stores `result`.
  std::string gather(ExpressionWriter& e, bool maximum, const std::string& inner,
                     const Expression& result) {
    const std::string store = e.store(to_, shape_, position(shape_), result);
    return nest(
        shape_, -1,
        text(e.hoisted(), "float total = ", maximum ? "-HUGE_VALF" : "0.0f", ";\n", inner, store));
  }

  static std::string update(ExpressionWriter& e, bool maximum, const Expression& x) {
    return text("total = ", e.binary(maximum ? Binary::maximum : Binary::add, total(), x).code,
                ";\n");
  }

  bool is_square(int value) const {
    return g_.trace.values[value].node >= 0 &&
           g_.fusion.producer(value).operation.binary == Binary::multiply &&
           g_.fusion.producer(value).inputs[0] == g_.fusion.producer(value).inputs[1];
  }

  std::string reduce() {
    const Operation& o = node_.operation;
    const int input = node_.inputs[0];
    const Index count = g_.trace.values[input].shape[o.axis];
    const bool maximum = o.reduction == Reduction::max;
    ExpressionWriter e(g_, node_.layer, {"r"});
    Position at = position(shape_);
    // A mean over time sums the offsets from the first element, so that a level such as gravity's
    // costs no precision.
    const bool centred =
        o.reduction == Reduction::mean && o.axis + 1 < shape_.rank() && !is_square(input);
    const Expression level = centred ? e.hoist(e.element(input, at)) : Expression();
    at[o.axis] = Subscript::variable("r", count);
    const Expression x = e.element(input, at);
    const std::string inner =
        loop("r", count, update(e, maximum, centred ? e.infix(x, "-", level) : x));
    Expression result = total();
    if (o.reduction == Reduction::mean)
      result = e.infix(result, "/", number(static_cast<double>(count)));
    return gather(e, maximum, inner, centred ? e.infix(level, "+", result) : result);
  }

  /// Padding counts in a mean, and not in a maximum.
  std::string pool() {
    const ConvGeometry& geometry = node_.operation.geometry;
    const Shape& input = g_.trace.input(node_, 0).shape;
    const bool maximum = node_.operation.pooling == Pooling::max;
    // Both offsets count as innermost, so that no load is moved out from under the test of bounds.
    ExpressionWriter e(g_, node_.layer, {"dy", "dx"});
    Position at = position(shape_);
    std::vector<std::string> inside;
    const auto slide = [&](int axis, const char* offset, Index Extent::* side) {
      at[axis] =
          Subscript::variable(offset, geometry.kernel.*side).plus(at[axis], geometry.stride.*side);
      at[axis].offset -= geometry.before.*side;
      if (geometry.before.*side > 0) inside.push_back(text(at[axis], " >= 0"));
      if (geometry.after.*side > 0) inside.push_back(text(at[axis], " < ", input[axis]));
    };
    slide(1, "dy", &Extent::height);
    if (input.rank() == 4) slide(2, "dx", &Extent::width);
    std::string inner = update(e, maximum, e.element(node_.inputs[0], at));
    if (!inside.empty()) inner = text("if (", join(inside, " && "), ") ", inner);
    inner = loop("dy", geometry.kernel.height, loop("dx", geometry.kernel.width, inner));
    const auto count = static_cast<double>(geometry.kernel.height * geometry.kernel.width);
    return gather(e, maximum, inner, maximum ? total() : e.infix(total(), "/", number(count)));
  }

  std::string matmul() {
    const Transposed transposed = node_.operation.transposed;
    const Shape& left = g_.trace.input(node_, 0).shape;
    const Index depth = left[left.rank() - (transposed.left ? 2 : 1)];
    ExpressionWriter e(g_, node_.layer, {"r"});
    const auto factor = [&](std::size_t k, bool swapped) {
      Position at = position(shape_);
      at[at.size() - 1 - k] = Subscript::variable("r", depth);
      if (swapped) std::swap(at.back(), at[at.size() - 2]);
      return e.element(node_.inputs[k], broadcast_from(at, g_.trace.input(node_, k).shape));
    };
    const Expression a = factor(0, transposed.left);
    const Expression product = e.infix(a, "*", factor(1, transposed.right));
    return gather(e, false, loop("r", depth, update(e, false, product)), total());
  }

  Generation& g_;
  const TraceNode& node_;
  Buffer to_;
  Shape shape_;
};

}  // namespace harnn::detail::c
