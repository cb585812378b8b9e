#pragma once

// Parallel loops. How a loop is cut never depends on which threads turn up, or else the cut does
// not show in the result. So results repeat exactly, however busy the machine is.

#include <cstdlib>

#include <harnn/backend/cpu/thread_pool.hpp>
#include <harnn/core/config.hpp>

namespace harnn::detail::cpu {

/// The cores that this process may use. OMP_NUM_THREADS overrides that, because joblib, Slurm and
/// many users set it to share a machine.
inline int default_threads() {
  const char* const setting = std::getenv("OMP_NUM_THREADS");
  const int asked =
      setting != nullptr
          ? static_cast<int>(std::clamp(std::strtol(setting, nullptr, 10), 0L, long{max_threads}))
          : 0;
  return std::min(asked > 0 ? asked : platform::usable_cores(), max_threads);
}

/// A range of a parallel loop's items.
struct Part {
  /// Selects scratch memory. No two parts that run at the same time have the same index.
  int index;
  Index first;
  Index last;

  Index size() const { return last - first; }
};

struct ParallelLoop {
  int threads;
  int pieces;
  Index items;
  Index grain;
  /// Whether a part's index is that of its piece, and not that of its thread.
  bool index_by_piece;
  const void* work;
  void (*call)(const void*, const Part&);

  void run_piece(int piece, int thread) const {
    const platform::FlushDenormals flush;
    const Share own = even_share(divide_up(items, grain), piece, pieces);
    call(work, {.index = index_by_piece ? piece : thread,
                .first = std::min(items, own.first * grain),
                .last = std::min(items, (own.first + own.size) * grain)});
  }

  [[gnu::noinline]] void run() {
    const auto on_pool = [](const void* loop, int piece, int thread) {
      static_cast<const ParallelLoop*>(loop)->run_piece(piece, thread);
    };
    if (pieces > 1 && ThreadPool::shared().try_run({threads, pieces, this, on_pool})) return;
    if (!index_by_piece) pieces = 1;
    for (int piece = 0; piece < pieces; ++piece) run_piece(piece, 0);
  }
};

template <class Work>
void call_work(const void* work, const Part& part) {
  (*static_cast<const Work*>(work))(part);
}

/// For work that keeps a partial sum for each part. Cuts `items` into exactly `parts` even ranges
/// at multiples of `grain`, and calls `work(part)` for each. `work` must not throw.
template <class Work>
void parallel_sums(int parts, Index items, Index grain, const Work& work) {
  ParallelLoop{parts, parts, items, grain, true, &work, call_work<Work>}.run();
}

/// For work whose result does not depend on where `items` is cut. Each of the `threads` may get
/// several parts, cut at multiples of `grain`, or none. `work` must not throw.
template <class Work>
void parallel(int threads, Index items, Index grain, const Work& work, int pieces_per_thread = 4) {
  const Index most = std::max<Index>(divide_up(items, grain), 1);
  const auto pieces = static_cast<int>(std::min<Index>(most, Index{threads} * pieces_per_thread));
  ParallelLoop{std::min(threads, pieces),
               threads > 1 ? pieces : 1,
               items,
               grain,
               false,
               &work,
               call_work<Work>}
      .run();
}

}  // namespace harnn::detail::cpu
