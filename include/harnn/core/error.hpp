#pragma once

#include <stdexcept>

#include <harnn/core/text.hpp>

namespace harnn {

/// What harnn throws. The message names the operation, what was expected and what came.
class Error : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

namespace detail {

[[noreturn, gnu::cold, gnu::noinline]] inline void throw_error(
    std::initializer_list<Piece> pieces) {
  throw Error(concatenate(pieces));
}

template <class... Pieces>
[[noreturn]] void fail(const Pieces&... pieces) {
  throw_error({Piece(pieces)...});
}

template <class... Pieces>
void require(bool condition, const Pieces&... pieces) {
  if (!condition) throw_error({Piece(pieces)...});
}

/// Runs `work`, and puts `place` in front of any Error that it throws.
template <class Work>
decltype(auto) within(std::string_view place, const Work& work) {
  try {
    return work();
  } catch (const Error& error) {
    fail(place, ": ", error.what());
  }
}

}  // namespace detail
}  // namespace harnn
