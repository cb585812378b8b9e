#pragma once

#include <array>

#include "memory.hpp"

namespace harnn::detail::cuda {

/// Sends host data through pinned memory on a stream of its own, so that it crosses the bus while
/// earlier work is still computing.
class Uploader {
 public:
  explicit Uploader(const Memory& device)
      : slots_{{{Scratch(device)},
                {Scratch(device)},
                {Scratch(device)},
                {Scratch(device)},
                {Scratch(device)},
                {Scratch(device)}}} {}

  /// `from` may change as soon as this returns. Later work in `compute` sees the data at `to`.
  void send(const float* from, float* to, Index count, cudaStream_t compute) {
    if (count > largest_) {
      // Any slot may get any upload, so all grow together and a warm step never allocates.
      check(cudaStreamSynchronize(compute), "waiting for the GPU");
      for (Slot& slot : slots_) {
        slot.pinned.reserve(count);
        slot.landing.reserve(count);
      }
      largest_ = count;
    }
    Slot& slot = slots_[next_++ % slots_.size()];
    if (cudaEventQuery(slot.used) != cudaSuccess) {
      cudaGetLastError();
      check(cudaEventSynchronize(slot.used), "waiting for an earlier upload");
    }
    const std::size_t bytes = count * sizeof(float);
    float* const pinned = slot.pinned.reserve(count);
    float* const landing = slot.landing.reserve(count);
    std::memcpy(pinned, from, bytes);
    // It lands beside `to`, which queued work may still be using.
    check(cudaMemcpyAsync(landing, pinned, bytes, cudaMemcpyHostToDevice, stream_), "an upload");
    check(cudaEventRecord(slot.landed, stream_), "an upload");
    check(cudaStreamWaitEvent(compute, slot.landed, 0), "an upload");
    check(cudaMemcpyAsync(to, landing, bytes, cudaMemcpyDeviceToDevice, compute), "an upload");
    check(cudaEventRecord(slot.used, compute), "an upload");
  }

 private:
  struct Slot {
    Scratch landing;
    Scratch pinned{pinned_memory};
    Event landed{unsigned{cudaEventDisableTiming}};
    Event used{unsigned{cudaEventDisableTiming}};
  };

  Stream stream_{unsigned{cudaStreamNonBlocking}};
  /// The inputs and the small values of three steps, since the loss is read one step late.
  std::array<Slot, 6> slots_;
  std::size_t next_ = 0;
  Index largest_ = 0;
};

}  // namespace harnn::detail::cuda
