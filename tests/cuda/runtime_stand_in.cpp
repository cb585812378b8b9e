#include <cstring>
#include <deque>
#include <map>
#include <memory>
#include <sanitizer/asan_interface.h>
#include <set>
#include <sys/mman.h>
#include <utility>
#include <vector>

#include "blocks.hpp"
#include "stand_ins.hpp"

// NOLINTBEGIN(readability-identifier-naming): CUDA chose these names.

struct CUgraph_st {
  std::vector<std::function<void()>> work;
  /// Something that capture forbids was done during it.
  bool invalidated = false;
};

struct CUgraphExec_st {
  std::shared_ptr<const std::vector<std::function<void()>>> work;
};

struct CUstream_st {
  int device = 0;
  std::deque<std::function<void()>> queued;
  long finished = 0;

  long submitted() const { return finished + static_cast<long>(queued.size()); }
};

/// A place in a stream's work.
struct CUevent_st {
  cudaStream_t stream = nullptr;
  long place = 0;
  /// The clock when that place was reached.
  std::shared_ptr<float> time{};
};

namespace harnn::test::gpu {
namespace {

constexpr std::size_t capacity = std::size_t{1} << 29U;
constexpr int devices = 2;
constexpr std::size_t guard = 256;

struct Allocation {
  std::size_t bytes;
  int device;
};
using Blocks = std::map<const char*, Allocation>;

thread_local int current_device = 0;

struct Gpu {
  char* memory = static_cast<char*>(
      mmap(nullptr, capacity, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0));
  Blocks blocks;
  Blocks pinned;
  std::set<cudaStream_t> streams;
  cudaError_t last_error = cudaSuccess;
  /// A kernel has faulted.
  bool faulted = false;
  cudaStream_t capturing = nullptr;
  cudaGraph_t captured = nullptr;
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
  return start + bytes <= block->first + block->second.bytes &&
         (block->second.device == current_device || block->second.device < 0);
}

void run_until(const CUevent_st& event) {
  if (!the_gpu().streams.contains(event.stream) || event.stream->finished >= event.place) return;
  const Working working;
  while (event.stream->finished < event.place) {
    event.stream->queued.front()();
    event.stream->queued.pop_front();
    ++event.stream->finished;
  }
}

void drain() {
  for (cudaStream_t stream : the_gpu().streams) run_until({stream, stream->submitted()});
}

/// Whether a capture is under way, which a call that it forbids then invalidates.
bool breaks_capture() {
  if (the_gpu().captured == nullptr) return false;
  the_gpu().captured->invalidated = true;
  failure(cudaErrorStreamCaptureUnsupported);
  return true;
}

cudaError_t push(cudaStream_t stream, std::function<void()> work, bool at_once = false) {
  if (stream == nullptr || stream->device != current_device)
    return failure(cudaErrorInvalidResourceHandle);
  if (is_capturing(stream)) {
    the_gpu().captured->work.push_back(std::move(work));
    return cudaSuccess;
  }
  stream->queued.push_back(std::move(work));
  if (at_once || state().schedule == Schedule::early) run_until({stream, stream->submitted()});
  return cudaSuccess;
}

}  // namespace

State& state() {
  static State shared;
  return shared;
}

bool owns(const void* first, std::size_t bytes) { return within(the_gpu().blocks, first, bytes); }

bool is_capturing(cudaStream_t stream) {
  return stream != nullptr && stream == the_gpu().capturing;
}

cudaError_t failure(cudaError_t error) { return the_gpu().last_error = error; }

cudaError_t enqueue(cudaStream_t stream, std::function<void()> work) {
  if (!is_capturing(stream)) ++state().launches;
  return push(stream, std::move(work));
}

void launch(unsigned blocks, unsigned threads, cudaStream_t stream, std::function<void()> kernel) {
  if (blocks == 0 || threads == 0 || threads > 1024) {
    failure(cudaErrorInvalidConfiguration);
    return;
  }
  enqueue(stream, [=, body = std::move(kernel)] {
    if (!run_blocks(blocks, threads, body)) the_gpu().faulted = true;
  });
}

}  // namespace harnn::test::gpu

using namespace harnn::test::gpu;

cudaError_t cudaGetLastError() { return std::exchange(the_gpu().last_error, cudaSuccess); }
const char* cudaGetErrorString(cudaError_t /*error*/) { return "the stand-in refused the call"; }

cudaError_t cudaGetDeviceCount(int* count) {
  *count = state().presence == cudaSuccess ? devices : 0;
  return state().presence;
}

