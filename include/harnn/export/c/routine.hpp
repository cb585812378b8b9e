#pragma once

#include <array>

#include <harnn/core/config.hpp>

namespace harnn::detail::c {

/// A piece of C that an export copies in if it is needed.
struct Routine {
  const char* source = "";
  /// Its machine code with the library functions that it alone calls, and its stack frame, in
  /// bytes. They are as GCC 12 compiles it with -O2 for a Cortex-M4.
  Index flash = 0;
  Index stack = 0;
  /// The routines that must come before it.
  std::array<const Routine*, 3> needs{};
};

}  // namespace harnn::detail::c
