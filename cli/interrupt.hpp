#pragma once

// Ctrl-C, which ends the work under way without losing it.

#include <array>
#include <cerrno>
#include <csignal>
#include <streambuf>
#include <string>

#include <harnn/core/limits.hpp>
#include <harnn/core/platform.hpp>

namespace harnn::cli {

/// The signal that asked to stop, or 0.
inline volatile std::sig_atomic_t interrupted = 0;

/// From now on, the first Ctrl-C or request to terminate only sets `interrupted`. A second ends the
/// program.
inline void catch_interrupts() {
  for (const int number : {SIGINT, SIGTERM}) {
    std::signal(number, [](int received) {
      interrupted = received;
      std::signal(received, SIG_DFL);
#ifdef SIGPIPE
      // Ctrl-C also ends whatever reads this program's output.
      std::signal(SIGPIPE, SIG_IGN);
#endif
    });
  }
}

/// Standard input, which an interrupt ends after its last whole line.
class InterruptibleInput : public std::streambuf {
  int_type underflow() override {
    bytes_.erase(0, given_);
    given_ = 0;
    while (given_ == 0 && interrupted == 0 && !ended_) {
      if (detail::platform::await_input(200)) read_more();
    }
    setg(bytes_.data(), bytes_.data(), bytes_.data() + given_);
    return given_ > 0 ? traits_type::to_int_type(bytes_[0]) : traits_type::eof();
  }

  void read_more() {
    std::array<char, 1 << 14> piece{};
    const auto got = detail::platform::read_some(0, piece.data(), piece.size());
    if (got < 0 && (errno == EINTR || errno == EAGAIN)) return;
    ended_ = got <= 0;
    bytes_.append(piece.data(), ended_ ? 0 : got);
    const bool all = (ended_ && interrupted == 0) || std::ssize(bytes_) > detail::limits::line.most;
    given_ = all ? bytes_.size() : bytes_.rfind('\n') + 1;
  }

  std::string bytes_;
  /// How many of them the reader may have.
  std::size_t given_ = 0;
  bool ended_ = false;
};

}  // namespace harnn::cli
