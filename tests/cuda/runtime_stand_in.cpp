#include <cstring>
#include <deque>
#include <map>
#include <sanitizer/asan_interface.h>
#include <set>
#include <sys/mman.h>
#include <utility>

#include "stand_ins.hpp"

// NOLINTBEGIN(readability-identifier-naming): CUDA chose these names.

struct CUstream_st {
  bool blocking = true;
  std::deque<std::function<void()>> queued;
  long finished = 0;

  long submitted() const { return finished + static_cast<long>(queued.size()); }
};

/// A place in a stream's work.
struct CUevent_st {
  cudaStream_t stream = nullptr;
  long place = 0;
};

namespace harnn::test::gpu {
namespace {

constexpr std::size_t capacity = std::size_t{1} << 28U;
constexpr std::size_t guard = 256;

using Blocks = std::map<const char*, std::size_t>;

struct Gpu {
  char* memory = static_cast<char*>(
      mmap(nullptr, capacity, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0));
  Blocks blocks;
  Blocks pinned;
  std::set<cudaStream_t> streams;
  cudaError_t last_error = cudaSuccess;
  int working = 0;
};

Gpu& the_gpu() {
  static Gpu gpu;
  return gpu;
}

/// Opens device memory while it lives.
class Working {
 public:
  Working() {
    if (the_gpu().working++ == 0) mprotect(the_gpu().memory, capacity, PROT_READ | PROT_WRITE);
  }
  Working(const Working&) = delete;
  Working& operator=(const Working&) = delete;
  ~Working() {
    if (--the_gpu().working == 0) mprotect(the_gpu().memory, capacity, PROT_NONE);
  }
};

bool within(const Blocks& blocks, const void* first, std::size_t bytes) {
  const auto* const start = static_cast<const char*>(first);
  auto block = blocks.upper_bound(start);
  if (block == blocks.begin()) return false;
  --block;
  return start + bytes <= block->first + block->second;
}

void run_until(const CUevent_st& event) {
  const Working working;
  while (the_gpu().streams.contains(event.stream) && event.stream->finished < event.place) {
    event.stream->queued.front()();
    event.stream->queued.pop_front();
    ++event.stream->finished;
  }
}

void drain(bool blocking_only) {
  for (cudaStream_t stream : the_gpu().streams) {
    if (stream->blocking || !blocking_only) run_until({stream, stream->submitted()});
  }
}

cudaError_t failure(cudaError_t error) { return the_gpu().last_error = error; }

bool on_device(const void* pointer) {
  return pointer >= the_gpu().memory && pointer < the_gpu().memory + capacity;
}

}  // namespace

State& state() {
  static State shared;
  return shared;
}

bool owns(const void* first, std::size_t bytes) { return within(the_gpu().blocks, first, bytes); }

void enqueue(cudaStream_t stream, std::function<void()> work) {
  if (stream != nullptr) {
    stream->queued.push_back(std::move(work));
    return;
  }
  const Working working;
  drain(true);
  work();
}

void launch(unsigned blocks, unsigned threads, cudaStream_t stream, std::function<void()> work) {
  if (blocks == 0 || threads == 0 || threads > 1024) {
    failure(cudaErrorInvalidConfiguration);
  } else {
    enqueue(stream, std::move(work));
  }
}

}  // namespace harnn::test::gpu

using namespace harnn::test::gpu;

cudaError_t cudaGetLastError() { return std::exchange(the_gpu().last_error, cudaSuccess); }
const char* cudaGetErrorString(cudaError_t /*error*/) { return "the stand-in refused the call"; }

cudaError_t cudaGetDeviceCount(int* count) {
  *count = state().presence == cudaSuccess ? 1 : 0;
  return state().presence;
}

cudaError_t cudaGetDeviceProperties(cudaDeviceProp* prop, int /*device*/) {
  *prop = {};
  std::strncpy(prop->name, "stand-in", sizeof prop->name);
  return cudaSuccess;
}

/// Blocks are full of NaN, and apart by poisoned guards.
cudaError_t cudaMalloc(void** devPtr, std::size_t size) {
  Gpu& gpu = the_gpu();
  *devPtr = nullptr;
  if (size == 0) return cudaSuccess;
  std::size_t offset = guard;
  for (const auto& [start, bytes] : gpu.blocks) {
    if (gpu.memory + offset + size + guard <= start) break;
    offset = (start - gpu.memory + bytes + (2 * guard) - 1) / guard * guard;
  }
  if (size > capacity || offset + size + guard > capacity)
    return failure(cudaErrorMemoryAllocation);
  char* const block = gpu.memory + offset;
  ASAN_POISON_MEMORY_REGION(block - guard, size + (2 * guard));
  ASAN_UNPOISON_MEMORY_REGION(block, size);
  const Working working;
  *devPtr = std::memset(block, 0xFF, size);
  gpu.blocks[block] = size;
  ++state().allocations;
  ++state().alive;
  return cudaSuccess;
}

