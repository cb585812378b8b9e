#pragma once

#include <cstdlib>
#include <cstring>
#include <memory>
#include <new>
#include <string>
#include <sys/mman.h>
#include <utility>

#include <harnn/core/error.hpp>

namespace harnn {
namespace detail {

template <class T>
class Backend;

/// One kind of memory. This base class is the host's; an accelerator overrides it.
class Memory {
 public:
  static constexpr std::size_t alignment = 64;

  virtual ~Memory() = default;
  virtual void* allocate(std::size_t bytes) const {
    void* block = nullptr;
    if (bytes < mapped_from) {
      if (::posix_memalign(&block, alignment, bytes > 0 ? bytes : 1) != 0) throw std::bad_alloc();
      return block;
    }
    block = ::mmap(nullptr, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (block == MAP_FAILED) throw std::bad_alloc();
#ifdef MADV_HUGEPAGE
    // Spares most page faults and TLB misses.
    ::madvise(block, bytes, MADV_HUGEPAGE);
#endif
    return block;
  }
  virtual void release(void* block, std::size_t bytes) const noexcept {
    if (bytes < mapped_from) {
      std::free(block);
    } else {
      ::munmap(block, bytes);
    }
  }
  /// Either side may be this memory or the host's.
  virtual void copy(const void* from, void* to, std::size_t bytes) const {
    std::memmove(to, from, bytes);
  }
  virtual void zero(void* block, std::size_t bytes) const { std::memset(block, 0, bytes); }

 private:
  /// Larger blocks bypass malloc, which would keep them from the system once they are freed.
  static constexpr std::size_t mapped_from = 1 << 20;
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
  const std::size_t bytes = count * sizeof(T);
  return Buffer<T>(static_cast<T*>(memory.allocate(bytes)),
                   Release{.memory = &memory, .bytes = bytes});
}

/// What stands behind a Device. Each caller gets a back end of its own, as with a cuBLAS handle.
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
