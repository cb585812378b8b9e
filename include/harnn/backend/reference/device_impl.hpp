#pragma once

#include <memory>
#include <string>

#include <harnn/backend/reference.hpp>
#include <harnn/backend/reference/backend.hpp>

namespace harnn {
namespace detail::reference {

class ReferenceDriver final : public Driver {
 public:
  std::string name() const override { return "reference"; }
  void open(std::unique_ptr<Backend<float>>& backend) const override {
    backend = std::make_unique<ReferenceBackend<float>>();
  }
  void open(std::unique_ptr<Backend<double>>& backend) const override {
    backend = std::make_unique<ReferenceBackend<double>>();
  }
};

}  // namespace detail::reference

HARNN_INLINE Device reference_device() {
  return Device(std::make_shared<detail::reference::ReferenceDriver>());
}

}  // namespace harnn
