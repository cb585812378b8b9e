#pragma once

// From a file's bytes to UTF-8 text whose lines end in LF or CRLF.

#include <iconv.h>
#include <memory>
#include <string>
#include <vector>
#include <zlib.h>

#include <harnn/core/file.hpp>
#include <harnn/core/limits.hpp>
#include <harnn/core/utf8.hpp>

namespace harnn::detail {

/// Of one or more gzip members.
inline std::string gunzip(std::string compressed) {
  // Small files may inflate more than the limit, since all that they can give is harmless.
  constexpr Index harmless = 64 << 20;
  constexpr std::size_t piece = 1 << 20;
  z_stream stream{};
  require(inflateInit2(&stream, MAX_WBITS + 16) == Z_OK, "zlib could not start");
  const std::unique_ptr<z_stream, int (*)(z_stream*)> guard(&stream, inflateEnd);
  std::string out;
  std::size_t used = 0;
  int status = Z_OK;
  while (status != Z_STREAM_END || compressed.find_first_not_of('\0', used) != std::string::npos) {
    if (status == Z_STREAM_END) inflateReset(&stream);
    const std::size_t offered = std::min(piece, compressed.size() - used);
    out.resize(out.size() + piece);
    stream.next_in = reinterpret_cast<Bytef*>(compressed.data() + used);
    stream.avail_in = static_cast<uInt>(offered);
    stream.next_out = reinterpret_cast<Bytef*>(out.data() + out.size() - piece);
    stream.avail_out = piece;
    status = inflate(&stream, Z_NO_FLUSH);
    require(status == Z_OK || status == Z_STREAM_END, "the gzip data is ",
            status == Z_BUF_ERROR ? "truncated" : "damaged");
    used += offered - stream.avail_in;
    out.resize(out.size() - stream.avail_out);
    if (std::ssize(out) > harmless) limits::inflation.check(static_cast<Index>(out.size() / used));
  }
  return out;
}

inline Index line_at(std::string_view text, std::size_t offset) {
  Index line = 1;
  for (auto at = text.find('\n'); at < offset; at = text.find('\n', at + 1)) ++line;
  return line;
}

inline std::string to_utf8(std::string bytes, const std::string& encoding) {
  iconv_t converter = iconv_open("UTF-8", encoding.c_str());
  require(reinterpret_cast<std::intptr_t>(converter) != -1, "the encoding '", encoding,
          "' is unknown");
  const std::unique_ptr<void, int (*)(iconv_t)> guard(converter, iconv_close);
  std::string out;
  char* from = bytes.data();
  for (std::size_t left = bytes.size(); left > 0;) {
    std::size_t room = left + 16;
    out.resize(out.size() + room);
    char* to = out.data() + out.size() - room;
    const bool failed =
        iconv(converter, &from, &left, &to, &room) == static_cast<std::size_t>(-1) &&
        errno != E2BIG;
    out.resize(out.size() - room);
    if (failed)
      fail("line ", line_at(out, out.size()), " is not valid ", encoding,
           "; name the encoding with --encoding");
  }
  return out;
}

/// Empty for valid UTF-8. Text that is UTF-8 but for a few bytes is named so, and then fails to
/// convert.
inline std::string eight_bit_encoding(std::string_view text) {
  Index wide = 0;
  Index invalid = 0;
  while (!text.empty()) {
    std::uint64_t eight = 0x80;
    if (text.size() >= sizeof eight) std::memcpy(&eight, text.data(), sizeof eight);
    const std::size_t length =
        (eight & 0x8080808080808080U) == 0 ? sizeof eight : utf8_length(text);
    wide += length > 1 && length < sizeof eight ? 1 : 0;
    invalid += length == 0 ? 1 : 0;
    text.remove_prefix(std::max<std::size_t>(length, 1));
  }
  if (invalid == 0) return "";
  return wide > invalid ? "UTF-8" : "Windows-1252";
}

/// Empty for UTF-8.
inline std::string detect_encoding(std::string_view bytes) {
  using namespace std::string_view_literals;
  if (bytes.starts_with("\xFF\xFE\0\0"sv)) return "UTF-32LE";
  if (bytes.starts_with("\0\0\xFE\xFF"sv)) return "UTF-32BE";
  if (bytes.starts_with("\xFF\xFE")) return "UTF-16LE";
  if (bytes.starts_with("\xFE\xFF")) return "UTF-16BE";
  // Without a mark, digits in UTF-16 show as a zero in every other byte.
  const std::string_view start = bytes.substr(0, 4096);
  std::array<std::size_t, 2> zeros{};
  for (std::size_t i = 0; i < start.size(); ++i) zeros[i % 2] += start[i] == '\0' ? 1 : 0;
  if (zeros[1] > (start.size() / 4) + zeros[0]) return "UTF-16LE";
  if (zeros[0] > (start.size() / 4) + zeros[1]) return "UTF-16BE";
  require(!bytes.starts_with("PK\x03\x04"),
          "this is a zip archive or a spreadsheet, not text; unpack it or save it as CSV");
  const auto zero = start.substr(0, start.find_last_not_of('\0') + 1).find('\0');
  require(zero == std::string_view::npos, "this is not a text file: line ", line_at(start, zero),
          " holds a zero byte");
  return eight_bit_encoding(bytes);
}

inline std::string decode(std::string bytes, std::string encoding,
                          std::vector<std::string>& notes) {
  if (bytes.starts_with("\x1F\x8B")) bytes = gunzip(std::move(bytes));
  if (encoding.empty()) {
    encoding = detect_encoding(bytes);
    if (!encoding.empty()) notes.push_back("read as " + encoding + " (--encoding)");
  }
  std::string text = encoding.empty() ? std::move(bytes) : to_utf8(std::move(bytes), encoding);
  while (text.starts_with("\xEF\xBB\xBF")) text.erase(0, 3);
  // Loggers pad with zeros, and DOS ends a file with Ctrl-Z.
  text.resize(text.find_last_not_of(std::string_view("\0\x1A", 2)) + 1);
  for (auto at = text.find('\r'); at != std::string::npos; at = text.find('\r', at)) {
    const auto next = std::min(text.find_first_not_of('\r', at), text.size());
    if (text[next] != '\n') text.replace(at, next - at, next - at, '\n');
    at = next;
  }
  return text;
}

}  // namespace harnn::detail
