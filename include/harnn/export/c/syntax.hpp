#pragma once

// Numbers, names and text as C source. Whatever comes from a user's data or model passes through
// here, so that it can never be read as code.

#include <cmath>
#include <span>

#include <harnn/core/config.hpp>
#include <harnn/core/error.hpp>

namespace harnn::detail::c {

inline std::string literal(float value) {
  if (std::isnan(value)) return "NAN";
  if (std::isinf(value)) return value > 0 ? "HUGE_VALF" : "-HUGE_VALF";
  const std::string digits = text(value);
  return digits + (digits.find_first_of(".e") == std::string::npos ? ".0f" : "f");
}
inline std::string literal(std::int32_t value) { return text(value); }
inline std::string literal(std::int8_t value) { return text(int{value}); }

constexpr bool is_printable(char c) { return c >= ' ' && c <= '~'; }

/// Every byte is kept. Those that could end the literal, form a trigraph or depend on the
/// compiler's character set are written in octal.
inline std::string string_literal(std::string_view value) {
  std::string out = "\"";
  for (const char c : value) {
    const auto byte = static_cast<unsigned char>(c);
    out += is_printable(c) && c != '"' && c != '\\' && c != '?'
               ? text(c)
               : text('\\', byte / 64, byte / 8 % 8, byte % 8);
  }
  return out + '"';
}

/// For a comment: characters that could end it, nest one or join two lines become full stops.
inline std::string comment_text(std::string_view value) {
  std::string out(utf8_prefix(value, 200));
  std::ranges::replace_if(
      out, [](char c) { return !is_printable(c) || c == '*' || c == '\\' || c == '?'; }, '.');
  return out;
}

constexpr bool is_word_character(char c) { return is_letter(c) || is_digit(c) || c == '_'; }

/// The start of an identifier, from the first word of a layer's name.
inline std::string identifier(std::string_view layer) {
  std::string out;
  for (const char c : layer.substr(0, std::min<std::size_t>(layer.find(','), 32))) {
    const char lower = is_upper(c) ? static_cast<char>(c - 'A' + 'a') : c;
    out += is_word_character(c) ? lower : '_';
  }
  return !out.empty() && is_letter(out[0]) ? out : "tensor" + out;
}

/// The elements of an initialiser, in lines of at most 100 characters.
template <class T>
std::string initialiser(std::span<const T> values) {
  std::string out = "{";
  std::size_t column = 100;
  for (const T value : values) {
    const std::string item = ' ' + literal(value) + ',';
    if (column + item.size() > 100) {
      out += "\n ";
      column = 1;
    }
    out += item;
    column += item.size();
  }
  return out + "\n}";
}

inline std::string replace_all(std::string source, std::string_view from, std::string_view to) {
  for (auto at = source.find(from); at != std::string::npos; at = source.find(from, at + to.size()))
    source.replace(at, from.size(), to);
  return source;
}

/// Puts two more spaces before each line.
inline std::string indented(const std::string& lines) {
  std::string out;
  for (const char c : lines) {
    if ((out.empty() || out.back() == '\n') && c != '\n') out += "  ";
    out += c;
  }
  return out;
}

inline std::string for_loop(std::string_view variable, Index count, const std::string& body) {
  return text("for (int ", variable, " = 0; ", variable, " < ", count, "; ++", variable, ") {\n",
              indented(body), "}\n");
}

}  // namespace harnn::detail::c
