#pragma once

// Places all intermediate tensors in one buffer.

#include <algorithm>
#include <span>
#include <vector>

#include <harnn/core/config.hpp>

namespace harnn::detail::c {

struct Lifetime {
  Index size = 0;
  /// The first and the last step that use it.
  Index first = 0;
  Index last = 0;
  Index offset = 0;
};

/// Sets the offsets, so that tensors which are alive at the same step do not overlap, and returns
/// the size of the buffer. The largest tensor is placed first, each in the lowest gap that fits.
inline Index plan_memory(std::span<Lifetime> tensors) {
  std::vector<Lifetime*> order;
  for (Lifetime& tensor : tensors) order.push_back(&tensor);
  std::ranges::sort(order, [](const Lifetime* a, const Lifetime* b) {
    return a->size != b->size ? a->size > b->size : a < b;
  });
  Index total = 0;
  std::vector<const Lifetime*> placed;  // by offset
  for (Lifetime* const tensor : order) {
    tensor->offset = 0;
    for (const Lifetime* const other : placed) {
      if (other->last < tensor->first || other->first > tensor->last) continue;
      if (tensor->offset + tensor->size <= other->offset) break;
      tensor->offset = std::max(tensor->offset, other->offset + other->size);
    }
    placed.insert(std::ranges::upper_bound(placed, tensor->offset, {}, &Lifetime::offset), tensor);
    total = std::max(total, tensor->offset + tensor->size);
  }
  return total;
}

}  // namespace harnn::detail::c
