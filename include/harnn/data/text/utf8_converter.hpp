#pragma once

// From other encodings to UTF-8. iconv does the work where there is one. Windows has none, so there
// is a fallback for the encodings that Windows programs save.

#include <cerrno>
#include <memory>

#include <harnn/core/optional_libraries.hpp>
#include <harnn/core/utf8.hpp>
#include <harnn/data/text/encoding.hpp>

#ifdef HARNN_HAS_ICONV
#include <iconv.h>
#endif

namespace harnn::detail {

/// `out` is the text before the fault, and starts at `line`.
[[noreturn]] inline void invalid_encoding(const std::string& encoding, const std::string& out,
                                          Index line) {
  fail("line ", line - 1 + line_at(out, out.size()), " is not valid ", encoding,
       "; name the encoding with --encoding");
}

/// Converts UTF-8, UTF-16LE, UTF-16BE and Windows-1252 without a library.
class PlainConverter {
 public:
  explicit PlainConverter(std::string encoding)
      : encoding_(std::move(encoding)), kind_(lower(encoding_)) {
    if (!is_one_of(kind_, {"utf-8", "utf-16le", "utf-16be", "windows-1252"}))
      missing_library("the encoding '" + encoding_ + "'", "iconv", "libc6-dev");
  }

  /// Takes the whole characters off `bytes`, and appends them to `out`, which starts at `line`.
  void convert(std::string& bytes, bool last, std::string& out, Index line) const {
    std::string_view rest = bytes;
    while (!rest.empty()) {
      const std::size_t used = append_character(rest, out);
      // No character has more than four bytes, so fewer may be one that is cut off.
      if (used == 0 && (last || rest.size() >= 4)) invalid_encoding(encoding_, out, line);
      if (used == 0) break;
      rest.remove_prefix(used);
    }
    bytes.erase(0, bytes.size() - rest.size());
  }

 private:
  /// Returns how many bytes the first character has, or 0 if they are not one.
  std::size_t append_character(std::string_view bytes, std::string& out) const {
    if (kind_[0] == 'w') return append_western(static_cast<unsigned char>(bytes[0]), out);
    if (kind_.size() > 5) return append_utf16(bytes, out);
    const std::size_t length = utf8_length(bytes);
    out += bytes.substr(0, length);
    return length;
  }

  static std::size_t append_western(unsigned char byte, std::string& out) {
    // Windows-1252 differs from Latin-1 in these 32 bytes. A space marks an unused one.
    constexpr std::u16string_view from_0x80 =
        u"\u20AC \u201A\u0192\u201E\u2026\u2020\u2021\u02C6\u2030\u0160\u2039\u0152 \u017D "
        u" \u2018\u2019\u201C\u201D\u2022\u2013\u2014\u02DC\u2122\u0161\u203A\u0153 \u017E\u0178";
    const char32_t code = byte >= 0x80 && byte < 0xA0 ? from_0x80[byte - 0x80] : byte;
    if (code == ' ' && byte != ' ') return 0;
    append_utf8(out, code);
    return 1;
  }

  std::size_t append_utf16(std::string_view bytes, std::string& out) const {
    const std::size_t high = kind_[6] == 'l' ? 1 : 0;
    const auto unit = [&](std::size_t at) -> char32_t {
      return (static_cast<unsigned char>(bytes[at + high]) * 256U) +
             static_cast<unsigned char>(bytes[at + 1 - high]);
    };
    if (bytes.size() < 2) return 0;
    if (unit(0) < 0xD800 || unit(0) > 0xDFFF) {
      append_utf8(out, unit(0));
      return 2;
    }
    if (unit(0) > 0xDBFF || bytes.size() < 4 || unit(2) < 0xDC00 || unit(2) > 0xDFFF) return 0;
    append_utf8(out, 0x10000 + ((unit(0) - 0xD800) * 0x400) + (unit(2) - 0xDC00));
    return 4;
  }

  std::string encoding_;
  std::string kind_;
};

#ifdef HARNN_HAS_ICONV
/// Converts to UTF-8 with iconv.
class Utf8Converter {
 public:
  explicit Utf8Converter(std::string encoding) : encoding_(std::move(encoding)) {
    iconv_t opened = iconv_open("UTF-8", encoding_.c_str());
    require(reinterpret_cast<std::intptr_t>(opened) != -1, "the encoding '", encoding_,
            "' is unknown");
    converter_.reset(opened);
  }

  /// Takes the whole characters off `bytes`, and appends them to `out`, which starts at `line`.
  void convert(std::string& bytes, bool last, std::string& out, Index line) const {
    char* from = bytes.data();
    std::size_t left = bytes.size();
    for (int problem = E2BIG; problem == E2BIG;) {
      std::size_t room = left + 16;
      out.resize(out.size() + room);
      char* to = out.data() + out.size() - room;
      problem = iconv(converter_.get(), &from, &left, &to, &room) == static_cast<std::size_t>(-1)
                    ? errno
                    : 0;
      out.resize(out.size() - room);
      if (problem == EILSEQ || (problem == EINVAL && last)) invalid_encoding(encoding_, out, line);
    }
    bytes.erase(0, bytes.size() - left);
  }

 private:
  std::string encoding_;
  std::unique_ptr<std::remove_pointer_t<iconv_t>, int (*)(iconv_t)> converter_{nullptr,
                                                                               iconv_close};
};
#else
using Utf8Converter = PlainConverter;
#endif

}  // namespace harnn::detail
