#pragma once

#include <atomic>
#include <exception>
#include <memory>
#include <vector>

#include <harnn/backend/backend.hpp>
#include <harnn/core/team.hpp>
#include <harnn/nn/arena.hpp>

namespace harnn {

namespace detail {

/// Where the samples of a training pass lie in a larger batch.
struct BatchPart {
  Index first = 0;
  Index batch = 0;
  /// The processes that are computing the rest of the batch at the same time, or null.
  const ProcessGroup* team = nullptr;
};

}  // namespace detail

template <class T>
class Context;
template <class T>
class Network;

/// Everything that a pass through a network writes: activations, scratch and the result. Layers
/// keep none of it, so threads can share a const network if each has a workspace. After one pass
/// with a batch size, further ones allocate nothing.
template <class T = float>
class Workspace {
 public:
  explicit Workspace(Device device)
      : device_(std::move(device)), backend_(device_.open<T>()), arena_(device_.memory()) {}
  Workspace(const Workspace&) = delete;
  Workspace& operator=(const Workspace&) = delete;
  ~Workspace() = default;

  const Device& device() const { return device_; }

  /// Not public API: the operations change as back ends need.
  detail::Backend<T>& backend() { return *backend_; }

 private:
  friend class Context<T>;
  friend class Network<T>;

  Workspace(Device device, std::unique_ptr<detail::Backend<T>> backend)
      : device_(std::move(device)), backend_(std::move(backend)), arena_(device_.memory()) {}

  /// Calls `work(workspace, first sample, samples)` for slices of at most `slice` samples, on the
  /// back end's threads. Each thread has a workspace of its own, so its activations stay in its
  /// cache, and no thread waits for another between layers.
  template <class Work>
  void in_slices(Index batch, Index slice, const Work& work) {
    const Index threads = backend_->host_threads();
    if (!backend_->infers_in_slices() || batch <= slice || batch / threads < slice) {
      work(*this, 0, batch);
      clear();
      return;
    }
    while (std::ssize(per_thread_) < threads)
      per_thread_.emplace_back(new Workspace(device_, backend_->open_for_one_thread()));
    const Index slices = detail::round_up(detail::divide_up(batch, slice), threads);
    const Index small = batch / slices;
    const Index larger = batch % slices;
    const auto run = [&](Workspace& own, Index i) {
      work(own, (i * small) + std::min(i, larger), small + (i < larger ? 1 : 0));
      own.clear();
    };
    std::atomic<Index> next = threads;
    backend_->for_items(threads, Index{1} << 24, [&](Index first, Index last) {
      for (Index thread = first; thread < last; ++thread) {
        Workspace& own = *per_thread_[thread];
        own.failure_ = nullptr;
        try {
          // A fixed slice from each end grows the workspace to every size that it can meet later.
          run(own, thread);
          if (slices > threads) run(own, slices - 1 - thread);
          for (Index i = next++; i < slices - threads; i = next++) run(own, i);
        } catch (...) {
          own.failure_ = std::current_exception();
        }
      }
    });
    for (const auto& own : per_thread_) {
      if (own->failure_) std::rethrow_exception(own->failure_);
    }
  }

  /// Forgets the last pass.
  void clear() {
    saved_.clear();
    awaited_by_ = nullptr;
    arena_.settle();
  }

  Device device_;
  std::unique_ptr<detail::Backend<T>> backend_;
  detail::Arena arena_;
  std::vector<Activation<T>> saved_;
  Tensor<T> result_;
  std::vector<std::unique_ptr<Workspace>> per_thread_;
  std::exception_ptr failure_;
  /// The network whose training pass waits for its backward pass, with that pass's batch and masks.
  const void* awaited_by_ = nullptr;
  Index batch_ = 0;
  detail::DropoutMask noise_;
  detail::BatchPart part_;
};

}  // namespace harnn
