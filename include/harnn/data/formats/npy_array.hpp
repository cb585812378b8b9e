#pragma once

// NumPy's .npy format: a header that is a Python dictionary, and then the array's bytes.

#include <bit>
#include <cmath>

#include <harnn/data/files/gzip.hpp>
#include <harnn/data/text/decode.hpp>
#include <harnn/data/text/table_text.hpp>

namespace harnn::detail {

inline bool is_npy(std::string_view start) { return start.starts_with("\x93NUMPY"); }

/// A dtype such as "<f4".
class NpyType {
 public:
  explicit NpyType(std::string_view spelled) {
    require(!contains(spelled, "O"),
            "the array holds pickled Python objects; save it with a numeric or string dtype");
    require(spelled.size() > 2, "the dtype ", excerpt(spelled), " is not valid");
    big_endian_ = spelled[0] == '>';
    kind_ = spelled[1];
    size_ = parse<Index>(spelled.substr(2)).value_or(0);
    const bool number = contains("fiub", {&kind_, 1}) && size_ <= 8 &&
                        std::has_single_bit(static_cast<std::size_t>(size_)) &&
                        (kind_ != 'f' || size_ > 1);
    require(number || (contains("US", {&kind_, 1}) && size_ > 0 && size_ <= 1000), "the dtype ",
            excerpt(spelled), " is not read; save the array as floats, integers or strings");
    if (kind_ == 'U') size_ *= 4;
  }

  /// In bytes.
  Index size() const { return size_; }
  bool is_text() const { return kind_ == 'U' || kind_ == 'S'; }

  /// The value as text, which reads back exactly.
  std::string spell(const char* bytes) const {
    if (is_text()) {
      std::string stored(bytes, size_);
      std::string word = kind_ == 'S' ? stored : "";
      if (kind_ == 'U')
        Utf8Converter(big_endian_ ? "UTF-32BE" : "UTF-32LE").convert(stored, true, word, 1);
      return word.substr(0, word.find('\0'));
    }
    std::uint64_t bits = 0;
    for (Index i = 0; i < size_; ++i)
      bits = (bits << 8U) | static_cast<unsigned char>(bytes[big_endian_ ? i : size_ - 1 - i]);
    const auto unused = static_cast<unsigned>(64 - (8 * size_));
    if (kind_ == 'i') return text(static_cast<std::int64_t>(bits << unused) >> unused);
    if (kind_ != 'f') return text(bits);
    if (size_ == 8) return text(std::bit_cast<double>(bits));
    return text(size_ == 4 ? std::bit_cast<float>(static_cast<std::uint32_t>(bits))
                           : from_half(bits));
  }

 private:
  static float from_half(std::uint64_t bits) {
    const auto exponent = static_cast<int>((bits >> 10U) & 31U);
    const auto fraction = static_cast<float>(bits & 1023U);
    if (exponent == 31) return std::numeric_limits<float>::quiet_NaN();
    const float size =
        exponent == 0 ? std::ldexp(fraction, -24) : std::ldexp(1024 + fraction, exponent - 25);
    return (bits & 0x8000U) != 0 ? -size : size;
  }

  char kind_ = 'f';
  Index size_ = 0;
  bool big_endian_ = false;
};

/// An open .npy file, after its header.
struct NpyArray {
  ByteReader read;
  /// One type, or one for each field of a structured array.
  std::vector<NpyType> types;
  /// Those fields' names.
  std::vector<std::string> names;
  std::vector<Index> shape;
  bool fortran_order = false;

  explicit NpyArray(const Source& source) : read(open_plain(source)) {
    const std::string start = take(8);
    require(is_npy(start) && start[6] >= 1 && start[6] <= 3,
            "this is not a .npy file of version 1, 2 or 3");
    const auto length = parse_value<Index>(
        NpyType(start[6] == 1 ? "<u2" : "<u4").spell(take(start[6] == 1 ? 2 : 4).data()));
    limits::npy_header.check(length);
    const std::string header = take(length);
    read_types(after_key(header, "'descr'"));
    fortran_order = after_key(header, "'fortran_order'").starts_with("True");
    const std::string_view sizes = after_key(header, "'shape'");
    require(sizes.starts_with('('), "the .npy header has no shape");
    double values = 1;
    for (const std::string_view size : split(sizes.substr(1, sizes.find(')') - 1), ',')) {
      if (trim(size).empty()) continue;
      shape.push_back(parse_value<Index>(trim(size)));
      if (shape.back() <= 0) throw NoSignal("the array is empty");
      values *= static_cast<double>(shape.back());
    }
    require(values < 1e13, "the shape ", join(shape, " x "), " is too large");
  }

  /// Bytes in one element.
  Index item_size() const {
    Index size = 0;
    for (const NpyType& type : types) size += type.size();
    return size;
  }

  std::string take(Index bytes) const {
    std::string taken = read_bytes(read, bytes);
    require(std::ssize(taken) == bytes, "the .npy file is truncated");
    return taken;
  }

 private:
  static std::string_view after_key(std::string_view header, std::string_view key) {
    const std::size_t colon = header.find(':', std::min(header.rfind(key), header.size()));
    require(colon != std::string_view::npos, "the .npy header has no ", key);
    return trim(header.substr(colon + 1));
  }

  /// '<f4', or [('x', '<f4'), ('y', '<f4')].
  void read_types(std::string_view descr) {
    const bool structured = descr.starts_with('[');
    const auto parts = split(structured ? descr.substr(0, descr.find(")]")) : descr, '\'');
    require(parts.size() > 2 && (!structured || parts.size() % 4 == 1),
            "the .npy header has no valid dtype");
    if (!structured) types.emplace_back(parts[1]);
    for (std::size_t i = 1; structured && i < parts.size(); i += 4) {
      require(!parts[i + 3].starts_with(',') && !contains(parts[i + 1], "["),
              "the array has nested fields; save each value as a field of its own");
      names.emplace_back(parts[i]);
      types.emplace_back(parts[i + 2]);
    }
  }
};

}  // namespace harnn::detail
