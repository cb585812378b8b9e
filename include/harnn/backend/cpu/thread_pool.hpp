#pragma once

// The threads of the CPU back end. They are made for a machine that other programs use too:
//
// - The calling thread works, and workers help if they get a core in time. Whoever is free claims
//   the next piece, so nobody waits for a thread that has not started.
// - A thread with nothing to do spins for a fraction of a millisecond, and then sleeps.
// - If workers keep losing their cores in the middle of a piece, fewer are woken for a while.

#include <algorithm>
#include <array>
#include <atomic>
#include <new>

#include <harnn/core/platform.hpp>

namespace harnn::detail::cpu {

inline constexpr int max_threads = 1024;
inline constexpr int max_pieces_per_thread = 8;

/// Decides how many workers to leave asleep, from how long the calling thread has had to wait.
class Throttle {
 public:
  /// How many of `wanted` workers to wake at the time `now`, in seconds.
  int workers(int wanted, double now) {
    if (resting_ > 0 && now > last_change_ + rest_) {
      --resting_;
      last_change_ = now;
    }
    return std::max(wanted - resting_, 0);
  }

  /// After its own pieces took `worked` seconds, the caller waited `waited` for `workers` others.
  void record(int workers, double worked, double waited, double now) {
    if (waited < std::max(shortest_stall, worked)) return;
    // One stall alone may be an interrupt, or a virtual machine's host.
    if (now < last_stall_ + stall_window && workers > 0) {
      // If stalls return as soon as a worker does, the next rest is longer.
      rest_ = now < last_change_ + (2 * stall_window) ? std::min(2 * rest_, longest_rest)
                                                      : shortest_rest;
      ++resting_;
      last_change_ = now;
    }
    last_stall_ = now;
  }

 private:
  static constexpr double shortest_stall = 1e-3;
  static constexpr double stall_window = 0.05;
  static constexpr double shortest_rest = 0.1;
  static constexpr double longest_rest = 1.6;

  int resting_ = 0;
  double rest_ = shortest_rest;
  double last_stall_ = -1;
  double last_change_ = -1;
};

/// One pool serves the whole process, and one caller at a time. A second caller does its work
/// alone, since the cores are taken.
class ThreadPool {
 public:
  struct Job {
    int threads;
    /// At most `max_pieces_per_thread` for each thread.
    int pieces;
    const void* context;
    /// `thread` is below `threads`, and is 0 for the caller.
    void (*run)(const void* context, int piece, int thread);
  };

  /// It is never destroyed, because its workers may outlive `main`.
  static ThreadPool& shared() {
    static ThreadPool* const pool = [] {
      platform::call_after_fork([] { new (&shared()) ThreadPool; });
      return new ThreadPool;
    }();
    return *pool;
  }

  /// Starts the workers that a job of that many threads needs, so that the job does not allocate.
  void reserve(int threads) {
    for (int count = started_.load(); count < threads - 1;) {
      if (started_.compare_exchange_weak(count, count + 1))
        platform::start_thread<serve>(&calls_[count++]);
    }
  }

  /// Runs each piece once, and returns when all are done. Returns false, with nothing run, if no
  /// worker is to be had.
  bool try_run(const Job& job) {
    if (in_use_.exchange(true)) return false;
    const double start = platform::monotonic_seconds();
    const int helpers = throttle_.workers(job.threads - 1, start);
    if (helpers > 0) {
      reserve(helpers + 1);
      job_ = job;
      job_.threads = helpers + 1;
      for (int piece = 0; piece < job.pieces; ++piece)
        claimed_[piece].store(false, std::memory_order_relaxed);
      inside_.word = open;
      for (int i = 0; i < helpers; ++i) {
        ++calls_[i].word;
        calls_[i].notify();
      }
      work(0);
      const double done = platform::monotonic_seconds();
      for (std::uint32_t inside = inside_.word &= ~open; inside != 0;)
        inside = inside_.wait_while(inside);
      const double end = platform::monotonic_seconds();
      throttle_.record(helpers, done - start, end - done, end);
    }
    in_use_ = false;
    return helpers > 0;
  }

 private:
  /// A word that one thread waits on, in a cache line of its own.
  struct alignas(platform::cache_line) Signal {
    std::atomic<std::uint32_t> word = 0;
    std::atomic<bool> asleep = false;

    /// Returns the word's new value.
    std::uint32_t wait_while(std::uint32_t value) {
      // This bridges the serial work between two operations, and is far below a time slice.
      constexpr double spin_seconds = 200e-6;
      const double deadline = platform::monotonic_seconds() + spin_seconds;
      for (unsigned turn = 1; word == value; ++turn) {
        platform::pause();
        if (turn % 64 != 0 || platform::monotonic_seconds() < deadline) continue;
        asleep = true;
        platform::sleep_while(word, value);
        asleep = false;
      }
      return word;
    }

    void notify() {
      if (asleep) platform::wake(word);
    }
  };

  /// The bit of `inside_` that says that workers may still join. The rest counts those who have.
  static constexpr std::uint32_t open = 1U << 31U;

  static void serve(void* own) {
    ThreadPool& pool = shared();
    auto* const calls = static_cast<Signal*>(own);
    const auto thread = static_cast<int>(calls - pool.calls_.data()) + 1;
    for (std::uint32_t seen = 0;;) {
      seen = calls->wait_while(seen);
      pool.help(thread);
    }
  }

  void help(int thread) {
    std::uint32_t inside = inside_.word;
    do {
      if ((inside & open) == 0) return;
    } while (!inside_.word.compare_exchange_weak(inside, inside + 1));
    // A worker that comes late may find a later job, with fewer threads.
    if (thread < job_.threads) work(thread);
    // Every change is announced, because the caller sleeps on one particular value.
    if ((--inside_.word & open) == 0) inside_.notify();
  }

  /// Each thread starts on its own range of pieces, whose data is probably in its cache from the
  /// last operation. Then it takes what is left of the others', from their ends.
  void work(int thread) {
    const Job job = job_;
    const auto claim = [&](int piece) {
      const bool won =
          !claimed_[piece].load(std::memory_order_relaxed) && !claimed_[piece].exchange(true);
      if (won) job.run(job.context, piece, thread);
    };
    const int first = job.pieces * thread / job.threads;
    const int end = job.pieces * (thread + 1) / job.threads;
    for (int piece = first; piece < end; ++piece) claim(piece);
    for (int back = 1; back <= job.pieces - (end - first); ++back)
      claim((first - back + job.pieces) % job.pieces);
  }

  std::atomic<bool> in_use_ = false;
  std::atomic<int> started_ = 0;
  Throttle throttle_;
  Job job_{};
  Signal inside_;
  std::array<std::atomic<bool>, std::size_t{max_threads} * max_pieces_per_thread> claimed_{};
  /// For each worker, the number of jobs that it has been called to.
  std::array<Signal, max_threads> calls_{};
};

}  // namespace harnn::detail::cpu
