#include <cstring>
#include <numbers>

#include <harnn/backend/cpu.hpp>
#include <harnn/backend/cpu/int8/backend.hpp>
#include <harnn/backend/cpu_bf16.hpp>

#include "devices.hpp"
#include "support/support.hpp"

// The kernels with AVX-512's vector width and tile, in whatever instructions this build targets. On
// a processor without AVX-512 this still tests all of that path but its few intrinsics.
namespace harnn::detail::cpu::wide {
inline constexpr const char* name = "16 lanes, emulated";
inline constexpr int width = 16;
inline constexpr int panel_vectors = 4;
#include <harnn/backend/cpu/simd/generic.inl>
// The kernels, over the vectors above.
#include <harnn/backend/cpu/kernels/all.inl>

namespace bf16 {
/// What the instruction VDPBF16PS is documented to do.
inline Vec dot_pairs(Words a, Words b, Vec sum) {
  const auto high = [](Words x) { return __builtin_bit_cast(Vec, x & 0xFFFF0000U); };
  return sum + (high(a) * high(b)) + (high(a << 16U) * high(b << 16U));
}
#include <harnn/backend/cpu/kernels/bf16.inl>
}  // namespace bf16

namespace vnni {
inline constexpr int gain = 4;
/// What the instruction VPDPBUSD is documented to do.
inline Words dot_bytes(Words a, Words b, Words sum) {
  for (unsigned shift = 0; shift < 32; shift += 8)
    sum += ((a >> shift) & 0xFFU) * ((((b >> shift) & 0xFFU) ^ 0x80U) - 0x80U);
  return sum;
}
#include <harnn/backend/cpu/kernels/int8.inl>
}  // namespace vnni
}  // namespace harnn::detail::cpu::wide

std::vector<harnn::Device> harnn::test::bf16_devices() {
  using namespace detail::cpu;
  static constexpr Kernels emulated =
      with_multiply(wide::kernels, "bf16, emulated", wide::bf16::multiply_rounded);
  std::vector<Device> devices{Device(std::make_shared<CpuDriver>(emulated, 1))};
  const std::string refusal = error_of([&] { devices.push_back(cpu_bf16_device(1)); });
  CHECK((devices.size() == 2 || refusal.starts_with("bf16 needs a processor with AVX-512 BF16")));
  return devices;
}

std::vector<harnn::Device> harnn::test::int8_devices() {
  using namespace detail::cpu;
  std::vector<Device> devices = native_int8_device();
  devices.emplace_back(std::make_shared<Int8Driver>(wide::kernels, wide::vnni::int8_kernels, 3));
  return devices;
}

const std::vector<harnn::Device>& harnn::test::devices_under_test() {
  static const std::vector<Device> devices = [] {
    std::vector<Device> all;
    for (const int threads : {1, 2, 3}) {
      for (const std::string& set : cpu_instruction_sets())
        all.push_back(cpu_device({.threads = threads, .instruction_set = set}));
    }
    all.emplace_back(std::make_shared<detail::cpu::CpuDriver>(detail::cpu::wide::kernels, 2));
    return all;
  }();
  return devices;
}
