#pragma once

#include <cstdlib>

#include <harnn/backend/cpu.hpp>
#include <harnn/backend/cpu/backend.hpp>
#include <harnn/backend/cpu/instruction_sets.hpp>

namespace harnn {

HARNN_INLINE std::vector<std::string> cpu_instruction_sets() {
  std::vector<std::string> names;
  for (const auto* kernels : detail::cpu::supported_kernels()) names.emplace_back(kernels->name);
  return names;
}

HARNN_INLINE Device cpu_device(const CpuOptions& options) {
  using namespace detail::cpu;
  const char* forced = std::getenv("HARNN_ISA");
  const std::string wanted =
      options.instruction_set.empty() && forced != nullptr ? forced : options.instruction_set;
  for (const Kernels* kernels : supported_kernels()) {
    if (!wanted.empty() && wanted != kernels->name) continue;
    return Device(std::make_shared<CpuDriver>(*kernels, options.threads));
  }
  detail::fail("cpu_device: the instruction set '", wanted,
               "' (option or HARNN_ISA) is not one that this processor runs: ",
               detail::join(cpu_instruction_sets()));
}

}  // namespace harnn
