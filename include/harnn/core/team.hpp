#pragma once

#include <memory>
#include <span>
#include <string>
#include <utility>

#include <harnn/core/config.hpp>

namespace harnn {
namespace detail {

/// What joins the members of a Team.
class Exchange {
 public:
  virtual ~Exchange() = default;
  virtual int rank() const = 0;
  virtual int size() const = 0;
  /// Waits for every member, and gives each the same sums of all their values.
  virtual void sum(std::span<float> values) const = 0;
  virtual void sum(std::span<double> values) const = 0;
  /// Replaces everyone's `bytes` by those of the member `from`.
  virtual void broadcast(std::string& bytes, int from) const = 0;
};

}  // namespace detail

/// The processes that share a training run or a cross-validation. By default it is this one alone;
/// <harnn/train/mpi.hpp> makes larger ones. Every member must make the same calls on the same data.
class Team {
 public:
  Team() = default;
  /// Not public API.
  explicit Team(std::shared_ptr<const detail::Exchange> exchange)
      : exchange_(std::move(exchange)) {}

  /// From 0.
  int rank() const { return exchange_ ? exchange_->rank() : 0; }
  int size() const { return exchange_ ? exchange_->size() : 1; }
  /// Whether this is the member that writes the results.
  bool leads() const { return rank() == 0; }

  /// Not public API. Replaces each of these floats or doubles by its sum over the members.
  template <class T>
  void sum(std::span<T> values) const {
    if (size() > 1) exchange_->sum(values);
  }

  /// Not public API.
  double sum(double value) const {
    sum(std::span<double>(&value, 1));
    return value;
  }

  /// Not public API. The `bytes` of the member `from`.
  std::string broadcast(std::string bytes, int from) const {
    if (size() > 1) exchange_->broadcast(bytes, from);
    return bytes;
  }

  /// Not public API. Whether it holds for any member.
  bool any(bool condition) const { return sum(condition ? 1.0 : 0.0) > 0; }

 private:
  std::shared_ptr<const detail::Exchange> exchange_;
};

}  // namespace harnn
