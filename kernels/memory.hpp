#pragma once

// The GPUs' memory, and the streams that use it.
//
// Each host thread has a stream of its own on each GPU, for its kernels and its copies alike. So a
// copy comes after the thread's own work, and no thread waits for another's.

#include <array>

#include "resources.hpp"

namespace harnn::detail::cuda {

inline constexpr int most_gpus = 64;

/// Work that the thread has issued, but that is not in its stream yet.
class HeldWork {
 public:
  virtual ~HeldWork() = default;
  virtual void flush() = 0;
};
inline thread_local HeldWork* held_work = nullptr;

/// When a thread ends, its work ends too.
class ThreadStreams {
 public:
  ThreadStreams() = default;
  ThreadStreams(const ThreadStreams&) = delete;
  ThreadStreams& operator=(const ThreadStreams&) = delete;
  ~ThreadStreams() {
    for (const auto& stream : streams_) {
      if (stream) cudaStreamSynchronize(*stream);
    }
  }

  static ThreadStreams& own() {
    static thread_local ThreadStreams streams;
    return streams;
  }

  const std::shared_ptr<const Stream>& on(int gpu) {
    if (!streams_.at(gpu)) {
      const OnDevice current(gpu);
      streams_[gpu] = std::make_shared<const Stream>(unsigned{cudaStreamNonBlocking});
    }
    return streams_[gpu];
  }

  void wait_for_all_but(int gpu) const {
    for (int other = 0; other < most_gpus; ++other) {
      if (other != gpu && streams_[other])
        check(cudaStreamSynchronize(*streams_[other]), "waiting for the GPU");
    }
  }

 private:
  std::array<std::shared_ptr<const Stream>, most_gpus> streams_;
};

/// A copy or a clearing has ended when its call returns.
class DeviceMemory final : public Memory {
 public:
  /// They are never destroyed, so that a static tensor can still free its memory.
  static const DeviceMemory& of(int gpu) {
    static const auto* const all = [] {
      auto* const memories = new std::array<DeviceMemory, most_gpus>();
      for (int i = 0; i < most_gpus; ++i) (*memories)[i].gpu_ = i;
      return memories;
    }();
    return all->at(gpu);
  }

  void* allocate(std::size_t bytes) const override {
    const OnDevice current(gpu_);
    void* block = nullptr;
    check(cudaMalloc(&block, bytes),
          text(grouped(static_cast<Index>(bytes)), " bytes on the GPU").c_str());
    return block;
  }

  void release(void* block, std::size_t /*bytes*/) const noexcept override {
    try {
      if (held_work != nullptr) held_work->flush();
      const OnDevice current(gpu_);
      cudaFree(block);
    } catch (const std::exception& /*error*/) {
      // The held work keeps its failure for its end. Without one, the runtime has shut down.
      cudaFree(block);
    }
  }

  void copy(const void* from, void* to, std::size_t bytes) const override {
    if (held_work != nullptr) held_work->flush();
    // The other side may be on another GPU.
    ThreadStreams::own().wait_for_all_but(gpu_);
    const OnDevice current(gpu_);
    cudaStream_t stream = *ThreadStreams::own().on(gpu_);
    check(cudaMemcpyAsync(to, from, bytes, cudaMemcpyDefault, stream), "a copy");
    check(cudaStreamSynchronize(stream), "a copy");
  }

  void zero(void* block, std::size_t bytes) const override {
    if (bytes == 0) return;
    if (held_work != nullptr) held_work->flush();
    const OnDevice current(gpu_);
    cudaStream_t stream = *ThreadStreams::own().on(gpu_);
    check(cudaMemsetAsync(block, 0, bytes, stream), "clearing memory");
    check(cudaStreamSynchronize(stream), "clearing memory");
  }

 private:
  int gpu_ = 0;
};

/// Host memory that a GPU can reach without the host's help.
class PinnedMemory final : public Memory {
 public:
  void* allocate(std::size_t bytes) const override {
    void* block = nullptr;
    check(cudaHostAlloc(&block, bytes, cudaHostAllocPortable), "a pinned buffer");
    return block;
  }
  void release(void* block, std::size_t /*bytes*/) const noexcept override { cudaFreeHost(block); }
};

inline constinit const PinnedMemory pinned_memory{};

/// A buffer that only grows. If it cannot, it is left empty.
class Scratch {
 public:
  explicit Scratch(const Memory& memory) : memory_(&memory) {}

  Index capacity() const { return capacity_; }

  float* reserve(Index count) {
    if (count > capacity_) {
      capacity_ = 0;
      data_.reset();
      data_ = allocate<float>(count, *memory_);
      capacity_ = count;
    }
    return data_.get();
  }

 private:
  const Memory* memory_;
  Buffer<float> data_;
  Index capacity_ = 0;
};

}  // namespace harnn::detail::cuda
