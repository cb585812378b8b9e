#pragma once

#include <cstddef>
#include <cstdint>

// The parts that are slow to compile (kernels, JSON) are declared in light headers and defined in
// `*_impl.hpp` files. Header-only use includes those; the target harnn::precompiled builds them
// once.
#ifdef HARNN_PRECOMPILED
#define HARNN_INLINE
#else
#define HARNN_INLINE inline
#endif

namespace harnn {

inline constexpr const char* version = "0.1.0";

/// Sizes and positions. Signed, so that a wrong subtraction is caught and does not wrap.
using Index = std::ptrdiff_t;

namespace detail {

constexpr Index divide_up(Index value, Index divisor) { return (value + divisor - 1) / divisor; }
constexpr Index round_up(Index value, Index multiple) {
  return divide_up(value, multiple) * multiple;
}

/// Consecutive items of a whole.
struct Share {
  Index first = 0;
  Index size = 0;
};

/// The `index`-th of `parts` even shares of `items`.
constexpr Share even_share(Index items, Index index, Index parts) {
  // The products would overflow a 32-bit Index.
  const auto first = static_cast<Index>(std::int64_t{items} * index / parts);
  const auto end = static_cast<Index>(std::int64_t{items} * (index + 1) / parts);
  return {.first = first, .size = end - first};
}

}  // namespace detail
}  // namespace harnn
