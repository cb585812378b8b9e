#pragma once

// Puts a back end's calls into a stream, and replays those that repeat as a CUDA graph.
//
// The layers' host code runs at every step. Between `begin` and `end` its calls are only noted,
// with their arguments, as a path in a tree of all sequences seen so far. A sequence is launched
// call by call the first time, captured the second time, and replayed from then on. A step that
// differs in any argument takes another path, so a graph can never be stale.

#include <exception>
#include <tuple>
#include <vector>

#include "kernels.hpp"
#include "uploader.hpp"

namespace harnn::detail::cuda {

class Dispatcher final : public HeldWork {
 public:
  /// That GPU must be the current one.
  Dispatcher(int gpu, bool tf32)
      : gpu_(gpu),
        partial_(DeviceMemory::of(gpu)),
        blas_workspace_(DeviceMemory::of(gpu)),
        staging_(DeviceMemory::of(gpu)),
        uploader_(DeviceMemory::of(gpu)) {
    check(cublasSetMathMode(blas_, tf32 ? CUBLAS_TF32_TENSOR_OP_MATH : CUBLAS_DEFAULT_MATH),
          "setting the precision");
    partial_.reserve(partial_size);
    blas_workspace_.reserve(blas_workspace_size);
  }
  Dispatcher(const Dispatcher&) = delete;
  Dispatcher& operator=(const Dispatcher&) = delete;
  ~Dispatcher() override { forget(); }

  cublasHandle_t blas() const { return blas_; }
  cudnnHandle_t dnn() const { return dnn_; }

  void begin() {
    if (depth_++ > 0) return;
    outer_ = std::exchange(held_work, this);
  }

  void end() {
    if (--depth_ > 0) return;
    held_work = outer_;
    flush();
    if (failure_) std::rethrow_exception(std::exchange(failure_, nullptr));
  }

  /// Calls `function(queue, arguments...)`, now or at the next flush.
  template <class... Parameters>
  void submit(void (*function)(const Queue&, Parameters...),
              std::type_identity_t<Parameters>... arguments) {
    const Call<Parameters...> call(function, arguments...);
    if (depth_ == 0) {
      directly([&](const Queue& queue) { call.run(queue); });
      return;
    }
    Node*& first = path_.empty() ? roots_ : path_.back()->first_child;
    Node* node = first;
    while (node != nullptr && !call.equals(*node->call)) node = node->sibling;
    if (node == nullptr) {
      nodes_.push_back(std::make_unique<Node>(std::make_unique<Call<Parameters...>>(call), first));
      node = first = nodes_.back().get();
    }
    path_.push_back(node);
  }

  /// Where these bytes will be on the device, for the call that is submitted next. All that a step
  /// stages goes there in one copy, before its graph.
  const float* stage(const void* data, std::size_t bytes) {
    const Index count = round_up(divide_up(static_cast<Index>(bytes), sizeof(float)), 4);
    if (const Index needed = std::ssize(staged_) + count; needed > staging_.capacity()) {
      const Index larger = std::max(2 * needed, 2 * staging_.capacity());
      flush();
      staging_.reserve(std::max<Index>(larger, 1 << 12));
    }
    const Index offset = std::ssize(staged_);
    staged_.resize(offset + count);
    std::memcpy(staged_.data() + offset, data, bytes);
    return staging_.reserve(0) + offset;
  }
  template <class T>
  const T* stage(const T& value) {
    return reinterpret_cast<const T*>(stage(&value, sizeof value));
  }

  /// From the host.
  void upload(const float* from, float* to, Index count) {
    if (path_.empty()) {
      directly([&](const Queue& queue) { uploader_.send(from, to, count, queue.stream); });
    } else {
      submit(copy_on_device, stage(from, count * sizeof(float)), to, count);
    }
  }

  static void copy_on_device(const Queue& queue, const float* from, float* to, Index count) {
    check(cudaMemcpyAsync(to, from, count * sizeof(float), cudaMemcpyDeviceToDevice, queue.stream),
          "a copy");
  }

  /// Runs `work(queue)` now, after all that was submitted.
  template <class Work>
  void directly(const Work& work) {
    flush();
    const OnDevice current(gpu_);
    work(queue_on(own_stream()));
  }

  void flush() override {
    // Growing a buffer while flushing asks for another flush.
    if (flushing_ || (path_.empty() && staged_.empty())) return;
    flushing_ = true;
    std::exception_ptr failure;
    try {
      launch_path();
    } catch (...) {
      failure = std::current_exception();
    }
    flushing_ = false;
    path_.clear();
    staged_.clear();
    if (std::ssize(nodes_) > most_nodes) forget();
    // The caller may be a destructor, which cannot report it.
    if (failure && depth_ > 0) failure_ = failure;
    if (failure) std::rethrow_exception(failure);
  }

