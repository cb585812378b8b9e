#pragma once

// From a file's bytes to UTF-8 text whose lines end in LF or CRLF, a piece at a time.

#include <harnn/data/dataset.hpp>
#include <harnn/data/files/gzip.hpp>
#include <harnn/data/text/encoding.hpp>
#include <harnn/data/text/utf8_converter.hpp>

namespace harnn::detail {

/// Whether text starts as a JSON object or list does. A log's "[INFO]" or "[10:00:00]" does not.
inline bool starts_like_json(std::string_view text) {
  text = trim(text.substr(0, 4096));
  if (text.size() < 2 || (text[0] != '{' && text[0] != '[')) return false;
  const char next = trim(text.substr(1))[0];
  if (text[0] == '{') return next == '"' || next == '}';
  const std::string_view line = trim(take_line(text));
  return is_one_of({&next, 1}, {"{", "[", "]", "\""}) ||
         (!contains(line, ":") && (line.ends_with(']') || !contains(line, "]")) &&
          !is_letter(next));
}

/// Removes the escape sequences with which a program colours what it prints to a terminal.
inline void remove_colour_codes(std::string& text) {
  std::size_t kept = text.find("\x1B[");
  if (kept == std::string::npos) return;
  for (std::size_t at = kept; at < text.size(); ++at) {
    const std::size_t end = text.compare(at, 2, "\x1B[") == 0
                                ? text.find_first_not_of("0123456789;", at + 2)
                                : std::string::npos;
    if (end != std::string::npos && text[end] == 'm') {
      at = end;
    } else {
      text[kept++] = text[at];
    }
  }
  text.resize(kept);
}

class TextStream {
 public:
  /// An empty `encoding` is detected.
  TextStream(ByteReader read, const std::string& encoding) : read_(std::move(read)) {
    if (!encoding.empty()) converter_.emplace(encoding);
    fill();
    while (text_.starts_with("\xEF\xBB\xBF")) text_.erase(0, 3);
    for (std::size_t seen = 0;
         !ended_ && text_.find_first_not_of(" \t\r\n", seen) == std::string::npos; fill())
      seen = text_.size();
    json_ = starts_like_json(text_);
  }

  bool is_json() const { return json_; }
  const std::vector<std::string>& notes() const { return notes_; }

  /// Whole lines, unless the text is JSON. Empty at the end.
  std::string next() {
    while (!ended_ && !has_enough()) fill();
    if (!json_) check_lines();
    const std::size_t end = ended_ || json_ ? text_.size() : end_of_rows();
    std::string lines = text_.substr(0, end);
    text_.erase(0, end);
    for (auto at = lines.find('\r'); !json_ && at != std::string::npos; at = lines.find('\r', at)) {
      const auto after = std::min(lines.find_first_not_of('\r', at), lines.size());
      if (lines[after] != '\n') lines.replace(at, after - at, after - at, '\n');
      at = after;
    }
    line_ += line_at(lines, lines.size()) - 1;
    remove_colour_codes(lines);
    return lines;
  }

 private:
  static constexpr std::size_t piece = 1 << 20;

  bool has_enough() const {
    // The layout of a wide table shows only in some dozens of its long lines.
    constexpr Index fewest_lines = 500;
    if (json_) return !text_.empty();
    const bool ends_lines_in_cr =
        text_.size() >= piece / 2 && contains(text_, "\r") && !contains(text_, "\n");
    return std::ssize(text_) > limits::line.most || ends_lines_in_cr ||
           line_at(text_, text_.size()) >= fewest_lines;
  }

  void check_lines() const {
    std::string_view rest = text_;
    for (Index line = line_; std::ssize(rest) > limits::line.most; ++line) {
      const std::size_t length = std::min(rest.find_first_of("\r\n"), rest.size());
      within(text("line ", line), [&] { limits::line.check(static_cast<Index>(length)); });
      rest.remove_prefix(
          std::min(rest.size(), length + (rest.substr(length).starts_with("\r\n") ? 2 : 1)));
    }
  }

