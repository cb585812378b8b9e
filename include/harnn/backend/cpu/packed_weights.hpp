#pragma once

#include <atomic>
#include <cstddef>
#include <cstring>
#include <memory>

#include <harnn/core/tensor.hpp>

namespace harnn::detail::cpu {

/// Memory for kernels, which only ever grows.
class Block {
 public:
  void* reserve(std::size_t bytes) {
    bytes += Memory::alignment;
    if (bytes > capacity_) {
      capacity_ = 0;
      data_.reset();
      data_ = allocate<std::byte>(bytes);
      // Kernels compute on the lanes past a row's end, and drop the result.
      std::memset(data_.get(), 0, bytes);
      capacity_ = bytes;
    }
    return data_.get();
  }

 private:
  Buffer<std::byte> data_;
  std::size_t capacity_ = 0;
};

/// Frozen weights in the layouts that the kernels read. Threads share them without a lock: this is
/// a list that only grows.
class PackedWeights {
 public:
  struct Key {
    const float* weight;
    Index size;    ///< in floats, when packed
    int form = 0;  ///< tells apart the layouts of one convolution's weights

    bool operator==(const Key&) const = default;
  };

  PackedWeights() = default;
  PackedWeights(const PackedWeights&) = delete;
  PackedWeights& operator=(const PackedWeights&) = delete;
  ~PackedWeights() {
    for (const Entry* entry = newest_; entry != nullptr;) delete std::exchange(entry, entry->next);
  }

  /// Calls `pack(buffer)` if the key is new.
  template <class Pack>
  const float* get(const Key& key, const Pack& pack) {
    for (const Entry* entry = newest_; entry != nullptr; entry = entry->next) {
      if (entry->key == key) return entry->data;
    }
    auto entry = std::make_unique<Entry>();
    entry->key = key;
    entry->data = static_cast<float*>(entry->block.reserve(key.size * sizeof(float)));
    pack(entry->data);
    while (!newest_.compare_exchange_weak(entry->next, entry.get())) {
    }
    return entry.release()->data;
  }

 private:
  struct Entry {
    Key key{};
    Block block;
    float* data = nullptr;
    Entry* next = nullptr;
  };

  std::atomic<Entry*> newest_ = nullptr;
};

}  // namespace harnn::detail::cpu
