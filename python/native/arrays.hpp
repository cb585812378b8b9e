#pragma once

// Between NumPy's arrays and the library's windows.

#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>

#include <harnn/data/prepare.hpp>
#include <harnn/data/windows.hpp>

namespace harnn::python {

namespace nb = nanobind;

template <class T, std::size_t Axes>
using InputArray = nb::ndarray<const T, nb::ndim<Axes>, nb::c_contig, nb::device::cpu>;
/// [windows, time, channels].
using WindowArray = InputArray<float, 3>;

inline ConstView<float> view_of(const WindowArray& array) {
  const auto size = [&](std::size_t axis) { return static_cast<Index>(array.shape(axis)); };
  return {array.data(), {size(0), size(1), size(2)}};
}

/// A NumPy array that takes over the vector's memory.
template <class T>
nb::object to_numpy(std::vector<T> values, std::initializer_list<std::size_t> shape) {
  auto* const owned = new std::vector<T>(std::move(values));
  const nb::capsule owner(
      owned, [](void* vector) noexcept { delete static_cast<std::vector<T>*>(vector); });
  return nb::ndarray<nb::numpy, T>(owned->data(), shape, owner).cast();
}

/// Text from a file may hold bytes that are not UTF-8.
inline nb::object to_str(std::string_view text) {
  return nb::steal(PyUnicode_DecodeUTF8(text.data(), std::ssize(text), "replace"));
}

inline nb::list to_strs(const std::vector<std::string>& texts) {
  nb::list list;
  for (const std::string& text : texts) list.append(to_str(text));
  return list;
}

/// Windows from Python, with what is known about them.
struct Examples {
  WindowArray windows;
  /// For each window, an index into `classes`, or -1.
  InputArray<std::int32_t, 1> labels;
  std::vector<std::string> classes;
  /// For each window, an index into `subjects`. An empty name stands for an unknown subject.
  InputArray<std::int32_t, 1> groups;
  std::vector<std::string> subjects;

  /// Each window is a stretch of its own, in one recording for each subject.
  Dataset to_dataset(const SignalFormat& format) const {
    const ConstView<float> all = view_of(windows);
    const Index length = all.shape()[1];
    detail::require(all.shape()[2] == format.width() && labels.size() == windows.shape(0) &&
                        groups.size() == labels.size(),
                    "the windows, labels and groups do not fit one another");
    Dataset data{
        .name = "arrays", .format = format, .classes = classes, .window = length, .precut = true};
    for (int k = 0; k < std::ssize(classes); ++k) {
      if (detail::lower(classes[k]) == "null") data.null_class = k;
    }
    for (Index i = 0; i < all.shape()[0]; ++i) {
      std::ranges::copy(
          all.slice(i, 1).values(),
          detail::add_example(data, subjects.at(groups(i)), Fold::train, labels(i), length));
    }
    return data;
  }

  static Windows cut(Dataset data) {
    return Windows(std::move(data), {.keep_unlabelled = true, .trials = Trials::off});
  }
};

}  // namespace harnn::python
