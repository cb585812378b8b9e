#pragma once

#include <vector>

#include <harnn/core/device.hpp>

namespace harnn::test {

/// The devices that the conformance suite holds to the reference. Each test program has its own.
const std::vector<Device>& devices_under_test();

/// An emulation of the bf16 device, and the real one where the processor has it.
std::vector<Device> bf16_devices();

}  // namespace harnn::test
