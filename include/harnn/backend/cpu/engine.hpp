#pragma once

#include <algorithm>
#include <cstddef>
#include <vector>

#include <harnn/backend/cpu/kernel_table.hpp>
#include <harnn/backend/cpu/packed_weights.hpp>
#include <harnn/backend/cpu/threads.hpp>

namespace harnn::detail::cpu {

/// A number of multiply-adds, which can be too large for a 32-bit Index.
using Cost = std::int64_t;

/// Scratch memory with a separate stretch for each thread.
template <class T>
struct PerPart {
  T* data;
  Index stride;

  T* operator[](const Part& part) const { return data + (part.index * stride); }
};

/// What the drivers of all operations share: kernels, threads, scratch memory and packed weights.
class Engine {
 public:
  Engine(const Kernels& kernels, int threads) : kernels_(&kernels), threads_(threads) {
    ThreadPool::shared().reserve(threads);
  }

  const Kernels& kernels() const { return *kernels_; }
  int threads() const { return threads_; }

  /// How many threads are worth waking for `items` of about `cost` multiply-adds each.
  int parts(Index items, Cost cost) const {
    constexpr Cost worth_a_thread = 100'000;
    return static_cast<int>(
        std::clamp<Cost>(std::min<Cost>(items, items * cost / worth_a_thread), 1, threads_));
  }

  /// The cost of passing one float through memory, in multiply-adds.
  static constexpr Cost touch = 8;

  /// Calls `work(part)` over `rows` rows of `columns` floats.
  template <class Work>
  void for_rows(Index rows, Index columns, const Work& work) const {
    parallel(parts(rows, columns * touch), rows, 1, work);
  }

  /// Calls `work(part)` over `count` floats, cut between cache lines and dropout groups.
  template <class Work>
  void for_elements(Index count, const Work& work) const {
    parallel(parts(count, touch), count, DropoutMask::group, work);
  }

  /// Starts an operation: the scratch of the one before is handed out again.
  Engine& begin() {
    taken_ = 0;
    return *this;
  }

  /// Room for `count` elements and a vector more, with stale contents.
  template <class T = float>
  [[gnu::noinline]] T* scratch(Index count) {
    if (count < 0 || count > PTRDIFF_MAX / 2 / Index{sizeof(T)}) throw std::bad_alloc();
    if (taken_ == scratch_.size()) scratch_.emplace_back();
    return static_cast<T*>(scratch_[taken_++].reserve(count * sizeof(T)));
  }

  template <class T = float>
  PerPart<T> scratch(int parts, Index count) {
    const Index stride = round_up(count, 16) + 16;
    return {scratch<T>(parts * stride), stride};
  }

  [[gnu::noinline]] PerPart<float> zeros(int parts, Index count) {
    const auto result = scratch(parts, count);
    std::fill_n(result.data, parts * result.stride, 0.0F);
    return result;
  }

  /// result = the sum of the threads' partial results, in a fixed order.
  [[gnu::noinline]] void reduce(const PerPart<float>& partial, int parts, float* result,
                                Index count) const {
    for_elements(count, [&](const Part& part) {
      float* const out = result + part.first;
      std::copy_n(partial.data + part.first, part.size(), out);
      for (int other = 1; other < parts; ++other) {
        add(partial.data + (other * partial.stride) + part.first, out, part.size());
      }
    });
  }

  /// y += x.
  void add(const float* x, float* y, Index count) const {
    const std::array<const float*, 2> terms{x, y};
    static constexpr std::array<float, 2> ones{1, 1};
    kernels_->combine(terms.data(), ones.data(), 2, y, count);
  }

  void freeze_weights() {
    if (!frozen()) packed_ = std::make_shared<PackedWeights>();
  }
  bool frozen() const { return packed_ != nullptr; }
  void share_weights_of(const Engine& other) { packed_ = other.packed_; }

  /// The forward pass's form of a weight, which `pack(buffer)` writes. Frozen weights are packed
  /// once.
  template <class Pack>
  const float* packed(const PackedWeights::Key& key, const Pack& pack) {
    if (frozen()) return packed_->get(key, pack);
    float* const buffer = scratch(key.size);
    pack(buffer);
    return buffer;
  }

 private:
  const Kernels* kernels_;
  int threads_;
  std::vector<Block> scratch_;
  std::size_t taken_ = 0;
  std::shared_ptr<PackedWeights> packed_;
};

}  // namespace harnn::detail::cpu
