#pragma once

#include <array>
#include <cstdint>
#include <span>
#include <string_view>
#include <vector>

namespace harnn::detail {

/// The CRC-32 of zlib and PNG, fed in pieces.
class Checksum {
 public:
  Checksum& add(std::string_view bytes) {
    static const auto table = [] {
      std::array<std::uint32_t, 256> entries{};
      for (std::uint32_t byte = 0; byte < entries.size(); ++byte) {
        std::uint32_t entry = byte;
        for (int bit = 0; bit < 8; ++bit) entry = (entry >> 1U) ^ ((entry & 1U) * 0xEDB88320U);
        entries[byte] = entry;
      }
      return entries;
    }();
    for (const char byte : bytes) {
      state_ = table[(state_ ^ static_cast<unsigned char>(byte)) & 0xFFU] ^ (state_ >> 8U);
    }
    return *this;
  }

  std::uint32_t value() const { return ~state_; }

 private:
  std::uint32_t state_ = 0xFFFFFFFF;
};

/// A few hashes by which the samples of a recording are known again. data/fingerprints.hpp makes
/// them.
using Fingerprint = std::vector<std::uint64_t>;

template <class T>
std::string_view bytes_of(std::span<T> values) {
  return {reinterpret_cast<const char*>(values.data()), values.size_bytes()};
}

}  // namespace harnn::detail
