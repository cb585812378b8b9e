#pragma once

// Helpers for the portable fallback of an operation. The fallback runs on the host, and so serves
// every device that has no kernel of its own for that operation.

#include <harnn/backend/operations.hpp>

// Asks for vector code in a loop whose steps are independent.
// Clang vectorises these loops unasked, and warns where it is asked to and cannot.
// The CMake targets give GCC -fopenmp-simd, which needs no OpenMP library.
#if (defined(_OPENMP) || defined(HARNN_OPENMP_SIMD)) && !defined(__clang__)
#define HARNN_SIMD _Pragma("omp simd")
#else
#define HARNN_SIMD
#endif

namespace harnn::detail::portable {

/// Shares independent items of work among a back end's threads. This base class has one thread.
class Threads {
 public:
  virtual ~Threads() = default;

  /// Calls `work(first, last)` over `items`, which each cost about `cost` multiply-adds.
  template <class Work>
  void for_items(Index items, Index cost, const Work& work) {
    run_items(items, cost, &work, [](const void* erased, Index first, Index last) {
      (*static_cast<const Work*>(erased))(first, last);
    });
  }

 protected:
  virtual void run_items(Index items, Index /*cost*/, const void* work,
                         void (*call)(const void*, Index, Index)) {
    call(work, 0, items);
  }
};

/// A view's elements in host memory. Those of an accelerator are copied here, and those of an
/// output are copied back by `send`.
template <class T>
class OnHost {
 public:
  using Value = std::remove_const_t<T>;

  [[gnu::noinline]] explicit OnHost(const View<T>& view) : view_(view) {
    if (&view.memory() == &host_memory || view.empty()) return;
    staged_.resize(view.size());
    if constexpr (std::is_const_v<T>) copy(view, View<Value>(staged_.data(), view.shape()));
  }

  T* data() { return staged_.empty() ? view_.data() : staged_.data(); }
  void send() const {
    if (!staged_.empty()) copy(ConstView<Value>(staged_.data(), view_.shape()), view_);
  }

 private:
  View<T> view_;
  std::vector<Value> staged_;
};

}  // namespace harnn::detail::portable
