#pragma once

#include <malloc.h>

#include <harnn/core/file.hpp>

namespace harnn::detail {

/// This process's resident memory in MB, from Linux: "VmRSS" now, or "VmHWM" at its peak.
inline double resident_mb(const std::string& key) {
  const std::string status = read_file("/proc/self/status");
  return std::stod(status.substr(status.find(key) + key.size() + 1)) * 1024 / 1e6;
}

/// Starts the peak again, and returns where it starts.
inline double reset_peak_memory() {
  malloc_trim(0);
  File::for_writing("/proc/self/clear_refs", "/proc/self/clear_refs").write("5");
  return resident_mb("VmRSS");
}

}  // namespace harnn::detail
