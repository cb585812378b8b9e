#pragma once

#include <memory>
#include <span>
#include <string>
#include <utility>

#include <harnn/core/config.hpp>

namespace harnn {
namespace detail {

/// The collective operations of a process group, such as MPI's.
class Communicator {
 public:
  virtual ~Communicator() = default;
  virtual int rank() const = 0;
  virtual int size() const = 0;
  /// All-reduce: replaces each value by its sum over all processes.
  virtual void sum(std::span<float> values) const = 0;
  virtual void sum(std::span<double> values) const = 0;
  /// Replaces every process's `bytes` by those of rank `from`.
  virtual void broadcast(std::string& bytes, int from) const = 0;
};

}  // namespace detail

/// The processes that share a training run or a cross-validation. By default it is this one alone;
/// <harnn/train/mpi.hpp> makes larger ones. Every process must make the same calls on the same
/// data.
class ProcessGroup {
 public:
  ProcessGroup() = default;
  /// Not public API.
  explicit ProcessGroup(std::shared_ptr<const detail::Communicator> communicator)
      : communicator_(std::move(communicator)) {}

  /// From 0.
  int rank() const { return communicator_ ? communicator_->rank() : 0; }
  int size() const { return communicator_ ? communicator_->size() : 1; }
  /// Whether this is rank 0, which writes the results.
  bool leads() const { return rank() == 0; }

  /// Not public API. Replaces each of these floats or doubles by its sum over all processes.
  template <class T>
  void sum(std::span<T> values) const {
    if (size() > 1) communicator_->sum(values);
  }

  /// Not public API.
  double sum(double value) const {
    sum(std::span<double>(&value, 1));
    return value;
  }

  /// Not public API. Returns the `bytes` of rank `from`.
  std::string broadcast(std::string bytes, int from) const {
    if (size() > 1) communicator_->broadcast(bytes, from);
    return bytes;
  }

  /// Not public API. Whether the condition is true in any process.
  bool any(bool condition) const { return sum(condition ? 1.0 : 0.0) > 0; }

 private:
  std::shared_ptr<const detail::Communicator> communicator_;
};

/// The earlier name.
using Team = ProcessGroup;

}  // namespace harnn
