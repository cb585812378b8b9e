#include <algorithm>
#include <boost/context/fiber.hpp>
#include <numeric>
#include <random>
#include <span>
#include <string_view>
#include <vector>

#include "blocks.hpp"
#include "stand_ins.hpp"

namespace harnn::test::gpu {
namespace {

using boost::context::fiber;
using boost::context::stack_context;

constexpr unsigned warp_size = 32;

/// Keeps the stacks of fibres that have ended.
struct StackPool {
  static constexpr std::size_t size = std::size_t{1} << 16U;

  static std::vector<char*>& spare() {
    static auto* const stacks = new std::vector<char*>();
    return *stacks;
  }
  static stack_context allocate() {
    if (spare().empty()) spare().push_back(new char[size]);
    stack_context stack;
    stack.size = size;
    stack.sp = spare().back() + size;
    spare().pop_back();
    return stack;
  }
  static void deallocate(const stack_context& stack) {
    spare().push_back(static_cast<char*>(stack.sp) - size);
  }
};

enum class Status : std::uint8_t { ready, at_barrier, at_shuffle, ended };

struct Thread {
  fiber suspended;
  Status status = Status::ready;
  int line = 0;
  int barriers = 0;
  float given = 0;
  int offset = 0;
  float received = 0;
};

class Block {
 public:
  Block(unsigned threads, const std::function<void()>& kernel)
      : threads_(threads), kernel_(kernel) {
    order_.resize(threads);
    std::iota(order_.begin(), order_.end(), 0U);
  }

  bool run() {
    for (Thread& thread : threads_) thread = {};
    shared_ = std::vector<std::byte>();
    std::ranges::shuffle(order_, random());
    for (started_ = 0; started_ < order_.size();) start_fibre();
    while (!all_are(threads_, Status::ended)) {
      if (!release_warps() && !release_block()) return abandon();
      std::ranges::shuffle(order_, random());
      for (const unsigned index : order_) {
        if (threads_[index].status == Status::ready) resume(index);
      }
    }
    return true;
  }

  Thread& own() { return threads_[threadIdx.x]; }

  void wait(Status status, int line) {
    if (abandoned_) return;
    own().status = status;
    own().line = line;
    scheduler_ = std::move(scheduler_).resume();
  }

  void* shared(std::size_t bytes) {
    if (shared_.empty()) shared_.assign(bytes, std::byte{0xFF});
    return shared_.data();
  }

  static std::minstd_rand& random() {
    static std::minstd_rand generator(1);  // NOLINT(cert-msc*): the tests must repeat
    return generator;
  }

 private:
  /// A thread that never waits leaves its fibre to the next, so that a plain kernel needs only one.
  void start_fibre() {
    fiber fresh(std::allocator_arg, StackPool(), [this](fiber&& caller) {
      scheduler_ = std::move(caller);
      for (bool waited = false; !waited && started_ < order_.size();) {
        threadIdx.x = order_[started_++];
        kernel_();
        waited = own().line != 0;
        own().status = Status::ended;
      }
      return std::move(scheduler_);
    });
    fresh = std::move(fresh).resume();
    own().suspended = std::move(fresh);
  }

  void resume(unsigned index) {
    threadIdx.x = index;
    threads_[index].suspended = std::move(threads_[index].suspended).resume();
  }

  static bool all_are(std::span<const Thread> threads, Status status) {
    return std::ranges::all_of(threads, [&](const Thread& thread) {
      return thread.status == status && (status == Status::ended || thread.line == threads[0].line);
    });
  }

  bool release_warps() {
    bool any = false;
    for (std::size_t first = 0; first + warp_size <= threads_.size(); first += warp_size) {
      const std::span<Thread> warp = std::span(threads_).subspan(first, warp_size);
      if (!all_are(warp, Status::at_shuffle)) continue;
      for (unsigned lane = 0; lane < warp_size; ++lane) {
        warp[lane].received = warp[lane ^ static_cast<unsigned>(warp[lane].offset)].given;
        warp[lane].status = Status::ready;
      }
      any = true;
    }
    return any;
  }

  bool release_block() {
    if (!all_are(threads_, Status::at_barrier)) return false;
    for (Thread& thread : threads_) thread.status = Status::ready;
    return true;
  }

  /// Lets the waiting threads run to their ends.
  bool abandon() {
    abandoned_ = true;
    for (const unsigned index : order_) {
      if (threads_[index].status != Status::ended) resume(index);
    }
    return false;
  }

  std::vector<Thread> threads_;
  const std::function<void()>& kernel_;
  std::vector<unsigned> order_;
  std::size_t started_ = 0;
  fiber scheduler_;
  std::vector<std::byte> shared_;
  bool abandoned_ = false;
};

Block* running = nullptr;

}  // namespace

bool run_blocks(unsigned blocks, unsigned threads, const std::function<void()>& kernel) {
  gridDim = blocks;
  blockDim = threads;
  std::vector<unsigned> order(blocks);
  std::iota(order.begin(), order.end(), 0U);
  std::ranges::shuffle(order, Block::random());
  Block block(threads, kernel);
  running = &block;
  const bool converged = std::ranges::all_of(order, [&](unsigned index) {
    blockIdx.x = index;
    return block.run();
  });
  running = nullptr;
  return converged;
}

void barrier(int line, const char* file) {
  const int place = 1 + (running->own().barriers++ % 2);
  if (place != state().skipped_barrier || !std::string_view(file).ends_with("persistent_lstm.cu"))
    running->wait(Status::at_barrier, line);
}

float shuffle_xor(unsigned mask, float value, int offset, int line) {
  running->own().given = value;
  running->own().offset = offset % static_cast<int>(warp_size);
  // Only whole warps are supported. With any other mask, no two lanes meet.
  running->wait(Status::at_shuffle, mask == ~0U ? line : -1 - static_cast<int>(threadIdx.x));
  return running->own().received;
}

void* shared_memory(std::size_t bytes) { return running->shared(bytes); }

}  // namespace harnn::test::gpu
