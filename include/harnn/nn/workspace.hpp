#pragma once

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
  /// The network whose training pass waits for its backward pass, with that pass's batch and masks.
  const void* awaited_by_ = nullptr;
  Index batch_ = 0;
  detail::DropoutMask noise_;
  detail::BatchPart part_;
};

}  // namespace harnn
