#pragma once

// The stand-in for a descriptor of cuDNN's graph API: a list of typed attributes.

#include <algorithm>
#include <cstring>
#include <cudnn.h>
#include <map>
#include <span>
#include <stdexcept>
#include <vector>

namespace harnn::test::gpu {

/// A descriptor or an argument that cuDNN would refuse.
inline void expect(bool valid) {
  if (!valid) throw std::invalid_argument("CUDNN_STATUS_BAD_PARAM");
}

inline std::size_t element_size(cudnnBackendAttributeType_t type) {
  constexpr std::array wide{CUDNN_TYPE_HANDLE, CUDNN_TYPE_INT64, CUDNN_TYPE_DOUBLE,
                            CUDNN_TYPE_VOID_PTR, CUDNN_TYPE_BACKEND_DESCRIPTOR};
  if (type == CUDNN_TYPE_BOOLEAN) return 1;
  return std::ranges::count(wide, type) > 0 ? 8 : 4;
}

struct FakeDescriptor {
  struct Attribute {
    cudnnBackendAttributeType_t type;
    std::vector<char> bytes;
  };

  cudnnBackendDescriptorType_t type{};
  bool finalised = false;
  std::map<cudnnBackendAttributeName_t, Attribute> attributes;
  /// Of an engine, its configuration or a plan.
  long engine = -1;
  const FakeDescriptor* graph = nullptr;

  template <class T>
  std::vector<T> list(cudnnBackendAttributeName_t name, cudnnBackendAttributeType_t wanted) const {
    const auto found = attributes.find(name);
    expect(found != attributes.end() && found->second.type == wanted);
    std::vector<T> values(found->second.bytes.size() / element_size(wanted));
    std::memcpy(static_cast<void*>(values.data()), found->second.bytes.data(),
                found->second.bytes.size());
    return values;
  }

  template <class T>
  T one(cudnnBackendAttributeName_t name, cudnnBackendAttributeType_t wanted) const {
    const std::vector<T> values = list<T>(name, wanted);
    expect(values.size() == 1);
    return values[0];
  }

  std::vector<long> integers(cudnnBackendAttributeName_t name, std::size_t count) const {
    std::vector<long> values = list<long>(name, CUDNN_TYPE_INT64);
    expect(values.size() == count);
    return values;
  }

  const FakeDescriptor& linked(cudnnBackendAttributeName_t name,
                               cudnnBackendDescriptorType_t wanted) const {
    const auto* const other = one<const FakeDescriptor*>(name, CUDNN_TYPE_BACKEND_DESCRIPTOR);
    expect(other->type == wanted && other->finalised);
    return *other;
  }
};

}  // namespace harnn::test::gpu
