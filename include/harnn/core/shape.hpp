#pragma once

#include <array>
#include <initializer_list>
#include <span>
#include <string>

#include <harnn/core/config.hpp>
#include <harnn/core/error.hpp>

namespace harnn {

/// The sizes of a row-major tensor's axes. A shape never allocates.
class Shape {
 public:
  static constexpr int max_rank = 5;

  /// The shape of no tensor: no axes and no elements.
  Shape() = default;
  Shape(std::initializer_list<Index> sizes) : Shape(std::span(sizes.begin(), sizes.size())) {}
  [[gnu::noinline]] explicit Shape(std::span<const Index> sizes) {
    for (const Index size : sizes) push(size);
  }

  int rank() const { return rank_; }
  Index elements() const { return elements_; }
  const Index* begin() const { return sizes_.data(); }
  const Index* end() const { return sizes_.data() + rank_; }

  Index operator[](int axis) const {
    detail::require(axis >= 0 && axis < rank_, "shape ", *this, " has no axis ", axis);
    return sizes_[axis];
  }
  Index back() const { return (*this)[rank_ - 1]; }

  /// [a, b] becomes [size, a, b].
  [[gnu::noinline]] Shape prepend(Index size) const {
    Shape result{size};
    for (const Index own : *this) result.push(own);
    return result;
  }

  /// [a, b, c] becomes [b, c].
  [[gnu::noinline]] Shape drop_front() const {
    return rank_ == 0 ? Shape() : Shape(std::span(begin() + 1, end()));
  }

  /// [a, b] becomes [a, size].
  [[gnu::noinline]] Shape with_back(Index size) const {
    Shape result;
    for (int axis = 0; axis + 1 < rank_; ++axis) result.push(sizes_[axis]);
    result.push(size);
    return result;
  }

  bool operator==(const Shape&) const = default;

  friend std::string to_string(const Shape& shape) { return '[' + detail::join(shape) + ']'; }

 private:
  [[gnu::noinline]] void push(Index size) {
    // Leaves room to count the bytes, and the scratch, of any tensor in an Index.
    constexpr Index max_elements = Index{1} << (sizeof(Index) == 8 ? 56 : 27);
    detail::require(rank_ < max_rank, "a shape has at most ", max_rank, " axes");
    detail::require(size >= 0, "a shape cannot have the negative size ", size);
    Index product = size;
    const bool overflow = rank_ > 0 && __builtin_mul_overflow(elements_, size, &product);
    detail::require(!overflow && product <= max_elements, "shape ", *this, " times ", size,
                    " has too many elements", sizeof(Index) == 8 ? "" : " for a 32-bit program");
    elements_ = product;
    sizes_[rank_++] = size;
  }

  std::array<Index, max_rank> sizes_{};
  Index elements_ = 0;
  int rank_ = 0;
};

/// A size along the two axes of a map: time (or height) and sensor (or width).
struct Extent {
  Index height = 1;
  Index width = 1;

  bool operator==(const Extent&) const = default;
  friend std::string to_string(const Extent& extent) {
    return detail::text(extent.height, 'x', extent.width);
  }
};

}  // namespace harnn
