/// Does 12 independent multiply-adds of vectors per round, to measure the processor's ceiling.
inline float peak(Index rounds) {
  Vec sums[12];
#pragma GCC unroll 12
  for (int i = 0; i < 12; ++i) sums[i] = splat(static_cast<float>(i + rounds));
  for (Index round = 0; round < rounds; ++round) {
#pragma GCC unroll 12
    for (Vec& sum : sums) sum = fma(0.999F, sum, splat(1));
  }
  Vec total{};
#pragma GCC unroll 12
  for (const Vec& sum : sums) total += sum;
  return sum_lanes(total);
}
