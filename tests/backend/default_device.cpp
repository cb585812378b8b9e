#include <harnn/backend/cpu.hpp>

#include "devices.hpp"

const std::vector<harnn::Device>& harnn::test::devices_under_test() {
  static const std::vector<Device> devices{cpu_device({.threads = 2})};
  return devices;
}

std::vector<harnn::Device> harnn::test::int8_devices() { return native_int8_device(); }
