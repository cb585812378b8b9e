#pragma once

#include <ostream>

#include <harnn/core/utf8.hpp>

namespace harnn::cli {

/// While it lives, control characters that are written to a stream are spelt out. Labels and names
/// come from files, and an escape sequence in one could otherwise take over the terminal.
class SafeOutput : std::streambuf {
 public:
  explicit SafeOutput(std::ostream& stream) : stream_(stream), target_(stream.rdbuf(this)) {}
  ~SafeOutput() override { stream_.rdbuf(target_); }
  SafeOutput(const SafeOutput&) = delete;
  SafeOutput& operator=(const SafeOutput&) = delete;

 private:
  std::streamsize xsputn(const char* bytes, std::streamsize count) override {
    std::string_view rest(bytes, count);
    std::string out;
    // A progress bar starts with this, which does no more than erase its own line.
    if (rest.starts_with(detail::erase_line)) out = detail::erase_line;
    rest.remove_prefix(out.size());
    out += detail::printable(rest);
    return target_->sputn(out.data(), std::ssize(out)) == std::ssize(out) ? count : 0;
  }

  int_type overflow(int_type character) override {
    const char byte = traits_type::to_char_type(character);
    const bool done = character == traits_type::eof() || xsputn(&byte, 1) == 1;
    return done ? traits_type::not_eof(character) : traits_type::eof();
  }

  int sync() override { return target_->pubsync(); }

  std::ostream& stream_;
  std::streambuf* target_;
};

}  // namespace harnn::cli
