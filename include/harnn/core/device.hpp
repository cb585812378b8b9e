#pragma once

#include <cstdint>
#include <cstring>
#include <memory>
#include <new>
#include <string>
#include <utility>

#include <harnn/core/error.hpp>
#include <harnn/core/platform.hpp>

namespace harnn {
namespace detail {

template <class T>
class Backend;

/// One kind of memory. This base class is the host's; an accelerator overrides it.
class Memory {
 public:
  static constexpr std::size_t alignment = platform::cache_line;

  virtual ~Memory() = default;
  virtual void* allocate(std::size_t bytes) const {
    void* const block = platform::allocate_aligned(bytes);
    if (block == nullptr) throw std::bad_alloc();
    return block;
  }
  virtual void release(void* block, std::size_t bytes) const noexcept {
    platform::release_aligned(block, bytes);
  }
  /// Either side may be this memory or the host's.
  virtual void copy(const void* from, void* to, std::size_t bytes) const {
    std::memmove(to, from, bytes);
  }
  virtual void zero(void* block, std::size_t bytes) const { std::memset(block, 0, bytes); }
};

inline constinit const Memory host_memory{};

struct Release {
  const Memory* memory = &host_memory;
  std::size_t bytes = 0;
  void operator()(void* block) const noexcept { memory->release(block, bytes); }
};

/// Owns uninitialised elements in some memory.
template <class T>
using Buffer = std::unique_ptr<T, Release>;

template <class T>
Buffer<T> allocate(std::size_t count, const Memory& memory = host_memory) {
  if (count > PTRDIFF_MAX / sizeof(T)) throw std::bad_alloc();
  const std::size_t bytes = count * sizeof(T);
  return Buffer<T>(static_cast<T*>(memory.allocate(bytes)),
                   Release{.memory = &memory, .bytes = bytes});
}

/// The implementation of a Device. Each caller gets a back end of its own, as with a cuBLAS handle.
class Driver {
 public:
  virtual ~Driver() = default;
  virtual std::string name() const = 0;
  /// Must outlive every tensor.
  virtual const Memory& memory() const { return host_memory; }
  virtual void open(std::unique_ptr<Backend<float>>& backend) const = 0;
  virtual void open(std::unique_ptr<Backend<double>>& /*backend*/) const {
    fail("the device '", name(), "' computes in float; for double use harnn::reference_device()");
  }
};

}  // namespace detail

/// Where tensors live and who computes on them. Get one from `cpu_device()` or
/// `reference_device()`; a program compiles only the back ends that it names.
class Device {
 public:
  /// Host memory, with nothing to compute on it.
  Device() = default;
  explicit Device(std::shared_ptr<const detail::Driver> driver) : driver_(std::move(driver)) {}

  std::string name() const { return driver_ ? driver_->name() : "host"; }
  const detail::Memory& memory() const { return driver_ ? driver_->memory() : detail::host_memory; }

  template <class T>
  std::unique_ptr<detail::Backend<T>> open() const {
    detail::require(driver_ != nullptr, "this device is only memory; use harnn::cpu_device()");
    std::unique_ptr<detail::Backend<T>> backend;
    driver_->open(backend);
    return backend;
  }

 private:
  std::shared_ptr<const detail::Driver> driver_;
};

}  // namespace harnn
