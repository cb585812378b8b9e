#pragma once

// The C expression for one element of a value, with every fused operation before it.

#include <harnn/export/c/int8_routines.hpp>
#include <harnn/export/c/subscript.hpp>
#include <harnn/export/c/tensors.hpp>

namespace harnn::detail::c {

struct Expression {
  enum class Kind : std::uint8_t { name, call, compound };

  std::string code;
  /// Whether it changes within the innermost loop.
  bool varies = false;
  Kind kind = Kind::call;

  std::string as_operand() const { return kind == Kind::compound ? '(' + code + ')' : code; }
};

inline Expression number(double value) {
  return {.code = literal(static_cast<float>(value)), .kind = Expression::Kind::name};
}

/// What the writers of one network share.
struct Generation {
  const Trace& trace;
  const Quantisation& quantisation;
  const Fusion& fusion;
  SourceFile& file;
  Tensors& tensors;
  /// The layers that the step which is being written computes.
  std::vector<std::string> layers{};

  void note_layer(const std::string& layer) {
    if (!layer.empty() && std::ranges::count(layers, layer) == 0) layers.push_back(layer);
  }
};

/// Writes the expressions of one nest of loops. What does not change in the innermost loop is
/// computed before it: the compiler cannot know that a store leaves it alone.
class ExpressionWriter {
 public:
  ExpressionWriter(Generation& generation, std::string layer, std::set<std::string> innermost)
      : g_(generation), layer_(std::move(layer)), innermost_(std::move(innermost)) {}

  /// The declarations that must come before the innermost loop.
  const std::string& hoisted() const { return hoisted_; }

  Expression element(int value, const Position& at) {
    const int owner = g_.fusion.owner(value);
    if (!g_.fusion.is_stored(owner)) return compute(g_.fusion.producer(value), at);
    const Shape& shape = g_.trace.values[value].shape;
    const Subscript place = flattened(at, shape);
    const std::vector<float>& constant = g_.trace.values[owner].constant;
    if (!constant.empty() && std::ranges::count(constant, constant[0]) == std::ssize(constant))
      return number(constant[0]);
    const Buffer buffer = g_.tensors.of(owner, layer_);
    Expression load = subscripted(buffer.name, to_string(place), varies(place));
    if (buffer.int8 == nullptr) return load;
    const int zero = buffer.int8->zero;
    load.code = zero == 0 ? "(float)" + load.code : text("(float)(", load.code, " + ", -zero, ')');
    return infix(load, "*", scale(*buffer.int8, shape, at));
  }

  /// The result of a view or an elementwise operation.
  Expression compute(const TraceNode& node, Position at) {
    const Operation& o = node.operation;
    if (is_view(o.op)) return element(node.inputs[0], viewed(node, std::move(at)));
    const auto operand = [&](std::size_t k) {
      return element(node.inputs[k], broadcast_from(at, g_.trace.input(node, k).shape));
    };
    Expression y;
    if (o.op == Op::activate) {
      y = activate(o.nonlinearity, operand(0));
    } else if (o.op == Op::map) {
      y = scaled(apply(o.function, operand(0)), o.scale, o.constant);
    } else if (o.op == Op::binary) {
      y = operand(0);
      y = o.binary == Binary::multiply && node.inputs[0] == node.inputs[1]
              ? call(routines::square, "square", y)
              : binary(o.binary, y, operand(1));
    } else if (o.op == Op::add_all) {
      y = operand(0);
      for (std::size_t k = 1; k < node.inputs.size(); ++k) y = infix(y, "+", operand(k));
      y = scaled(y, o.scale, 0);
    } else {
      y = mix(node, at);
    }
    g_.note_layer(node.layer);
    return y;
  }

  /// The statement that writes an element, and quantises it if the buffer is int8.
  std::string store(const Buffer& buffer, const Shape& shape, const Position& at, Expression x) {
    if (buffer.int8 != nullptr) {
      x = infix(x, "*", infix(number(1), "/", scale(*buffer.int8, shape, at)));
      g_.file.use(routines::quantise);
      g_.file.add_code(24);
      x.code = text("quantise(", x.code, ", ", buffer.int8->zero, ')');
    }
    const Subscript place = flattened(at, shape);
    if (varies(place)) x = hoist(x, buffer.int8 != nullptr ? "int8_t" : "float");
    return text(buffer.name, '[', place, "] = ", x.code, ";\n");
  }

  Expression infix(Expression a, const char* symbol, Expression b) {
    hoist_one(a, b);
    g_.file.add_code(4);
    return {.code = text(a.as_operand(), ' ', symbol, ' ', b.as_operand()),
            .varies = a.varies || b.varies,
            .kind = Expression::Kind::compound};
  }

