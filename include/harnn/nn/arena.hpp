#pragma once

#include <algorithm>
#include <cstddef>
#include <utility>
#include <vector>

#include <harnn/core/tensor.hpp>

namespace harnn {
namespace detail {

/// Reference-counted blocks, each placed in the lowest gap that fits. A pass that repeats gets the
/// same places, so once the arena has grown to a pass's high-water mark, that pass allocates
/// nothing.
class Arena {
 public:
  explicit Arena(const Memory& memory) : memory_(&memory) {}

  struct Lease {
    Index offset;
    void* data;
  };

  Lease acquire(Index bytes) {
    bytes = round_up(std::max<Index>(bytes, 1), Memory::alignment);
    Index offset = 0;
    auto next = blocks_.begin();
    for (; next != blocks_.end() && next->offset - offset < bytes; ++next) {
      offset = next->offset + next->bytes;
    }
    Block block{.offset = offset, .bytes = bytes, .owners = 1, .overflow = {}};
    if (offset + bytes > capacity_) block.overflow = allocate<std::byte>(bytes, *memory_);
    void* const data = block.overflow ? block.overflow.get() : data_.get() + offset;
    high_water_ = std::max(high_water_, offset + bytes);
    blocks_.insert(next, std::move(block));
    return {.offset = offset, .data = data};
  }

  void retain(Index offset) { ++find(offset)->owners; }
  bool shared(Index offset) { return find(offset)->owners > 1; }
  void release(Index offset) {
    const auto block = find(offset);
    if (--block->owners == 0) blocks_.erase(block);
  }

  /// Grows to the high-water mark, if no block is in use.
  void settle() {
    if (!blocks_.empty() || high_water_ <= capacity_) return;
    capacity_ = 0;
    data_.reset();
    data_ = allocate<std::byte>(high_water_, *memory_);
    capacity_ = high_water_;
  }

  const Memory& memory() const { return *memory_; }

 private:
  struct Block {
    Index offset;
    Index bytes;
    int owners;
    Buffer<std::byte> overflow;  ///< stands in for a place past the capacity
  };

  [[gnu::noinline]] std::vector<Block>::iterator find(Index offset) {
    return std::ranges::lower_bound(blocks_, offset, {}, &Block::offset);
  }

  const Memory* memory_;
  Buffer<std::byte> data_;
  Index capacity_ = 0;
  Index high_water_ = 0;
  std::vector<Block> blocks_;
};

}  // namespace detail

/// A tensor that flows between layers: a view that keeps its place in the workspace until the last
/// copy goes. Copies share their elements.
template <class T>
class Activation : public View<T> {
 public:
  Activation() = default;
  Activation(detail::Arena& arena, const Shape& shape)
      : Activation(arena, arena.acquire(shape.elements() * Index{sizeof(T)}), shape) {}

  Activation(const Activation& other)
      : View<T>(other), arena_(other.arena_), offset_(other.offset_) {
    if (arena_ != nullptr) arena_->retain(offset_);
  }
  Activation(Activation&& other) noexcept { swap(other); }
  Activation& operator=(Activation other) noexcept {
    swap(other);
    return *this;
  }
  [[gnu::noinline]] ~Activation() {
    if (arena_ != nullptr) arena_->release(offset_);
  }

  /// Whether another copy would see a change to the elements.
  bool shared() const { return arena_ != nullptr && arena_->shared(offset_); }

  /// The same elements under another shape.
  Activation as(const Shape& shape) const {
    Activation result = *this;
    static_cast<View<T>&>(result) = this->reshaped(shape);
    return result;
  }

 private:
  Activation(detail::Arena& arena, const detail::Arena::Lease& lease, const Shape& shape)
      : View<T>(static_cast<T*>(lease.data), shape, arena.memory()),
        arena_(&arena),
        offset_(lease.offset) {}

  [[gnu::noinline]] void swap(Activation& other) noexcept {
    std::swap<View<T>>(*this, other);
    std::swap(arena_, other.arena_);
    std::swap(offset_, other.offset_);
  }

  detail::Arena* arena_ = nullptr;
  Index offset_ = 0;
};

}  // namespace harnn
