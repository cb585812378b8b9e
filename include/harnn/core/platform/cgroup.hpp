#pragma once

// The processor time that Linux's control groups allow, as Docker's --cpus and Kubernetes set it.

#include <algorithm>
#include <array>
#include <cstdio>
#include <cstdlib>
#include <limits>
#include <string>

namespace harnn::detail::platform {

/// Empty if the file cannot be read.
[[gnu::cold]] inline std::string read_small_file(const std::string& path) {
  std::FILE* const file = std::fopen(path.c_str(), "r");
  if (file == nullptr) return {};
  std::array<char, 4096> bytes{};
  const std::size_t count = std::fread(bytes.data(), 1, bytes.size(), file);
  std::fclose(file);
  return {bytes.data(), count};
}

/// The smallest quota of this process's group and of its parents, in cores, rounded up. Without a
/// quota it is the largest int. `root` stands before /proc and /sys, so that tests can supply both.
[[gnu::cold]] inline int cgroup_cores(const std::string& root = {}) {
  const std::string groups = '\n' + read_small_file(root + "/proc/self/cgroup");
  long long cores = std::numeric_limits<int>::max();
  // Version 2 has the line "0::PATH". Version 1 has one for each controller.
  for (const char* const marker : {"\n0::", ":cpu,cpuacct:", ":cpu:"}) {
    const std::size_t found = groups.find(marker);
    if (found == std::string::npos) continue;
    const bool version_2 = marker[0] == '\n';
    const std::size_t start = found + std::char_traits<char>::length(marker);
    for (std::string group = groups.substr(start, groups.find('\n', start) - start);;
         group.resize(group.rfind('/'))) {
      std::string folder = root;
      folder.append(version_2 ? "/sys/fs/cgroup" : "/sys/fs/cgroup/cpu").append(group);
      const std::string limit = version_2 ? read_small_file(folder + "/cpu.max")
                                          : read_small_file(folder + "/cpu.cfs_quota_us") +
                                                read_small_file(folder + "/cpu.cfs_period_us");
      char* rest = nullptr;
      const long long quota = std::strtoll(limit.c_str(), &rest, 10);
      const long long period = std::strtoll(rest, nullptr, 10);
      if (quota > 0 && period > 0) cores = std::min(cores, ((quota - 1) / period) + 1);
      if (group.find('/') == std::string::npos) break;
    }
  }
  return static_cast<int>(cores);
}

}  // namespace harnn::detail::platform