  Expression binary(Binary f, Expression a, Expression b) {
    if (f <= Binary::divide)
      return infix(a, std::array{"+", "-", "*", "/"}.at(static_cast<std::size_t>(f)), b);
    hoist_one(a, b);
    g_.file.add_code(14);
    const bool varying = a.varies || b.varies;
    if (f == Binary::greater)
      return {text('(', a.as_operand(), " > ", b.as_operand(), " ? 1.0f : 0.0f)"), varying};
    g_.file.use(f == Binary::maximum ? routines::maximum : routines::minimum);
    return {text(f == Binary::maximum ? "maximum(" : "minimum(", a.code, ", ", b.code, ')'),
            varying};
  }

  /// Gives an expression that does not vary a name before the innermost loop.
  Expression hoist(const Expression& x, const char* type = "float") {
    if (x.varies || x.kind == Expression::Kind::name) return x;
    const auto [found, added] = names_.try_emplace(x.code);
    if (added) {
      found->second = text('t', names_.size());
      hoisted_ += text("const ", type, ' ', found->second, " = ", x.code, ";\n");
    }
    return {.code = found->second, .kind = Expression::Kind::name};
  }

 private:
  bool varies(const Subscript& index) const {
    return std::ranges::any_of(index.terms,
                               [&](const auto& term) { return innermost_.contains(term.first); });
  }

  void hoist_one(Expression& a, Expression& b) {
    if (a.varies) b = hoist(b);
    if (b.varies) a = hoist(a);
  }

  Expression subscripted(const std::string& array, const std::string& index, bool varying) {
    g_.file.add_code(10);
    return {text(array, '[', index, ']'), varying};
  }

  Expression scale(const Int8Tensor& tensor, const Shape& shape, const Position& at) {
    const std::string table = g_.file.array("float", identifier(layer_) + "_scales", tensor.scale);
    if (shape.back() == std::ssize(tensor.scale))
      return subscripted(table, to_string(at.back()), varies(at.back()));
    const Subscript place = flattened(at, shape);
    return subscripted(table, text('(', place, ") % ", tensor.scale.size()), varies(place));
  }

  /// Where a view reads its input. A reshape only adds or drops axes of size 1 here, since any
  /// other has its input stored, and then only the flat index counts.
  Position viewed(const TraceNode& node, Position at) const {
    const Operation& o = node.operation;
    const Shape& input = g_.trace.input(node, 0).shape;
    const Shape& output = g_.trace.values[node.output].shape;
    if (o.op == Op::broadcast) return broadcast_from(at, input);
    if (o.op == Op::slice) {
      at[o.axis].offset += o.first;
      return at;
    }
    Position from(input.rank());
    if (o.op == Op::transpose) {
      for (int axis = 0; axis < input.rank(); ++axis) from[o.axes.at(axis)] = at[axis];
    } else if (squeezed(input) != squeezed(output)) {
      from.back() = flattened(at, output);
    } else {
      for (int axis = 0, other = 0; axis < input.rank(); ++axis) {
        if (input[axis] == 1) continue;
        while (output[other] == 1) ++other;
        from[axis] = at[other++];
      }
    }
    return from;
  }

  Expression call(const Routine& routine, const char* function, const Expression& x) {
    g_.file.use(routine);
    g_.file.add_code(6);
    return {text(function, '(', x.code, ')'), x.varies};
  }

  Expression scaled(Expression x, double factor, double shift) {
    if (factor != 1) x = infix(x, "*", number(factor));
    return shift != 0 ? infix(x, "+", number(shift)) : x;
  }

  Expression activate(Nonlinearity f, const Expression& x) {
    if (f == Nonlinearity::none) return x;
    if (f == Nonlinearity::sigmoid) return call(routines::sigmoid, "sigmoid", x);
    if (f == Nonlinearity::tanh) return call(routines::hyperbolic_tangent, "hyperbolic_tangent", x);
    const Expression rectified = binary(Binary::maximum, x, number(0));
    return f == Nonlinearity::relu ? rectified
                                   : apply(Function::log, scaled(rectified, 1, log_relu_floor));
  }

  Expression apply(Function f, const Expression& x) {
    switch (f) {
      case Function::sqrt: return call(routines::square_root, "square_root", x);
      case Function::log: return call(routines::logarithm, "logarithm", x);
      case Function::exp: return call(routines::exponential, "exponential", x);
      case Function::abs: return {text("fabsf(", x.code, ')'), x.varies};
      case Function::gelu: return call(routines::gelu, "gelu", x);
      case Function::gelu_slope: return call(routines::gelu_slope, "gelu_slope", x);
      case Function::identity: break;
    }
    return x;
  }

  Expression mix(const TraceNode& node, const Position& at) {
    Expression sum;
    Position weight_at = at;
    for (Index k = 1; k < std::ssize(node.inputs); ++k) {
      weight_at.back() = {.offset = k - 1};
      const Expression weight = element(node.inputs[0], weight_at);
      const Expression term = infix(weight, "*", element(node.inputs[k], at));
      sum = k == 1 ? term : infix(sum, "+", term);
    }
    return sum;
  }

  Generation& g_;
  std::string layer_;
  std::set<std::string> innermost_;
  std::string hoisted_;
  std::map<std::string, std::string> names_;
};

}  // namespace harnn::detail::c
