#pragma once

// The points at which Winograd's F(m, r) evaluates its polynomials: m + r - 1 of them, which are 0,
// pairs +-p, and infinity. Ten points round about twice as badly as eight. Twelve would take up
// half of the tolerance of the conformance tests in one layer, so they are not used.

#include <array>

namespace harnn::detail::cpu {

inline constexpr int max_winograd_points = 10;

struct WinogradPoints {
  /// A polynomial in x^2, lowest power first.
  using Polynomial = std::array<float, max_winograd_points / 2>;

  int pairs;
  std::array<float, (max_winograd_points / 2) - 1> p;

  /// The monic polynomial whose roots are the pairs of points, except the pair `left_out`.
  constexpr Polynomial vanishing(int left_out = -1) const {
    Polynomial product{1};
    for (int j = 0; j < pairs; ++j) {
      for (int k = pairs; j != left_out && k >= 0; --k)
        product[k] = (k > 0 ? product[k - 1] : 0) - (p[j] * p[j] * product[k]);
    }
    return product;
  }

  constexpr auto vanishing_except_each() const {
    std::array<Polynomial, (max_winograd_points / 2) - 1> result{};
    for (int j = 0; j < pairs; ++j) result[j] = vanishing(j);
    return result;
  }

  /// The element of G that takes a tap to a point: the point's power over its Lagrange denominator.
  constexpr float weight_factor(int point, int tap, int taps) const {
    if (point == 0) return tap == 0 ? 1 / vanishing()[0] : 0;
    if (point > 2 * pairs) return tap == taps - 1 ? 1 : 0;
    const int pair = (point - 1) / 2;
    const double x = point % 2 == 1 ? p[pair] : -p[pair];
    double factor = 1 / (2 * x * x);
    for (int j = 0; j < pairs; ++j) factor /= j == pair ? 1 : (x * x) - (p[j] * p[j]);
    for (int k = 0; k < tap; ++k) factor *= x;
    return static_cast<float>(factor);
  }
};

/// `count` is 8 or 10. The coefficients that these points give are exact in float.
constexpr WinogradPoints winograd_points(int count) {
  return count == 8 ? WinogradPoints{.pairs = 3, .p = {1, 2, 0.5F}}
                    : WinogradPoints{.pairs = 4, .p = {0.75F, 1.25F, 0.375F, 2.25F}};
}

}  // namespace harnn::detail::cpu