cudaError_t cudaFree(void* devPtr) {
  drain(false);
  const auto block = the_gpu().blocks.find(static_cast<char*>(devPtr));
  if (block == the_gpu().blocks.end()) return failure(cudaErrorInvalidValue);
  ASAN_POISON_MEMORY_REGION(block->first, block->second);
  the_gpu().blocks.erase(block);
  --state().alive;
  return cudaSuccess;
}

cudaError_t cudaHostAlloc(void** pHost, std::size_t size, unsigned /*flags*/) {
  *pHost = new char[size];
  the_gpu().pinned[static_cast<char*>(*pHost)] = size;
  ++state().allocations;
  ++state().alive;
  return cudaSuccess;
}

cudaError_t cudaFreeHost(void* ptr) {
  drain(false);
  if (the_gpu().pinned.erase(static_cast<char*>(ptr)) == 0) return failure(cudaErrorInvalidValue);
  delete[] static_cast<char*>(ptr);
  --state().alive;
  return cudaSuccess;
}

cudaError_t cudaMemcpy(void* dst, const void* src, std::size_t count, cudaMemcpyKind kind) {
  if (kind != cudaMemcpyDefault || (on_device(dst) && !owns(dst, count)) ||
      (on_device(src) && !owns(src, count)))
    return failure(cudaErrorInvalidValue);
  ++state().waits;
  enqueue(nullptr, [=] { std::memcpy(dst, src, count); });
  return cudaSuccess;
}

/// From the host it takes pinned memory only, since any other would make the host wait.
cudaError_t cudaMemcpyAsync(void* dst, const void* src, std::size_t count, cudaMemcpyKind kind,
                            cudaStream_t stream) {
  const bool upload = kind == cudaMemcpyHostToDevice && within(the_gpu().pinned, src, count);
  const bool on_the_device = kind == cudaMemcpyDeviceToDevice && owns(src, count);
  if (!owns(dst, count) || (!upload && !on_the_device)) return failure(cudaErrorInvalidValue);
  state().pinned_uploads += upload ? 1 : 0;
  enqueue(stream, [=] { std::memcpy(dst, src, count); });
  return cudaSuccess;
}

cudaError_t cudaMemsetAsync(void* devPtr, int value, std::size_t count, cudaStream_t stream) {
  if (!owns(devPtr, count)) return failure(cudaErrorInvalidValue);
  enqueue(stream, [=] { std::memset(devPtr, value, count); });
  return cudaSuccess;
}

cudaError_t cudaMemset(void* devPtr, int value, std::size_t count) {
  return cudaMemsetAsync(devPtr, value, count, nullptr);
}

cudaError_t cudaStreamCreateWithFlags(cudaStream_t* pStream, unsigned flags) {
  create<CUstream_st, cudaError_t>(pStream);
  (*pStream)->blocking = flags != cudaStreamNonBlocking;
  the_gpu().streams.insert(*pStream);
  return cudaSuccess;
}

cudaError_t cudaStreamDestroy(cudaStream_t stream) {
  run_until({stream, stream->submitted()});
  the_gpu().streams.erase(stream);
  return destroy<CUstream_st, cudaError_t>(stream);
}

cudaError_t cudaStreamSynchronize(cudaStream_t stream) {
  CUevent_st end{stream, stream->submitted()};
  return cudaEventSynchronize(&end);
}

cudaError_t cudaStreamWaitEvent(cudaStream_t stream, cudaEvent_t event, unsigned /*flags*/) {
  enqueue(stream, [place = *event] { run_until(place); });
  return cudaSuccess;
}

cudaError_t cudaEventCreateWithFlags(cudaEvent_t* event, unsigned /*flags*/) {
  return create<CUevent_st, cudaError_t>(event);
}
cudaError_t cudaEventDestroy(cudaEvent_t event) { return destroy<CUevent_st, cudaError_t>(event); }

cudaError_t cudaEventRecord(cudaEvent_t event, cudaStream_t stream) {
  *event = {stream, stream->submitted()};
  return cudaSuccess;
}

cudaError_t cudaEventQuery(cudaEvent_t event) {
  return event->stream == nullptr || event->stream->finished >= event->place
             ? cudaSuccess
             : failure(cudaErrorNotReady);
}

cudaError_t cudaEventSynchronize(cudaEvent_t event) {
  ++state().waits;
  run_until(*event);
  return cudaSuccess;
}

// NOLINTEND(readability-identifier-naming)
