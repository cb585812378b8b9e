#pragma once

#include <vector>

#include <harnn/core/config.hpp>
#include <harnn/core/error.hpp>

namespace harnn {

/// Algorithm 1 of Jiang and Yin (2015): an order of `signals` signals, counted from 0, in which
/// each is next to every other. From each signal it moves to the next one round that it has not
/// been beside.
///
/// With an even count that walk gets stuck with pairs left over. It then jumps to the next signal
/// that still lacks a neighbour, and goes on.
inline std::vector<Index> signal_order(Index signals) {
  detail::require(signals >= 1 && signals <= 256, "a signal image takes 1 to 256 signals, got ",
                  signals);
  std::vector<bool> paired(signals * signals);
  const auto next_unpaired = [&](Index from) {
    for (Index to = (from + 1) % signals; to != from; to = (to + 1) % signals) {
      if (!paired[(from * signals) + to]) return to;
    }
    return Index{-1};
  };
  std::vector<Index> order{0};
  while (true) {
    const Index from = order.back();
    Index to = next_unpaired(from);
    for (Index jump = 1; to < 0 && jump < signals; ++jump) {
      if (next_unpaired((from + jump) % signals) >= 0) to = (from + jump) % signals;
    }
    if (to < 0) return order;
    paired[(from * signals) + to] = paired[(to * signals) + from] = true;
    order.push_back(to);
  }
}

}  // namespace harnn
