// Dropout, with Philox evaluated a vector of counters at a time.

struct WideProduct {
  Words high;
  Words low;
};

[[gnu::always_inline]] inline WideProduct multiply_wide(Words a, std::uint32_t b) {
  constexpr std::uint64_t lower = 0xFFFFFFFF;
  const Pairs even = multiply_even(__builtin_bit_cast(Pairs, a), b);
  const Pairs odd = multiply_even(__builtin_bit_cast(Pairs, a) >> 32U, b);
  return {.high = __builtin_bit_cast(Words, (even >> 32U) | (odd & ~lower)),
          .low = __builtin_bit_cast(Words, (even & lower) | (odd << 32U))};
}

/// Elements `first` up to `last` of the tensors at `x` and `y`. `first` and `mask.first` start
/// groups.
inline void dropout(const DropoutMask& mask, const float* x, float* y, Index first, Index last) {
  using Signed [[gnu::vector_size(4 * width)]] = std::int32_t;
  const Vec scale = splat(static_cast<float>(1 / (1 - mask.rate)));
  const auto threshold = static_cast<std::int32_t>(mask.threshold());
  Words lanes{};
  for (int lane = 0; lane < width; ++lane) lanes[lane] = lane;

  for (Index group = first; group < last; group += DropoutMask::group) {
    for (Index start = group; start < group + DropoutMask::lanes; start += width) {
      const Philox::Words counter = mask.counter(mask.first + start);
      Words words[4] = {lanes + counter[0], Words{} + counter[1], Words{} + counter[2],
                        Words{} + counter[3]};
      std::uint32_t key0 = Philox::low(mask.seed);
      std::uint32_t key1 = Philox::high(mask.seed);
      for (int round = 0; round < Philox::rounds; ++round) {
        const WideProduct a = multiply_wide(words[0], Philox::multiplier0);
        const WideProduct b = multiply_wide(words[2], Philox::multiplier1);
        words[0] = b.high ^ words[1] ^ key0;
        words[1] = b.low;
        words[2] = a.high ^ words[3] ^ key1;
        words[3] = a.low;
        key0 += Philox::key_step0;
        key1 += Philox::key_step1;
      }
#pragma GCC unroll 8
      for (int draw = 0; draw < 8; ++draw) {
        const Index i = start + (draw * DropoutMask::lanes);
        if (i >= last) continue;
        const Words bits = draw % 2 == 0 ? words[draw / 2] & 0xFFFFU : words[draw / 2] >> 16U;
        const Vec kept = load(x + i, last - i) * scale;
        store(y + i, __builtin_bit_cast(Signed, bits) >= threshold ? kept : Vec{}, last - i);
      }
    }
  }
}
