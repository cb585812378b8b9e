#pragma once

// Numbers as people and spreadsheets write them.

#include <array>
#include <cmath>
#include <optional>

#include <harnn/core/text.hpp>

namespace harnn::detail {

/// With a point or a comma as the decimal mark, the other may group thousands.
enum class Decimal : std::uint8_t { point, comma, either };

inline bool is_missing(std::string_view field) {
  return field.size() <= 8 &&
         is_one_of(lower(field), {"", "nan", "-nan", "na", "n/a", "#n/a", "null", "none", "nil",
                                  "?", "-", "--", "\xE2\x80\x94", "\xE2\x80\x93"});
}

/// Whether `digits` is like 1,234 or 12,345,678, with `mark` for the comma.
inline bool is_grouped(std::string_view digits, char mark) {
  if (digits.starts_with('-') || digits.starts_with('+')) digits.remove_prefix(1);
  if (digits.size() < 5 || digits.size() % 4 == 0 || digits[0] == '0') return false;
  for (std::size_t i = 0; i < digits.size(); ++i) {
    if ((digits.size() - i) % 4 == 0 ? digits[i] != mark : !is_digit(digits[i])) return false;
  }
  return true;
}

using NumberBuffer = std::array<char, 64>;

/// Copies a field with a plain minus in front, and a plain space for each mark that only ever
/// groups. Returns its length.
inline std::size_t respell(std::string_view field, NumberBuffer& buffer) {
  static constexpr std::array<std::pair<std::string_view, char>, 5> typeset{{{"\xE2\x88\x92", '-'},
                                                                             {"\xC2\xA0", ' '},
                                                                             {"\xE2\x80\xAF", ' '},
                                                                             {"\xE2\x80\x99", ' '},
                                                                             {"'", ' '}}};
  std::size_t size = 0;
  // An accountant's negative: (1.5) or 1.5-.
  const bool bracketed = field.starts_with('(') && field.ends_with(')');
  if (field.size() > 1 && (bracketed || field.ends_with('-'))) {
    field = field.substr(bracketed ? 1 : 0, field.size() - (bracketed ? 2 : 1));
    buffer[size++] = '-';
  }
  while (!field.empty()) {
    // The full-width forms of ASCII, from U+FF01 on, as East Asian keyboards type them.
    if (field.size() >= 3 && field.starts_with("\xEF\xBC")) {
      buffer[size++] = static_cast<char>(static_cast<unsigned char>(field[2]) - 0x60);
      field.remove_prefix(3);
      continue;
    }
    const auto known = std::ranges::find_if(
        typeset, [&](const auto& mark) { return field.starts_with(mark.first); });
    buffer[size++] = known != typeset.end() ? known->second : field[0];
    field.remove_prefix(known != typeset.end() ? known->first.size() : 1);
  }
  return size;
}

/// For what `from_chars` does not read: a decimal comma, grouped thousands, another minus.
[[gnu::noinline]] inline std::optional<double> parse_local_number(std::string_view field,
                                                                  Decimal decimal) {
  NumberBuffer buffer{};
  if (field.size() > buffer.size()) return std::nullopt;
  const std::size_t size = respell(field, buffer);
  const std::string_view spelled(buffer.data(), size);
  char mark = decimal == Decimal::comma ? ',' : '.';
  if (decimal == Decimal::either)
    mark = spelled.rfind(',') + 1 > spelled.rfind('.') + 1 ? ',' : '.';
  const std::size_t whole = std::min(spelled.find(mark), size);
  const char other = mark == ',' ? '.' : ',';
  const bool grouped =
      is_grouped(spelled.substr(0, whole), other) || is_grouped(spelled.substr(0, whole), ' ');
  std::size_t kept = 0;
  for (std::size_t i = 0; i < size; ++i) {
    const bool groups = buffer[i] == other || buffer[i] == ' ';
    if (groups && (!grouped || i > whole)) return std::nullopt;
    if (!groups) buffer[kept++] = i == whole ? '.' : buffer[i];
  }
  return parse<double>({buffer.data(), kept});
}

/// Up to 15 digits around `mark`, as nearly every field is. The digits and the power of ten are
/// then both exact in a double, so their quotient is the correctly rounded value.
inline std::optional<double> parse_short_number(std::string_view field, char mark) {
  static constexpr std::array powers{1e0, 1e1, 1e2,  1e3,  1e4,  1e5,  1e6,  1e7,
                                     1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15};
  if (field.empty() || field.size() > 15 || !is_digit(field.back())) return std::nullopt;
  const bool negative = field[0] == '-';
  std::int64_t digits = 0;
  std::size_t at = negative ? 1 : 0;
  for (; at < field.size() && is_digit(field[at]); ++at) digits = (10 * digits) + (field[at] - '0');
  at += at < field.size() && field[at] == mark ? 1 : 0;
  const std::size_t decimals = field.size() - at;
  for (; at < field.size(); ++at) {
    if (!is_digit(field[at])) return std::nullopt;
    digits = (10 * digits) + (field[at] - '0');
  }
  return std::copysign(static_cast<double>(digits) / powers[decimals], negative ? -1.0 : 1.0);
}

inline std::optional<double> parse_number(std::string_view field, Decimal decimal) {
  if (const auto plain = parse_short_number(field, decimal == Decimal::comma ? ',' : '.'))
    return plain;
  if (decimal != Decimal::comma) {
    if (const auto plain = parse<double>(field)) return plain;
  }
  return parse_local_number(field, decimal);
}

/// Gathers what a file's numbers show of its decimal mark.
class DecimalEvidence {
 public:
  void add(std::string_view field) {
    if (!parse_number(field, Decimal::either)) {
      // Only grouping repeats a mark.
      point_ = point_ || is_grouped(field, ',');
      comma_ = comma_ || is_grouped(field, '.');
      return;
    }
    const auto last = field.find_last_of(".,");
    if (last == std::string_view::npos) return;
    const bool is_comma = field[last] == ',';
    if (!is_grouped(field, field[last])) {
      (is_comma ? comma_ : point_) = true;
    } else if (is_comma) {
      doubtful_comma_ = field;
    } else {
      doubtful_point_ = field;
    }
  }

  /// Empty if every mark could as well group thousands, as in 1,234.
  std::optional<Decimal> verdict(char separator) const {
    if (point_ && comma_) return Decimal::either;
    if (point_ || comma_) return point_ ? Decimal::point : Decimal::comma;
    if (doubtful_comma_.empty()) return Decimal::point;
    return separator == ';' && doubtful_point_.empty() ? std::optional(Decimal::comma)
                                                       : std::nullopt;
  }

  /// A number that would be read another way under the other mark, if there is one.
  const std::string& doubtful(Decimal decimal) const {
    return decimal == Decimal::comma ? doubtful_point_ : doubtful_comma_;
  }

 private:
  bool point_ = false;
  bool comma_ = false;
  std::string doubtful_comma_;
  std::string doubtful_point_;
};

}  // namespace harnn::detail
