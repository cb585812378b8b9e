#pragma once

// Eigen's types, mapped over our own memory. They never appear in a public type, since Eigen's
// allocator changes with compiler flags.

#include <Eigen/Core>
#include <type_traits>

#include <harnn/backend/operations.hpp>

namespace harnn::detail::reference {

template <class T>
using Matrix = Eigen::Matrix<T, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;
template <class T>
using Row = Eigen::Array<T, 1, Eigen::Dynamic>;

template <template <class> class Dense, class T>
using Map = Eigen::Map<
    std::conditional_t<std::is_const_v<T>, const Dense<std::remove_const_t<T>>, Dense<T>>>;

/// The last axis as columns, all others as rows.
template <class T>
Map<Matrix, T> matrix(const View<T>& view) {
  return {view.data(), view.rows(), view.columns()};
}

/// All elements in one row.
template <class T>
Map<Row, T> flat(const View<T>& view) {
  return {view.data(), view.size()};
}

template <class T>
Map<Row, T> row(const View<T>& view, Index index) {
  return {view.data() + (index * view.columns()), view.columns()};
}

template <class T>
Row<T> sigmoid(const Row<T>& x) {
  return x.unaryExpr([](T value) { return 1 / (1 + std::exp(-value)); });
}

template <class T>
Row<T> tanh(const Row<T>& x) {
  return x.unaryExpr([](T value) { return std::tanh(value); });
}

}  // namespace harnn::detail::reference