cudaError_t cudaGetDevice(int* device) {
  *device = current_device;
  return cudaSuccess;
}

cudaError_t cudaSetDevice(int device) {
  if (device < 0 || device >= devices) return failure(cudaErrorInvalidDevice);
  current_device = device;
  return cudaSuccess;
}

cudaError_t cudaFuncGetAttributes(cudaFuncAttributes* /*attr*/, const void* /*func*/) {
  return state().capability >= 75 ? cudaSuccess : failure(cudaErrorNoKernelImageForDevice);
}

cudaError_t cudaGetDeviceProperties(cudaDeviceProp* prop, int /*device*/) {
  *prop = {};
  std::strncpy(prop->name, "stand-in", sizeof prop->name);
  prop->major = state().capability / 10;
  prop->minor = state().capability % 10;
  // So few that small batches take both forms of the LSTM's kernels.
  prop->multiProcessorCount = 1;
  return cudaSuccess;
}

/// Blocks are full of NaN, and apart by poisoned guards.
cudaError_t cudaMalloc(void** devPtr, std::size_t size) {
  Gpu& gpu = the_gpu();
  *devPtr = nullptr;
  if (breaks_capture()) return cudaErrorStreamCaptureUnsupported;
  if (size == 0) return cudaSuccess;
  std::size_t offset = guard;
  for (const auto& [start, allocation] : gpu.blocks) {
    if (gpu.memory + offset + size + guard <= start) break;
    offset = (start - gpu.memory + allocation.bytes + (2 * guard) - 1) / guard * guard;
  }
  if (size > capacity || offset + size + guard > capacity)
    return failure(cudaErrorMemoryAllocation);
  char* const block = gpu.memory + offset;
  ASAN_POISON_MEMORY_REGION(block - guard, size + (2 * guard));
  ASAN_UNPOISON_MEMORY_REGION(block, size);
  const Working working;
  // A library's large workspace is never read here, and filling it would take most of the time.
  *devPtr = std::memset(block, 0xFF, std::min<std::size_t>(size, 4 << 20));
  gpu.blocks[block] = {size, current_device};
  ++state().allocations;
  ++state().alive;
  return cudaSuccess;
}

cudaError_t cudaFree(void* devPtr) {
  if (breaks_capture()) return cudaErrorStreamCaptureUnsupported;
  drain();
  const auto block = the_gpu().blocks.find(static_cast<char*>(devPtr));
  if (block == the_gpu().blocks.end()) return failure(cudaErrorInvalidValue);
  ASAN_POISON_MEMORY_REGION(block->first, block->second.bytes);
  the_gpu().blocks.erase(block);
  --state().alive;
  return cudaSuccess;
}

cudaError_t cudaHostAlloc(void** pHost, std::size_t size, unsigned /*flags*/) {
  if (breaks_capture()) return cudaErrorStreamCaptureUnsupported;
  *pHost = new char[size];
  the_gpu().pinned[static_cast<char*>(*pHost)] = {size, -1};
  ++state().allocations;
  ++state().alive;
  return cudaSuccess;
}

cudaError_t cudaFreeHost(void* ptr) {
  if (breaks_capture()) return cudaErrorStreamCaptureUnsupported;
  drain();
  if (the_gpu().pinned.erase(static_cast<char*>(ptr)) == 0) return failure(cudaErrorInvalidValue);
  delete[] static_cast<char*>(ptr);
  --state().alive;
  return cudaSuccess;
}

/// A copy that names its direction takes pinned host memory only, since any other would make the
/// host wait.
cudaError_t cudaMemcpyAsync(void* dst, const void* src, std::size_t count, cudaMemcpyKind kind,
                            cudaStream_t stream) {
  const auto work = [=] { std::memmove(dst, src, count); };
  const bool to_gpu = owns(dst, count);
  const bool from_gpu = owns(src, count);
  if (kind == cudaMemcpyDeviceToDevice && to_gpu && from_gpu) return enqueue(stream, work);
  // A graph would keep the host's address, and not what is there now.
  if (is_capturing(stream) && breaks_capture()) return cudaErrorStreamCaptureUnsupported;
  if (kind == cudaMemcpyHostToDevice && to_gpu && within(the_gpu().pinned, src, count)) {
    ++state().pinned_uploads;
    return push(stream, work, state().schedule == Schedule::early_uploads);
  }
  const bool download =
      kind == cudaMemcpyDeviceToHost && from_gpu && within(the_gpu().pinned, dst, count);
  const bool any = kind == cudaMemcpyDefault && (to_gpu || from_gpu || count == 0);
  return download || any ? push(stream, work) : failure(cudaErrorInvalidValue);
}

