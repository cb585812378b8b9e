#pragma once

#include <span>
#include <type_traits>
#include <utility>
#include <vector>

#include <harnn/core/device.hpp>
#include <harnn/core/shape.hpp>

namespace harnn {

/// A shape over contiguous row-major elements that someone else owns. `T` may be const.
template <class T>
class View {
 public:
  View() = default;
  View(T* data, const Shape& shape, const detail::Memory& memory = detail::host_memory)
      : data_(data), shape_(shape), memory_(&memory) {}
  View(std::span<T> values, const Shape& shape) : View(values.data(), shape) {
    detail::require(std::ssize(values) == shape.elements(), "a view of shape ", shape, " needs ",
                    shape.elements(), " values, got ", values.size());
  }
  template <class Mutable>
    requires std::is_same_v<const Mutable, T>
  View(const View<Mutable>& other) : View(other.data(), other.shape(), other.memory()) {}

  T* data() const { return data_; }
  const Shape& shape() const { return shape_; }
  const detail::Memory& memory() const { return *memory_; }
  Index size() const { return shape_.elements(); }
  bool empty() const { return size() == 0; }

  /// Seen as a matrix, the last axis gives the columns and all others the rows.
  Index columns() const { return shape_.back(); }
  Index rows() const { return empty() ? 0 : size() / columns(); }

  /// The elements, which must be in host memory.
  std::span<T> values() const {
    detail::require(
        memory_ == &detail::host_memory,
        "the host cannot read device memory; copy it, or in a layer compute with harnn::ops");
    return {data_, static_cast<std::size_t>(size())};
  }

  [[gnu::noinline]] View reshaped(const Shape& shape) const {
    detail::require(shape.elements() == size(), "cannot reshape ", shape_, " to ", shape);
    return {data_, shape, *memory_};
  }

  /// `count` items of the first axis, from `first` on.
  [[gnu::noinline]] View slice(Index first, Index count) const {
    detail::require(first >= 0 && count >= 0 && first + count <= shape_[0], "cannot take ", count,
                    " items from ", first, " of shape ", shape_);
    const Index stride = shape_[0] == 0 ? 0 : size() / shape_[0];
    return {data_ + (first * stride), shape_.drop_front().prepend(count), *memory_};
  }

 private:
  T* data_ = nullptr;
  Shape shape_;
  const detail::Memory* memory_ = &detail::host_memory;
};

template <class T>
using ConstView = View<const T>;

/// Copies between views of one shape, on any devices.
template <class T>
[[gnu::noinline]] void copy(std::type_identity_t<ConstView<T>> from, View<T> to) {
  detail::require(from.shape() == to.shape(), "copy: shapes ", from.shape(), " and ", to.shape(),
                  " differ");
  if (from.empty()) return;
  const auto& memory = &to.memory() == &detail::host_memory ? from.memory() : to.memory();
  memory.copy(from.data(), to.data(), from.size() * sizeof(T));
}

/// The elements of a view, brought to the host.
template <class T>
std::vector<std::remove_const_t<T>> to_vector(View<T> view) {
  std::vector<std::remove_const_t<T>> values(view.size());
  copy(view, View(values.data(), view.shape()));
  return values;
}

/// An array of `float` or `double` that owns its elements. Copies are deep.
template <class T = float>
class Tensor {
  static_assert(std::is_same_v<T, float> || std::is_same_v<T, double>);

 public:
  Tensor() = default;

  /// All zeros.
  [[gnu::noinline]] explicit Tensor(const Shape& shape, Device device = {})
      : device_(std::move(device)),
        shape_(shape),
        data_(detail::allocate<T>(shape.elements(), device_.memory())) {
    device_.memory().zero(data_.get(), shape.elements() * sizeof(T));
  }

  Tensor(const Shape& shape, const std::vector<T>& values, Device device = {})
      : Tensor(ConstView<T>(std::span(values), shape), std::move(device)) {}

  [[gnu::noinline]] explicit Tensor(ConstView<T> source, Device device = {})
      : Tensor(source.shape(), std::move(device)) {
    copy(source, view());
  }

  Tensor(const Tensor& other) : Tensor(other.view(), other.device_) {}
  Tensor(Tensor&& other) noexcept { *this = std::move(other); }
  Tensor& operator=(const Tensor& other) {
    *this = Tensor(other);
    return *this;
  }
  [[gnu::noinline]] Tensor& operator=(Tensor&& other) noexcept {
    device_ = std::move(other.device_);
    shape_ = std::exchange(other.shape_, {});
    data_ = std::move(other.data_);
    return *this;
  }
  ~Tensor() = default;

  const Shape& shape() const { return shape_; }
  const Device& device() const { return device_; }
  Index size() const { return shape_.elements(); }

  View<T> view() { return {data_.get(), shape_, device_.memory()}; }
  ConstView<T> view() const { return {data_.get(), shape_, device_.memory()}; }
  operator View<T>() { return view(); }
  operator ConstView<T>() const { return view(); }

  std::span<T> values() { return view().values(); }
  std::span<const T> values() const { return view().values(); }

  Tensor to(Device device) const { return Tensor(view(), std::move(device)); }

 private:
  Device device_;
  Shape shape_;
  detail::Buffer<T> data_;
};

namespace detail {

/// A view of `shape` at the front of `storage`, which is replaced only if it is too small.
template <class T>
[[gnu::noinline]] View<T> reserve(Tensor<T>& storage, const Shape& shape,
                                  const Device& device = {}) {
  if (storage.size() < shape.elements() || &storage.device().memory() != &device.memory()) {
    storage = Tensor<T>(shape, device);
  }
  return {storage.view().data(), shape, device.memory()};
}

}  // namespace detail
}  // namespace harnn
