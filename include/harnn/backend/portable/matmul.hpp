#pragma once

#include <algorithm>

#include <harnn/backend/portable/host.hpp>

namespace harnn::detail::portable {

/// The sizes of y [count, rows, columns] = a b. An operand that is one matrix serves every product.
struct Products {
  template <class T>
  Products(const ConstView<T>& a, const ConstView<T>& b, Transposed transposed, const Shape& y)
      : rows(y[y.rank() - 2]),
        columns(y.back()),
        depth(a.shape()[a.shape().rank() - (transposed.left ? 2 : 1)]),
        count(y.elements() / (rows * columns)),
        a_step(a.size() == rows * depth ? 0 : rows * depth),
        b_step(b.size() == depth * columns ? 0 : depth * columns) {}

  Index rows;
  Index columns;
  Index depth;
  Index count;
  Index a_step;
  Index b_step;
};

template <class T>
void matmul(Threads& threads, const ConstView<T>& a, const ConstView<T>& b, Transposed transposed,
            const View<T>& y) {
  const Products size(a, b, transposed, y.shape());
  OnHost left(a);
  OnHost right(b);
  OnHost out(y);
  threads.for_items(
      size.count * size.rows, 8 * size.depth * size.columns, [&](Index first, Index last) {
        for (Index item = first; item < last; ++item) {
          const Index i = item % size.rows;
          const T* const p = left.data() + (item / size.rows * size.a_step);
          const T* const q = right.data() + (item / size.rows * size.b_step);
          for (Index j = 0; j < size.columns; ++j) {
            T sum = 0;
            for (Index k = 0; k < size.depth; ++k)
              sum += p[transposed.left ? (k * size.rows) + i : (i * size.depth) + k] *
                     q[transposed.right ? (j * size.depth) + k : (k * size.columns) + j];
            out.data()[(item * size.columns) + j] = sum;
          }
        }
      });
  out.send();
}

}  // namespace harnn::detail::portable
