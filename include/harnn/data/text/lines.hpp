#pragma once

// Taking text apart by lines and words.

#include <harnn/core/config.hpp>
#include <harnn/core/text.hpp>

namespace harnn::detail {

/// Takes the first line off `text`, without its line end.
inline std::string_view take_line(std::string_view& text) {
  const std::string_view line = text.substr(0, text.find('\n'));
  text.remove_prefix(std::min(text.size(), line.size() + 1));
  return line;
}

/// Takes the first word off `line`. Empty if there is none.
inline std::string_view take_word(std::string_view& line) {
  line = trim(line);
  const std::string_view word(line.begin(), std::ranges::find_if(line, is_space));
  line.remove_prefix(word.size());
  return word;
}

/// A piece of a file, cut to a length that suits a message.
inline std::string excerpt(std::string_view piece) {
  constexpr std::size_t most = 40;
  std::string shown(piece.substr(0, most));
  std::ranges::replace_if(shown, [](char c) { return static_cast<unsigned char>(c) < ' '; }, '?');
  return text('\'', shown, piece.size() > most ? "...'" : "'");
}

/// The number, from 1, of the line that holds the byte at `offset`.
inline Index line_at(std::string_view text, std::size_t offset) {
  Index line = 1;
  for (auto at = text.find('\n'); at < offset; at = text.find('\n', at + 1)) ++line;
  return line;
}

/// Whether a line has more digits than letters, as a row of samples does.
inline bool is_mostly_digits(std::string_view line) {
  return std::ranges::count_if(line, is_digit) > std::ranges::count_if(line, is_letter);
}

inline bool starts_with_any(std::string_view word, std::initializer_list<std::string_view> stems) {
  return std::ranges::any_of(stems, [&](std::string_view stem) { return word.starts_with(stem); });
}

inline bool contains(std::string_view whole, std::string_view part) {
  return whole.find(part) != std::string_view::npos;
}

}  // namespace harnn::detail