 private:
  /// In floats: what NVIDIA advises for the newest GPUs. With a workspace of ours, cuBLAS allocates
  /// nothing while a graph is captured.
  static constexpr Index blas_workspace_size = 8 << 20;
  /// A program whose steps never repeat would otherwise grow the tree for ever.
  static constexpr Index most_nodes = 100'000;
  static constexpr std::size_t fewest_calls_in_a_graph = 3;

  struct AnyCall {
    virtual ~AnyCall() = default;
    virtual void run(const Queue& queue) const = 0;
  };

  template <class... Parameters>
  struct Call final : AnyCall {
    explicit Call(void (*called)(const Queue&, Parameters...), Parameters... given)
        : function(called), arguments(given...) {}

    void run(const Queue& queue) const override {
      std::apply([&](const auto&... all) { function(queue, all...); }, arguments);
    }
    bool equals(const AnyCall& other) const {
      const auto* const same = dynamic_cast<const Call*>(&other);
      return same != nullptr && same->function == function && same->arguments == arguments;
    }

    void (*function)(const Queue&, Parameters...);
    std::tuple<Parameters...> arguments;
  };

  struct Node {
    Node(std::unique_ptr<AnyCall> own, Node* next) : call(std::move(own)), sibling(next) {}

    std::unique_ptr<AnyCall> call;
    Node* sibling;
    Node* first_child = nullptr;
    /// Of the sequence that ends here.
    Index launches = 0;
    GraphExecutable graph;
  };

  void forget() {
    roots_ = nullptr;
    nodes_.clear();
  }

  /// A back end that has moved to another thread first waits for its work on the old one.
  cudaStream_t own_stream() {
    const std::shared_ptr<const Stream>& stream = ThreadStreams::own().on(gpu_);
    if (stream_ && stream_ != stream) check(cudaStreamSynchronize(*stream_), "waiting for the GPU");
    if (stream_ != stream) stream_ = stream;
    return *stream;
  }

  Queue queue_on(cudaStream_t stream) {
    if (stream != libraries_stream_) {
      check(cublasSetStream(blas_, stream), "setting the stream");
      // Setting the stream resets the workspace.
      check(cublasSetWorkspace(blas_, blas_workspace_.reserve(0),
                               blas_workspace_size * sizeof(float)),
            "setting the workspace");
      check(cudnnSetStream(dnn_, stream), "setting the stream");
      libraries_stream_ = stream;
    }
    return {stream, partial_.reserve(0)};
  }

  void run_path(cudaStream_t stream) {
    const Queue queue = queue_on(stream);
    for (const Node* const node : path_) node->call->run(queue);
  }

  void launch_path() {
    const OnDevice current(gpu_);
    cudaStream_t stream = own_stream();
    if (!staged_.empty())
      uploader_.send(staged_.data(), staging_.reserve(0), std::ssize(staged_), stream);
    if (path_.empty()) return;
    Node& last = *path_.back();
    if (++last.launches == 2 && path_.size() >= fewest_calls_in_a_graph)
      last.graph = capture_path();
    if (last.graph) {
      check(cudaGraphLaunch(last.graph.get(), stream), "replaying a graph");
    } else {
      run_path(stream);
    }
  }

  /// Null if some call cannot be captured, as a few of cuDNN's algorithms cannot. The calls are
  /// then launched one by one, where a real failure still shows.
  GraphExecutable capture_path() {
    check(cudaStreamBeginCapture(capture_stream_, cudaStreamCaptureModeThreadLocal),
          "capturing a graph");
    bool whole = true;
    try {
      run_path(capture_stream_);
    } catch (const Error& /*error*/) {
      whole = false;
    }
    cudaGraph_t graph = nullptr;
    cudaGraphExec_t executable = nullptr;
    whole = cudaStreamEndCapture(capture_stream_, &graph) == cudaSuccess && whole &&
            cudaGraphInstantiateWithFlags(&executable, graph, 0) == cudaSuccess;
    if (graph != nullptr) cudaGraphDestroy(graph);
    cudaGetLastError();
    return GraphExecutable(whole ? executable : nullptr);
  }

  int gpu_;
  std::shared_ptr<const Stream> stream_;
  Stream capture_stream_{unsigned{cudaStreamNonBlocking}};
  cudaStream_t libraries_stream_ = nullptr;
  Blas blas_;
  Dnn dnn_;
  Scratch partial_;
  Scratch blas_workspace_;
  Scratch staging_;
  std::vector<float> staged_;
  Uploader uploader_;
  int depth_ = 0;
  bool flushing_ = false;
  HeldWork* outer_ = nullptr;
  std::exception_ptr failure_;
  std::vector<std::unique_ptr<Node>> nodes_;
  Node* roots_ = nullptr;
  std::vector<Node*> path_;
};

}  // namespace harnn::detail::cuda
