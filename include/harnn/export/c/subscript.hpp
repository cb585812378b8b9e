#pragma once

#include <map>

#include <harnn/core/shape.hpp>

namespace harnn::detail::c {

/// An index in generated code: a sum of loop variables, each times a number, and an offset.
struct Subscript {
  std::map<std::string, Index> terms{};
  Index offset = 0;

  /// A loop of one iteration is not written, so its variable is 0.
  static Subscript variable(const std::string& name, Index count) {
    return count > 1 ? Subscript{.terms = {{name, 1}}} : Subscript{};
  }

  /// This plus `other` times `factor`.
  Subscript plus(const Subscript& other, Index factor = 1) const {
    Subscript sum = *this;
    for (const auto& [name, coefficient] : other.terms) sum.terms[name] += coefficient * factor;
    sum.offset += other.offset * factor;
    return sum;
  }

  friend std::string to_string(const Subscript& index) {
    std::vector<std::string> parts;
    for (const auto& [name, coefficient] : index.terms)
      parts.push_back(coefficient == 1 ? name : text(name, " * ", coefficient));
    if (parts.empty()) return text(index.offset);
    if (index.offset == 0) return join(parts, " + ");
    return text(join(parts, " + "), index.offset > 0 ? " + " : " - ", std::abs(index.offset));
  }
};

/// A subscript for each axis.
using Position = std::vector<Subscript>;

/// The place of an element in a row-major tensor.
inline Subscript flattened(const Position& at, const Shape& shape) {
  Subscript place;
  for (int axis = 0; axis < shape.rank(); ++axis) place = at[axis].plus(place, shape[axis]);
  return place;
}

/// The position in an operand of that shape, which is broadcast as in NumPy.
inline Position broadcast_from(const Position& at, const Shape& operand) {
  Position own(at.end() - operand.rank(), at.end());
  for (int axis = 0; axis < operand.rank(); ++axis) {
    if (operand[axis] == 1) own[axis] = {};
  }
  return own;
}

}  // namespace harnn::detail::c
