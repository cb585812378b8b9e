#pragma once

#include <vector>

#include <harnn/backend/cpu_int8.hpp>

namespace harnn::test {

/// The devices that the conformance suite holds to the reference. Each test program has its own.
const std::vector<Device>& devices_under_test();

/// An emulation of the bf16 device, and the real one where the processor has it.
std::vector<Device> bf16_devices();

/// The int8 device if the processor has one, and in the unit tests an emulation with 16 lanes.
std::vector<Device> int8_devices();

/// That of this processor, or none if it is refused for want of instructions.
inline std::vector<Device> native_int8_device() {
  try {
    return {cpu_int8_device(2)};
  } catch (const Error& error) {
    if (!std::string_view(error.what()).starts_with("int8 needs AVX2")) throw;
    return {};
  }
}

}  // namespace harnn::test
