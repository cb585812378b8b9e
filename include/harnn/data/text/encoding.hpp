#pragma once

// Tells which encoding some bytes are in. Link harnn::uchardet to tell legacy encodings apart.

#include <cstring>
#include <memory>

#include <harnn/core/error.hpp>
#include <harnn/core/utf8.hpp>
#include <harnn/data/text/lines.hpp>

#ifdef HARNN_WITH_UCHARDET
#include <uchardet.h>
#endif

namespace harnn::detail {

constexpr bool is_ascii(char c) { return static_cast<unsigned char>(c) < 0x80; }

/// UTF-16 or UTF-32, from the start of a file. Empty for any encoding that extends ASCII.
inline std::string wide_encoding(std::string_view bytes) {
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
  return zeros[0] > (start.size() / 4) + zeros[1] ? "UTF-16BE" : "";
}

/// The characters of some text that are beyond ASCII.
struct Utf8Counts {
  Index valid = 0;
  Index invalid = 0;
};

inline Utf8Counts count_utf8(std::string_view text) {
  Utf8Counts counts;
  while (!text.empty()) {
    std::uint64_t eight = 0x80;
    if (text.size() >= sizeof eight) std::memcpy(&eight, text.data(), sizeof eight);
    const std::size_t length =
        (eight & 0x8080808080808080U) == 0 ? sizeof eight : utf8_length(text);
    counts.valid += length > 1 && length < sizeof eight ? 1 : 0;
    counts.invalid += length == 0 ? 1 : 0;
    text.remove_prefix(std::max<std::size_t>(length, 1));
  }
  return counts;
}

/// The different words of a text that have bytes beyond ASCII.
inline std::vector<std::string_view> words_beyond_ascii(std::string_view text) {
  // No encoding that extends ASCII uses a byte below 0x40 inside a two-byte character.
  const auto parts_words = [](char c) { return static_cast<unsigned char>(c) < 0x40; };
  std::vector<std::string_view> found;
  while (!text.empty() && found.size() < 500) {
    const std::string_view word(text.begin(), std::ranges::find_if(text, parts_words));
    text.remove_prefix(std::min(text.size(), word.size() + 1));
    if (!std::ranges::all_of(word, is_ascii) && std::ranges::count(found, word) == 0)
      found.push_back(word);
  }
  return found;
}

/// Whether a word reads as Western European: a few accents or signs among plain letters. Cyrillic
/// and East Asian words have runs of bytes beyond ASCII, or bytes that Windows-1252 rarely uses.
inline bool looks_western(std::string_view word) {
  constexpr std::string_view usual_below_a0 =
      "\x80\x85\x8A\x8C\x8E\x91\x92\x93\x94\x96\x97\x99\x9A\x9C\x9E";
  Index run = 0;
  for (const char c : word) {
    run = is_ascii(c) ? 0 : run + 1;
    const bool rare = !is_ascii(c) && static_cast<unsigned char>(c) < 0xA0 &&
                      usual_below_a0.find(c) == std::string_view::npos;
    if (rare || run > 2) return false;
  }
  return word.size() == 1 || std::ranges::any_of(word, is_ascii);
}

/// uchardet's name for the encoding of these words. Empty if it cannot tell.
inline std::string ask_uchardet([[maybe_unused]] const std::vector<std::string_view>& words) {
#ifdef HARNN_WITH_UCHARDET
  // It is made for prose, and says nothing of a few words unless they are repeated.
  std::string sample;
  while (sample.size() < 4096) sample += join(words, " ") + ' ';
  const std::unique_ptr<uchardet, void (*)(uchardet_t)> detector(uchardet_new(), uchardet_delete);
  uchardet_handle_data(detector.get(), sample.data(), sample.size());
  uchardet_data_end(detector.get());
  std::string name = uchardet_get_charset(detector.get());
  // Windows saves its own supersets, and its Shift JIS keeps the backslash and the tilde.
  if (name == "SHIFT_JIS") return "CP932";
  if (is_one_of(name, {"UHC", "EUC-KR"})) return "CP949";
  if (name == "MAC-CYRILLIC") return "WINDOWS-1251";
  // Its other answers for so little text are wrong more often than right.
  if (is_one_of(name, {"WINDOWS-1251", "GB18030", "EUC-JP"})) return name;
  // It often takes GBK or CP949 for Big5, in which many characters end in an ASCII byte.
  if (name == "BIG5" && std::ranges::any_of(join(words, ""), is_ascii)) return name;
#endif
  return "";
}

/// The East Asian encoding whose everyday characters these all are, if there are at least four.
/// Hangul takes a part of the range that GBK gives its common characters.
inline std::string by_common_characters(const std::vector<std::string_view>& words) {
  Index count = 0;
  std::array<unsigned char, 2> leads{0xFF, 0};
  unsigned char lowest_trail = 0xFF;
  for (const std::string_view word : words) {
    for (std::size_t i = 0; i < word.size(); ++i) {
      if (is_ascii(word[i])) continue;
      const auto lead = static_cast<unsigned char>(word[i++]);
      leads = {std::min(leads[0], lead), std::max(leads[1], lead)};
      lowest_trail = std::min<unsigned char>(lowest_trail, i < word.size() ? word[i] : 0);
      ++count;
    }
  }
  if (count < 4 || lowest_trail < 0x40) return "";
  if (leads[0] >= 0x81 && leads[1] <= 0x98) return "CP932";
  if (leads[0] < 0xB0 || leads[1] > 0xD7 || lowest_trail < 0xA1) return "";
  return leads[1] <= 0xC8 ? "CP949" : "GB18030";
}

/// The encoding of text that is not valid UTF-8. It is an error if that cannot be told.
inline std::string legacy_encoding(std::string_view text, Index first_line) {
  const std::vector<std::string_view> words = words_beyond_ascii(text);
  const auto other = std::ranges::find_if_not(words, looks_western);
  if (5 * std::ranges::count_if(words, looks_western) >= 4 * std::ssize(words))
    return "Windows-1252";
  std::string name = ask_uchardet(words);
  if (name.empty()) name = by_common_characters(words);
  require(
      !name.empty(), "line ", first_line - 1 + line_at(text, other->data() - text.data()),
      " is neither UTF-8 nor Western European, and there is too little text to tell its encoding; "
      "name it with --encoding, such as Windows-1251, GBK, Shift_JIS or CP949");
  return name;
}

}  // namespace harnn::detail
