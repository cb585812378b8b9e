#pragma once

#include <vector>

#include <harnn/core/tensor.hpp>

namespace harnn::detail {

/// The elements of a row-major tensor of `shape`, with its axes in the given order.
inline std::vector<float> permuted(std::span<const float> values, const Shape& shape,
                                   std::initializer_list<int> axes) {
  std::array<Index, Shape::max_rank> strides{};
  Index stride = 1;
  for (int axis = shape.rank() - 1; axis >= 0; --axis)
    strides[axis] = std::exchange(stride, stride * shape[axis]);
  std::vector<float> result(values.size());
  for (Index to = 0; to < std::ssize(result); ++to) {
    Index from = 0;
    Index rest = to;
    for (auto axis = std::rbegin(axes); axis != std::rend(axes); rest /= shape[*axis++])
      from += rest % shape[*axis] * strides[*axis];
    result[to] = values[from];
  }
  return result;
}

/// Equal blocks of `values`, in the given order.
inline std::vector<float> reordered(std::span<const float> values,
                                    std::initializer_list<std::size_t> blocks) {
  const std::size_t size = values.size() / blocks.size();
  std::vector<float> result;
  for (const std::size_t block : blocks)
    std::ranges::copy(values.subspan(block * size, size), std::back_inserter(result));
  return result;
}

}  // namespace harnn::detail
