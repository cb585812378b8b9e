#pragma once

#include <array>
#include <cmath>
#include <cstdint>
#include <iterator>
#include <numbers>
#include <utility>

#include <harnn/core/config.hpp>

namespace harnn {
namespace detail {

/// Philox4x32-10 (Salmon, Moraes, Dror and Shaw, 2011): random bits as a pure function of a counter
/// and a key, so any thread or device can compute any part of a sequence.
struct Philox {
  using Words = std::array<std::uint32_t, 4>;
  static constexpr int rounds = 10;
  static constexpr std::uint32_t multiplier0 = 0xD2511F53;
  static constexpr std::uint32_t multiplier1 = 0xCD9E8D57;
  static constexpr std::uint32_t key_step0 = 0x9E3779B9;
  static constexpr std::uint32_t key_step1 = 0xBB67AE85;

  static constexpr std::uint32_t low(std::uint64_t value) {
    return static_cast<std::uint32_t>(value);
  }
  static constexpr std::uint32_t high(std::uint64_t value) { return low(value >> 32U); }

  static constexpr Words generate(Words counter, std::uint64_t key) {
    std::uint32_t key0 = low(key);
    std::uint32_t key1 = high(key);
    for (int round = 0; round < rounds; ++round) {
      const std::uint64_t first = std::uint64_t{multiplier0} * counter[0];
      const std::uint64_t second = std::uint64_t{multiplier1} * counter[2];
      counter = {high(second) ^ counter[1] ^ key0, low(second), high(first) ^ counter[3] ^ key1,
                 low(first)};
      key0 += key_step0;
      key1 += key_step1;
    }
    return counter;
  }
};

/// The last word of a counter, which keeps the uses of one seed apart.
enum class Purpose : std::uint8_t {
  user,
  weights,
  dropout,
  shuffle,
  split,
  simulation,
  augmentation,
  replay
};

}  // namespace detail

/// A seeded sequence that, unlike the distributions of <random>, is the same in every standard
/// library. Different streams of one seed are independent.
class Random {
 public:
  explicit Random(std::uint64_t seed, Index stream = 0,
                  detail::Purpose purpose = detail::Purpose::user)
      : seed_(seed), stream_(static_cast<std::uint32_t>(stream)), purpose_(purpose) {}

  /// In [0, 1).
  double uniform() {
    using detail::Philox;
    const auto words = Philox::generate(
        {Philox::low(drawn_), Philox::high(drawn_), stream_, static_cast<std::uint32_t>(purpose_)},
        seed_);
    ++drawn_;
    return static_cast<double>((std::uint64_t{words[0]} << 21U) | (words[1] >> 11U)) * 0x1p-53;
  }

  double uniform(double low, double high) { return low + ((high - low) * uniform()); }

  /// Mean 0 and deviation 1, by the Box-Muller transform.
  double normal() {
    const double radius = std::sqrt(-2 * std::log(1 - uniform()));
    return radius * std::cos(2 * std::numbers::pi * uniform());
  }

  /// In [0, bound).
  Index below(Index bound) { return static_cast<Index>(uniform() * static_cast<double>(bound)); }

  template <class Range>
  void shuffle(Range& items) {
    for (Index last = std::ssize(items) - 1; last > 0; --last) {
      std::swap(items[last], items[below(last + 1)]);
    }
  }

 private:
  std::uint64_t seed_;
  std::uint64_t drawn_ = 0;
  std::uint32_t stream_;
  detail::Purpose purpose_;
};

}  // namespace harnn
