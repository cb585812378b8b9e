#pragma once

#include <algorithm>
#include <array>
#include <charconv>
#include <initializer_list>
#include <optional>
#include <string>
#include <string_view>
#include <type_traits>
#include <vector>

#include <harnn/core/from_chars.hpp>
#include <harnn/core/utf8.hpp>

namespace harnn::detail {

/// Appends text, a number (shortest exact form, in any locale), a path, or anything with
/// `to_string`.
template <class T>
void append(std::string& out, const T& value) {
  if constexpr (std::is_same_v<T, char>) {
    out += value;
  } else if constexpr (std::is_same_v<T, bool>) {
    out += value ? "true" : "false";
  } else if constexpr (std::is_arithmetic_v<T>) {
    std::array<char, 32> digits{};
    out.append(digits.data(),
               std::to_chars(digits.data(), digits.data() + digits.size(), value).ptr);
  } else if constexpr (std::is_convertible_v<const T&, std::string_view>) {
    out += std::string_view(value);
  } else if constexpr (requires { out += value.native(); }) {
    out += value.native();
  } else if constexpr (requires { value.native(); }) {
    // On Windows a path is UTF-16, and may have either kind of slash.
    for (const char8_t unit : value.generic_u8string()) out += static_cast<char>(unit);
  } else {
    out += to_string(value);
  }
}

/// A reference to one piece of a message, which costs nothing unless the message is built.
class Piece {
 public:
  explicit Piece(const char* literal)
      : value_(literal),
        append_([](std::string& out, const void* text) { out += static_cast<const char*>(text); }) {
  }
  template <class T>
    requires(!std::is_convertible_v<const T&, const char*>)
  explicit Piece(const T& value)
      : value_(&value), append_([](std::string& out, const void* erased) {
          append(out, *static_cast<const T*>(erased));
        }) {}

  void append_to(std::string& out) const { append_(out, value_); }

 private:
  const void* value_;
  void (*append_)(std::string&, const void*);
};

[[gnu::noinline]] inline std::string concatenate(std::initializer_list<Piece> pieces) {
  std::string out;
  for (const Piece& piece : pieces) piece.append_to(out);
  return out;
}

template <class... Pieces>
[[gnu::noinline]] std::string text(const Pieces&... pieces) {
  return concatenate({Piece(pieces)...});
}

template <class Range>
[[gnu::noinline]] std::string join(const Range& items, std::string_view separator = ", ") {
  std::string out;
  bool first = true;
  for (const auto& item : items) {
    if (!first) out += separator;
    append(out, item);
    first = false;
  }
  return out;
}

[[gnu::noinline]] inline std::string fixed(double value, int decimals) {
  std::array<char, 400> digits{};
  char* const begin = digits.data();
  return {
      begin,
      std::to_chars(begin, begin + digits.size(), value, std::chars_format::fixed, decimals).ptr};
}

/// 3965522 becomes "3,965,522".
inline std::string grouped(long long count) {
  std::string digits = text(count);
  for (auto at = std::ssize(digits) - 3; at > 0; at -= 3) digits.insert(at, 1, ',');
  return digits;
}

[[gnu::noinline]] inline std::string pad_left(std::string value, std::size_t width) {
  return value.insert(0, width - std::min(width, count_characters(value)), ' ');
}

[[gnu::noinline]] inline std::string pad_right(std::string value, std::size_t width) {
  return value.append(width - std::min(width, count_characters(value)), ' ');
}

constexpr bool is_digit(char c) { return c >= '0' && c <= '9'; }
constexpr bool is_upper(char c) { return c >= 'A' && c <= 'Z'; }
constexpr bool is_lower(char c) { return c >= 'a' && c <= 'z'; }
constexpr bool is_letter(char c) { return is_upper(c) || is_lower(c); }
constexpr bool is_space(char c) { return c == ' ' || c == '\t' || c == '\r' || c == '\n'; }

constexpr std::string_view trim(std::string_view value) {
  while (!value.empty() && is_space(value.front())) value.remove_prefix(1);
  while (!value.empty() && is_space(value.back())) value.remove_suffix(1);
  return value;
}

[[gnu::noinline]] inline std::string lower(std::string_view value) {
  std::string out(value);
  for (char& c : out) c = is_upper(c) ? static_cast<char>(c - 'A' + 'a') : c;
  return out;
}

inline std::vector<std::string_view> split(std::string_view value, char separator) {
  std::vector<std::string_view> parts;
  for (auto end = value.find(separator); end != std::string_view::npos;
       end = value.find(separator)) {
    parts.push_back(value.substr(0, end));
    value.remove_prefix(end + 1);
  }
  parts.push_back(value);
  return parts;
}

/// The runs of letters or of digits in a name, in lower case: "accX (g)" gives acc, x, g.
inline std::vector<std::string> words(std::string_view name) {
  std::vector<std::string> found;
  char previous = ' ';
  for (const char c : name) {
    if (is_letter(c) || is_digit(c)) {
      const bool continues = is_digit(c)
                                 ? is_digit(previous)
                                 : is_upper(previous) || (is_lower(previous) && is_lower(c));
      if (!continues) found.emplace_back();
      found.back() += lower({&c, 1});
    }
    previous = c;
  }
  return found;
}

[[gnu::noinline]] inline bool is_one_of(std::string_view value,
                                        std::initializer_list<std::string_view> choices) {
  return std::ranges::find(choices, value) != choices.end();
}

/// The number that the whole of `value` spells, if it spells one.
template <class T>
std::optional<T> parse(std::string_view value) {
  if (value.size() > 1 && value[0] == '+' && value[1] != '-') value.remove_prefix(1);
  T number{};
  const auto [end, error] = number_from_chars(value.data(), value.data() + value.size(), number);
  if (error != std::errc{} || end != value.data() + value.size()) return std::nullopt;
  return number;
}

/// Orders names as people do: "subject2" before "subject10".
inline bool natural_less(std::string_view left, std::string_view right) {
  const auto key = [](std::string_view name) {
    std::string padded;
    while (!name.empty()) {
      const auto digits = std::ranges::find_if_not(name, is_digit) - name.begin();
      padded +=
          digits > 0 ? pad_left(std::string(name.substr(0, digits)), 24) : std::string(1, name[0]);
      name.remove_prefix(digits > 0 ? digits : 1);
    }
    return padded;
  };
  return key(left) < key(right);
}

}  // namespace harnn::detail
