#pragma once

#include <cstddef>
#include <string>
#include <string_view>

namespace harnn::detail {

/// The bytes of the UTF-8 character that starts `text`, or 0 if they are not one.
constexpr std::size_t utf8_length(std::string_view text) {
  const auto byte = [&](std::size_t i) { return static_cast<unsigned char>(text[i]); };
  const unsigned char lead = byte(0);
  if (lead < 0x80) return 1;
  const std::size_t length = 2 + std::size_t{lead >= 0xE0} + std::size_t{lead >= 0xF0};
  if (lead < 0xC2 || lead > 0xF4 || text.size() < length) return 0;
  for (std::size_t i = 1; i < length; ++i) {
    if ((byte(i) & 0xC0U) != 0x80) return 0;
  }
  const bool overlong = (lead == 0xE0 && byte(1) < 0xA0) || (lead == 0xF0 && byte(1) < 0x90);
  const bool out_of_range = (lead == 0xED && byte(1) > 0x9F) || (lead == 0xF4 && byte(1) > 0x8F);
  return overlong || out_of_range ? 0 : length;
}

constexpr bool is_continuation_byte(char byte) {
  return (static_cast<unsigned char>(byte) & 0xC0U) == 0x80;
}

inline void append_utf8(std::string& out, char32_t code) {
  const unsigned more =
      unsigned{code >= 0x80} + unsigned{code >= 0x800} + unsigned{code >= 0x10000};
  out += static_cast<char>((more == 0 ? 0 : 0xFF80U >> more) | (code >> (6 * more)));
  for (unsigned k = more; k > 0; --k)
    out += static_cast<char>(0x80U | ((code >> (6 * (k - 1))) & 0x3FU));
}

constexpr std::size_t count_characters(std::string_view text) {
  std::size_t count = 0;
  for (const char byte : text) count += is_continuation_byte(byte) ? 0 : 1;
  return count;
}

/// The start of `text`, at most `bytes` long, and never cut inside a character.
constexpr std::string_view utf8_prefix(std::string_view text, std::size_t bytes) {
  while (bytes > 0 && bytes < text.size() && is_continuation_byte(text[bytes])) --bytes;
  return text.substr(0, bytes);
}

/// Moves a terminal's cursor to the start of its line, and erases that line.
inline constexpr const char* erase_line = "\r\x1b[K";

/// `text` with the control characters that a terminal would obey written out, as in "\u001b". Tabs
/// and line feeds stay. That spelling is also valid inside a JSON string.
inline std::string printable(std::string_view text) {
  std::string out;
  for (std::size_t i = 0; i < text.size(); ++i) {
    const auto byte = [&](std::size_t at) { return static_cast<unsigned char>(text[at]); };
    const bool c1 = byte(i) == 0xC2 && i + 1 < text.size() && (byte(i + 1) & 0xE0U) == 0x80;
    if (c1) ++i;
    if (c1 || byte(i) == 0x7F || (byte(i) < ' ' && byte(i) != '\n' && byte(i) != '\t')) {
      constexpr std::string_view hex = "0123456789abcdef";
      out.append("\\u00").append(1, hex[byte(i) / 16]).append(1, hex[byte(i) % 16]);
    } else {
      out += text[i];
    }
  }
  return out;
}

}  // namespace harnn::detail
