#include <cstring>
#include <numbers>

#include <harnn/backend/cpu.hpp>
#include <harnn/backend/cpu/backend.hpp>

#include "devices.hpp"

// The kernels with AVX-512's vector width and tile, in whatever instructions this build targets. On
// a processor without AVX-512 this still tests all of that path but its few intrinsics.
namespace harnn::detail::cpu::wide {
inline constexpr const char* name = "16 lanes, emulated";
inline constexpr int width = 16;
inline constexpr int panel_vectors = 4;
#include <harnn/backend/cpu/simd/generic.inl>
// The kernels, over the vectors above.
#include <harnn/backend/cpu/kernels/all.inl>
}  // namespace harnn::detail::cpu::wide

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
