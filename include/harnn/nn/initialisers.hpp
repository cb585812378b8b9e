#pragma once

#include <array>
#include <cmath>
#include <optional>
#include <vector>

#include <harnn/core/random.hpp>
#include <harnn/core/shape.hpp>

namespace harnn {

/// `glorot`: uniform within +-sqrt(6 / (fan in + fan out)) (Glorot and Bengio, 2010).
/// `orthogonal`: orthonormal rows or columns, whichever are fewer (Saxe et al., 2014).
enum class Init : std::uint8_t { glorot, orthogonal };
constexpr auto names(Init /*unused*/) { return std::array{"glorot", "orthogonal"}; }

/// How a parameter starts. Its last axis is cut into equal blocks, such as an LSTM's gates.
struct Initialiser {
  std::optional<Init> kind;
  /// One per block. They are the values if `kind` is empty.
  std::vector<double> constants;

  static Initialiser random(Init kind, Index blocks = 1) {
    return {.kind = kind, .constants = std::vector<double>(blocks)};
  }
  static Initialiser constant(double value) { return {.kind = {}, .constants = {value}}; }
};

namespace detail {

/// `length` is a multiple of 4. Independent sums let the compiler vectorise without reordering.
inline double dot(const double* a, const double* b, Index length) {
  std::array<double, 4> sums{};
  for (Index i = 0; i < length; i += 4) {
#pragma GCC unroll 4
    for (Index k = 0; k < 4; ++k) sums[k] += a[i + k] * b[i + k];
  }
  return sums[0] + sums[1] + sums[2] + sums[3];
}

/// A uniformly random [rows, columns] orthogonal matrix: Gram-Schmidt on normal vectors.
inline std::vector<double> orthogonal_matrix(Index rows, Index columns, Random& random) {
  const Index count = std::min(rows, columns);
  const Index length = std::max(rows, columns);
  const Index stride = round_up(length, 4);
  std::vector<double> basis(count * stride);
  std::vector<double> matrix(rows * columns);
  for (Index i = 0; i < count; ++i) {
    double* const vector = basis.data() + (i * stride);
    for (Index k = 0; k < length; ++k) vector[k] = random.normal();
    for (const double* earlier = basis.data(); earlier != vector; earlier += stride) {
      const double overlap = dot(earlier, vector, stride);
      for (Index k = 0; k < stride; ++k) vector[k] -= overlap * earlier[k];
    }
    const double norm = std::sqrt(dot(vector, vector, stride));
    for (Index k = 0; k < length; ++k) {
      vector[k] /= norm;
      matrix[rows < columns ? (i * columns) + k : (k * columns) + i] = vector[k];
    }
  }
  return matrix;
}

/// Axes before the last two are a kernel's taps.
template <class T>
void initialise(const Initialiser& initialiser, const Shape& shape, Random random, T* values) {
  const Index rows = shape.elements() / shape.back();
  const Index columns = shape.back() / std::ssize(initialiser.constants);
  const Index taps = shape.rank() > 2 ? rows / shape[shape.rank() - 2] : 1;
  const double limit = std::sqrt(6.0 / static_cast<double>(rows + (taps * columns)));
  for (const double constant : initialiser.constants) {
    const auto block = initialiser.kind == Init::orthogonal
                           ? orthogonal_matrix(rows, columns, random)
                           : std::vector(rows * columns, constant);
    for (Index i = 0; i < rows * columns; ++i) {
      values[(i / columns * shape.back()) + (i % columns)] = static_cast<T>(
          initialiser.kind == Init::glorot ? random.uniform(-limit, limit) : block[i]);
    }
    values += columns;
  }
}

}  // namespace detail
}  // namespace harnn