  void fill() {
    const std::string more = read_bytes(read_, piece);
    ended_ = more.size() < piece;
    bytes_ += more;
    if (std::exchange(at_start_, false) && !converter_) look_at_start();
    if (!converter_) take_utf8();
    if (converter_) converter_->convert(bytes_, ended_, text_, line_);
    // Loggers pad with zeros, and DOS ends a file with Ctrl-Z. A long run of them shrinks to one.
    const std::size_t padding = text_.find_last_not_of(std::string_view("\0\x1A", 2)) + 1;
    text_.resize(std::min(text_.size(), ended_ ? padding : padding + 1));
  }

  void look_at_start() {
    if (const std::string wide = wide_encoding(bytes_); !wide.empty()) {
      converter_.emplace(wide);
      notes_.push_back("read as " + wide + " (--encoding)");
      return;
    }
    require(!bytes_.starts_with("PK\x03\x04"),
            "this is a zip archive or a spreadsheet, not text; give an archive the ending .zip, "
            "and save a spreadsheet as CSV");
    std::string_view start = std::string_view(bytes_).substr(0, 4096);
    start = start.substr(0, start.find_last_not_of('\0') + 1);
    const auto zero = start.find('\0');
    if (zero == std::string_view::npos) return;
    // Some devices pad the fields of their preamble with zeros.
    const auto control = [](char c) { return c > 0 && c < ' ' && !is_space(c); };
    require(line_at(start, zero) > 1 && std::ranges::none_of(start, control),
            "this is not a text file: line ", line_at(start, zero), " holds a zero byte");
    std::replace(bytes_.begin(), bytes_.begin() + std::ssize(start), '\0', ' ');
  }

  /// Text is taken for UTF-8 until a piece shows otherwise.
  void take_utf8() {
    std::size_t whole = bytes_.size();
    while (!ended_ && whole > 0 && static_cast<unsigned char>(bytes_[whole - 1]) >= 0x40) --whole;
    const std::string_view bytes =
        std::string_view(bytes_).substr(0, whole > 0 ? whole : bytes_.size());
    const Utf8Counts counts = count_utf8(bytes);
    valid_utf8_ += counts.valid;
    if (counts.invalid == 0) {
      text_ += bytes;
      bytes_.erase(0, bytes.size());
    } else if (valid_utf8_ > counts.invalid) {
      // The converter names the line where the damage is.
      converter_.emplace("UTF-8");
    } else {
      start_legacy(bytes);
    }
  }

  void start_legacy(std::string_view bytes) {
    const Index line = line_ - 1 + line_at(text_, text_.size());
    const std::string encoding = legacy_encoding(bytes, line);
    converter_.emplace(encoding);
    std::string word(words_beyond_ascii(bytes).at(0));
    std::string shown;
    Utf8Converter(encoding).convert(word, false, shown,
                                    line - 1 + line_at(bytes, bytes.find(word)));
    notes_.push_back(text(encoding == "Windows-1252" ? "" : warning_prefix, "read as ", encoding,
                          ", which gives '", shown, "'; if that is garbled, use --encoding"));
  }

  /// After the last whole line that does not end inside quotes, if one of the last few does not.
  std::size_t end_of_rows() const {
    const std::string_view all =
        std::string_view(text_).substr(0, text_.find_last_not_of('\r') + 1);
    const char mark = contains(all, "\n") ? '\n' : '\r';
    const std::size_t last = all.rfind(mark) + 1;
    if (last == 0) return text_.size();
    std::size_t end = last;
    for (int back = 0; back < 4 && end > 1; ++back, end = all.rfind(mark, end - 2) + 1) {
      if (std::ranges::count(all.substr(0, end), '"') % 2 == 0) return end;
    }
    return last;
  }

  ByteReader read_;
  /// Read but not yet converted, and converted but not yet given out.
  std::string bytes_;
  std::string text_;
  std::optional<Utf8Converter> converter_;
  Index valid_utf8_ = 0;
  /// The line at which `text_` starts.
  Index line_ = 1;
  bool at_start_ = true;
  bool ended_ = false;
  bool json_ = false;
  std::vector<std::string> notes_;
};

/// All the text of a file, plain or gzip.
inline std::string read_whole_text(const Source& source, const std::string& encoding,
                                   const Limit& limit = {.most = std::numeric_limits<Index>::max(),
                                                         .what = ""}) {
  TextStream stream(open_plain(source), encoding);
  std::string all;
  for (std::string piece; !(piece = stream.next()).empty();) {
    all += piece;
    limit.check(std::ssize(all));
  }
  return all;
}

}  // namespace harnn::detail
