#pragma once

// Operations on each element: of one tensor, of two that broadcast, or of one in another order.

#include <cmath>
#include <numbers>

#include <harnn/backend/portable/host.hpp>

namespace harnn::detail::portable {

template <class T>
T evaluate(Function f, T x) {
  const auto distribution = [&] { return std::erfc(-x / std::numbers::sqrt2_v<T>) / 2; };
  constexpr T density_at_0 = std::numbers::inv_sqrtpi_v<T> / std::numbers::sqrt2_v<T>;
  switch (f) {
    case Function::sqrt: return std::sqrt(x);
    case Function::log: return std::log(x);
    case Function::exp: return std::exp(x);
    case Function::abs: return std::abs(x);
    case Function::gelu: return x * distribution();
    case Function::gelu_slope: return distribution() + (x * density_at_0 * std::exp(-x * x / 2));
    case Function::identity: break;
  }
  return x;
}

template <class T>
void map(Threads& threads, Function f, T scale, T shift, const ConstView<T>& x, const View<T>& y) {
  OnHost in(x);
  OnHost out(y);
  threads.for_items(y.size(), f == Function::identity ? 8 : 200,
                    [=, from = in.data(), to = out.data()](Index first, Index last) {
                      if (f != Function::identity) {
                        for (Index i = first; i < last; ++i)
                          to[i] = (evaluate(f, from[i]) * scale) + shift;
                        return;
                      }
                      HARNN_SIMD
                      for (Index i = first; i < last; ++i) to[i] = (from[i] * scale) + shift;
                    });
  out.send();
}

/// Splits a result into rows, and gives each operand's offset for each row. Adjacent axes with
/// compatible strides are merged, so that rows are long.
class StridedRows {
 public:
  StridedRows(const Shape& shape, const Strides& a, const Strides& b) {
    for (int axis = shape.rank() - 1; axis >= 0; --axis) {
      if (shape[axis] == 1) continue;
      Axis& inner = axes_[std::max(rank_ - 1, 0)];
      // The first axis stays apart, so that threads have rows to share.
      if (rank_ > 0 && axis > 0 && a[axis] == inner.size * inner.strides[0] &&
          b[axis] == inner.size * inner.strides[1]) {
        inner.size *= shape[axis];
      } else {
        axes_[rank_++] = {.size = shape[axis], .strides = {a[axis], b[axis]}};
      }
    }
  }

  Index length() const { return axes_[0].size; }
  Index step(int operand) const { return axes_[0].strides[operand]; }

  /// Calls `work(row, a's offset, b's offset)` for those rows.
  template <class Work>
  void for_rows(Index first, Index last, const Work& work) const {
    std::array<Index, Shape::max_rank> at{};
    std::array<Index, 2> offsets{};
    const auto advance = [&](int axis, Index count) {
      at[axis] += count;
      for (const int operand : {0, 1}) offsets[operand] += count * axes_[axis].strides[operand];
    };
    Index rest = first;
    for (int axis = 1; axis < rank_; rest /= axes_[axis++].size)
      advance(axis, rest % axes_[axis].size);
    for (Index row = first; row < last; ++row) {
      work(row, offsets[0], offsets[1]);
      for (int axis = 1; axis < rank_; ++axis) {
        advance(axis, 1);
        if (at[axis] < axes_[axis].size) break;
        advance(axis, -axes_[axis].size);
      }
    }
  }

 private:
  struct Axis {
    Index size = 1;
    std::array<Index, 2> strides{};
  };

  /// The innermost first.
  std::array<Axis, Shape::max_rank> axes_{};
  int rank_ = 0;
};

template <class T, class F>
void binary_row(const F& f, const T* a, Index a_step, const T* b, Index b_step, T* y, Index count) {
  if (a_step == 1 && b_step == 1) {
    HARNN_SIMD
    for (Index i = 0; i < count; ++i) y[i] = f(a[i], b[i]);
  } else if (const T other = *b; a_step == 1 && b_step == 0) {
    HARNN_SIMD
    for (Index i = 0; i < count; ++i) y[i] = f(a[i], other);
  } else {
    for (Index i = 0; i < count; ++i) y[i] = f(a[i * a_step], b[i * b_step]);
  }
}

template <class T>
void binary(Threads& threads, Binary f, const ConstView<T>& a, const Strides& a_strides,
            const ConstView<T>& b, const Strides& b_strides, const View<T>& y) {
  OnHost left(a);
  OnHost right(b);
  OnHost out(y);
  const StridedRows rows(y.shape(), a_strides, b_strides);
  threads.for_items(y.size() / rows.length(), 8 * rows.length(), [&](Index first, Index last) {
    rows.for_rows(first, last, [&](Index row, Index at_a, Index at_b) {
      const auto run = [&](const auto& function) {
        binary_row(function, left.data() + at_a, rows.step(0), right.data() + at_b, rows.step(1),
                   out.data() + (row * rows.length()), rows.length());
      };
      switch (f) {
        case Binary::add: return run([](T p, T q) { return p + q; });
        case Binary::subtract: return run([](T p, T q) { return p - q; });
        case Binary::multiply: return run([](T p, T q) { return p * q; });
        case Binary::divide: return run([](T p, T q) { return p / q; });
        // NaN in either operand reaches the result.
        case Binary::maximum: return run([](T p, T q) { return p < q || std::isnan(q) ? q : p; });
        case Binary::minimum: return run([](T p, T q) { return p > q || std::isnan(q) ? q : p; });
        case Binary::greater: return run([](T p, T q) { return p > q ? T{1} : T{0}; });
      }
    });
  });
  out.send();
}

template <class T>
void rearrange(Threads& threads, const ConstView<T>& x, const Strides& strides, const View<T>& y) {
  OnHost in(x);
  OnHost out(y);
  const StridedRows rows(y.shape(), strides, strides);
  threads.for_items(y.size() / rows.length(), 8 * rows.length(), [&](Index first, Index last) {
    rows.for_rows(first, last, [&](Index row, Index at, Index /*same*/) {
      const T* const from = in.data() + at;
      binary_row([](T value, T /*same*/) { return value; }, from, rows.step(0), from, rows.step(0),
                 out.data() + (row * rows.length()), rows.length());
    });
  });
  out.send();
}

}  // namespace harnn::detail::portable
