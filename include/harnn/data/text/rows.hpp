#pragma once

#include <deque>
#include <string>
#include <vector>

#include <harnn/core/limits.hpp>
#include <harnn/data/text/lines.hpp>

namespace harnn::detail {

/// Without the spaces around it, no-break spaces too.
inline std::string_view trim_field(std::string_view field) {
  constexpr std::string_view no_break = "\xC2\xA0";
  const auto plain = [](char c) { return c > ' ' && c <= '~'; };
  if (!field.empty() && plain(field.front()) && plain(field.back())) return field;
  field = trim(field);
  while (field.starts_with(no_break)) field = trim(field.substr(no_break.size()));
  while (field.ends_with(no_break)) field = trim(field.substr(0, field.size() - no_break.size()));
  return field;
}

/// Cuts text into rows of trimmed, unquoted fields. A space as the separator stands for any run of
/// spaces and tabs.
class Rows {
 public:
  Rows(std::string_view text, char separator, Index first_line = 1)
      : rest_(text), separator_(separator), next_line_(first_line) {}

  /// Moves to the next row. False at the end.
  bool next() {
    if (rest_.empty()) return false;
    fields_.clear();
    if (!unescaped_.empty()) unescaped_.clear();
    line_ = next_line_++;
    start_ = rest_.data();
    std::string_view row = take_line(rest_);
    if (std::ssize(row) > limits::line.most)
      within(text("line ", line_), [&] { limits::line.check(std::ssize(row)); });
    if (const std::size_t end = end_of_first_record(row); end > 0) {
      row = row.substr(0, end);
      rest_ = {row.data() + end, rest_.data() + rest_.size()};
      --next_line_;
    }
    // Some loggers end each row with a semicolon, whatever parts its fields.
    if (separator_ != ';' && trim(row).ends_with(';')) row = row.substr(0, row.rfind(';'));
    split(separator_ == ' ' ? trim(row) : row);
    written_ = std::ssize(fields_);
    while (!fields_.empty() && fields_.back().empty()) fields_.pop_back();
    // A spreadsheet keeps that semicolon as part of the last field.
    if (!fields_.empty() && fields_.back().size() > 1 && fields_.back().ends_with(';'))
      fields_.back().remove_suffix(1);
    return true;
  }

  /// Without empty ones at the end, so a blank row has none. They last until the next row.
  const std::vector<std::string_view>& fields() const { return fields_; }
  std::string_view field(Index column) const {
    return column < std::ssize(fields_) ? fields_[column] : std::string_view();
  }
  /// How many fields the row has, with the empty ones at its end.
  Index written() const { return written_; }
  Index line() const { return line_; }
  Index next_line() const { return next_line_; }
  /// The row as it stands in the text, with its line end.
  std::string_view source() const { return {start_, rest_.data()}; }

 private:
  bool parts(char c) const { return c == separator_ || (separator_ == ' ' && c == '\t'); }

  /// Where records end in a semicolon, a line may hold several. Returns the place after the first
  /// of them, or 0 if there is only one.
  std::size_t end_of_first_record(std::string_view row) const {
    const std::size_t mark =
        separator_ == ';' || separator_ == ' ' ? std::string_view::npos : row.find(';');
    if (mark == std::string_view::npos) return 0;
    const std::string_view first = row.substr(0, mark);
    const std::string_view second = row.substr(mark + 1, row.find(';', mark + 1) - mark - 1);
    const auto separators = std::ranges::count(first, separator_);
    const bool alike = separators >= 2 && std::ranges::count(second, separator_) >= 2 &&
                       std::abs(separators - std::ranges::count(second, separator_)) <= 1;
    return alike && !contains(first, "\"") && std::ranges::any_of(first, is_digit) ? mark + 1 : 0;
  }

  const char* next_separator(const char* at, const char* end) const {
    if (separator_ == ' ') return std::find_if(at, end, [&](char c) { return parts(c); });
    const void* const found = std::memchr(at, separator_, end - at);
    return found != nullptr ? static_cast<const char*>(found) : end;
  }

  void split(std::string_view row) {
    const char* at = row.data();
    const char* end = at + row.size();
    while (true) {
      while (at != end && (*at == ' ' || (*at == '\t' && separator_ == ' '))) ++at;
      const bool quoted = at != end && (*at == '"' || *at == '\'') && take_quoted(at, end);
      const char* const begin = at;
      at = next_separator(at, end);
      if (!quoted) fields_.push_back(trim_field({begin, at}));
      if (std::ssize(fields_) > limits::columns.most)
        within(text("line ", line_), [&] { limits::columns.check(std::ssize(fields_)); });
      if (at++ == end) return;
    }
  }

  /// Adds the quoted field at `at`, and moves past it, and past further lines if it spans them.
  /// False if the quote is not closed where a field may end; it is then an ordinary character.
  bool take_quoted(const char*& at, const char*& end) {
    // Far enough for a heading or a remark. A stray quote must not swallow rows of data.
    constexpr Index most_lines = 3;
    const char quote = *at;
    const char* const text_end = rest_.data() + rest_.size();
    Index lines = 0;
    const char* close = at + 1;
    for (; close != text_end; ++close) {
      if (*close == '\n' && (quote == '\'' || ++lines > most_lines)) return false;
      if (*close != quote) continue;
      if (close + 1 == text_end || close[1] != quote) break;
      ++close;
    }
    if (close == text_end) return false;
    const char* after = close + 1;
    while (after != text_end && *after == ' ' && separator_ != ' ') ++after;
    if (after != text_end && after != end && !parts(*after) && *after != '\r' && *after != '\n')
      return false;

    std::string_view inside(at + 1, close);
    if (inside.find(quote) != std::string_view::npos) {
      std::string& plain = unescaped_.emplace_back();
      for (std::size_t i = 0; i < inside.size(); i += inside[i] == quote ? 2 : 1)
        plain += inside[i];
      inside = plain;
    }
    fields_.push_back(trim_field(inside));
    at = after;
    if (lines > 0) {
      rest_ = {after, text_end};
      end = after + take_line(rest_).size();
      next_line_ += lines;
    }
    end = std::max(end, at);
    return true;
  }

  std::string_view rest_;
  char separator_;
  Index next_line_;
  Index line_ = 0;
  Index written_ = 0;
  const char* start_ = nullptr;
  std::vector<std::string_view> fields_;
  std::deque<std::string> unescaped_;
};

}  // namespace harnn::detail