cudaError_t cudaMemsetAsync(void* devPtr, int value, std::size_t count, cudaStream_t stream) {
  if (!owns(devPtr, count)) return failure(cudaErrorInvalidValue);
  return enqueue(stream, [=] { std::memset(devPtr, value, count); });
}

/// Only streams that the legacy stream does not hold up.
cudaError_t cudaStreamCreateWithFlags(cudaStream_t* pStream, unsigned flags) {
  if (flags != cudaStreamNonBlocking) return failure(cudaErrorInvalidValue);
  create<CUstream_st, cudaError_t>(pStream);
  (*pStream)->device = current_device;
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
  if (is_capturing(stream) && breaks_capture()) return cudaErrorStreamCaptureIsolation;
  return push(stream, [place = *event] { run_until(place); });
}

cudaError_t cudaEventCreateWithFlags(cudaEvent_t* event, unsigned /*flags*/) {
  return create<CUevent_st, cudaError_t>(event);
}
cudaError_t cudaEventDestroy(cudaEvent_t event) { return destroy<CUevent_st, cudaError_t>(event); }

cudaError_t cudaEventRecord(cudaEvent_t event, cudaStream_t stream) {
  if (is_capturing(stream) && breaks_capture()) return cudaErrorStreamCaptureUnsupported;
  const auto time = std::make_shared<float>();
  const cudaError_t status = push(stream, [time] { *time = state().clock; });
  *event = {stream, stream->submitted(), time};
  return status;
}

cudaError_t cudaEventElapsedTime(float* ms, cudaEvent_t start, cudaEvent_t end) {
  if (cudaEventQuery(end) != cudaSuccess) return cudaErrorNotReady;
  *ms = *end->time - *start->time;
  return cudaSuccess;
}

cudaError_t cudaEventQuery(cudaEvent_t event) {
  if (breaks_capture()) return cudaErrorStreamCaptureUnsupported;
  return !the_gpu().streams.contains(event->stream) || event->stream->finished >= event->place
             ? cudaSuccess
             : failure(cudaErrorNotReady);
}

cudaError_t cudaEventSynchronize(cudaEvent_t event) {
  if (breaks_capture()) return cudaErrorStreamCaptureUnsupported;
  ++state().waits;
  run_until(*event);
  return std::exchange(the_gpu().faulted, false) ? failure(cudaErrorLaunchFailure) : cudaSuccess;
}

cudaError_t cudaStreamBeginCapture(cudaStream_t stream, cudaStreamCaptureMode mode) {
  // The global mode would make other threads' calls fail.
  if (stream == nullptr || mode != cudaStreamCaptureModeThreadLocal ||
      the_gpu().captured != nullptr)
    return failure(cudaErrorIllegalState);
  the_gpu().capturing = stream;
  return create<CUgraph_st, cudaError_t>(&the_gpu().captured);
}

cudaError_t cudaStreamEndCapture(cudaStream_t stream, cudaGraph_t* pGraph) {
  if (!is_capturing(stream)) return failure(cudaErrorIllegalState);
  the_gpu().capturing = nullptr;
  *pGraph = std::exchange(the_gpu().captured, nullptr);
  if (!(*pGraph)->invalidated) return cudaSuccess;
  cudaGraphDestroy(std::exchange(*pGraph, nullptr));
  return failure(cudaErrorStreamCaptureInvalidated);
}

cudaError_t cudaGraphDestroy(cudaGraph_t graph) { return destroy<CUgraph_st, cudaError_t>(graph); }

cudaError_t cudaGraphInstantiateWithFlags(cudaGraphExec_t* pGraphExec, cudaGraph_t graph,
                                          unsigned long long /*flags*/) {
  create<CUgraphExec_st, cudaError_t>(pGraphExec);
  (*pGraphExec)->work = std::make_shared<const std::vector<std::function<void()>>>(graph->work);
  return cudaSuccess;
}

cudaError_t cudaGraphExecDestroy(cudaGraphExec_t graphExec) {
  return destroy<CUgraphExec_st, cudaError_t>(graphExec);
}

cudaError_t cudaGraphLaunch(cudaGraphExec_t graphExec, cudaStream_t stream) {
  ++state().graph_launches;
  state().graph_size = static_cast<long>(graphExec->work->size());
  return push(stream, [all = graphExec->work] {
    for (const auto& work : *all) work();
  });
}

// NOLINTEND(readability-identifier-naming)
