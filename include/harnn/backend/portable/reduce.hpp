#pragma once

#include <cmath>

#include <harnn/backend/portable/host.hpp>

namespace harnn::detail::portable {

/// Updates the running maximum or sum of each column with one more row.
template <class T>
void reduce_row(Reduction kind, const T* row, Index width, double* totals) {
  if (kind == Reduction::max) {
    for (Index j = 0; j < width; ++j)
      totals[j] = totals[j] < row[j] || std::isnan(row[j]) ? row[j] : totals[j];
    return;
  }
  HARNN_SIMD
  for (Index j = 0; j < width; ++j) totals[j] += row[j];
}

/// `x` is [outer, count, inner]. Sums are in double, so that a long axis loses nothing.
template <class T>
void reduce(Threads& threads, Reduction kind, const ConstView<T>& x, const View<T>& y) {
  constexpr Index block = 64;
  const Index count = x.shape()[1];
  const Index inner = x.shape()[2];
  const Index blocks = divide_up(inner, block);
  OnHost in(x);
  OnHost out(y);
  threads.for_items(
      x.shape()[0] * blocks, 8 * count * std::min(inner, block), [&](Index first, Index last) {
        std::array<double, block> totals{};
        for (Index item = first; item < last; ++item) {
          const Index column = item % blocks * block;
          const Index width = std::min(block, inner - column);
          const T* row = in.data() + (item / blocks * count * inner) + column;
          for (Index j = 0; j < width; ++j) totals[j] = row[j];
          for (Index i = 1; i < count; ++i)
            reduce_row(kind, row + (i * inner), width, totals.data());
          T* const to = out.data() + (item / blocks * inner) + column;
          for (Index j = 0; j < width; ++j)
            to[j] = static_cast<T>(totals[j] /
                                   static_cast<double>(kind == Reduction::mean ? count : 1));
        }
      });
  out.send();
}

}  // namespace harnn::detail::portable
