#include "reckon/server/host.h"

#include <sched.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <filesystem>
#include <fstream>
#include <sstream>

namespace reckon::server {

int AvailableCpus(const std::string& cgroup_root) {
  cpu_set_t allowed;
  const int cpus = sched_getaffinity(0, sizeof(allowed), &allowed) == 0 ? CPU_COUNT(&allowed) : 1;
  // Without a quota, version 2 says "max" and version 1 says -1.
  double quota = 0;
  double period = 0;
  if (!(std::ifstream(cgroup_root + "/cpu.max") >> quota >> period)) {
    std::ifstream(cgroup_root + "/cpu/cpu.cfs_quota_us") >> quota;
    std::ifstream(cgroup_root + "/cpu/cpu.cfs_period_us") >> period;
  }
  return quota > 0 && period > 0
             ? static_cast<int>(std::min<double>(cpus, std::ceil(quota / period)))
             : cpus;
}

int64_t AvailableMemory(const std::string& cgroup_root) {
  int64_t least = int64_t{sysconf(_SC_PHYS_PAGES)} * sysconf(_SC_PAGESIZE);
  const auto heed = [&least](const std::filesystem::path& file) {
    // Without a limit, version 2 says "max" and version 1 gives a huge number.
    if (int64_t limit = 0; std::ifstream(file) >> limit) least = std::min(least, limit);
  };
  // Outside a container's own namespace, as under systemd, the limit is somewhere above its group.
  std::ifstream groups("/proc/self/cgroup");
  for (std::string line; std::getline(groups, line);) {
    if (!line.starts_with("0::") && line.find(":memory:") == std::string::npos) continue;
    for (std::filesystem::path group = line.substr(line.find(":/") + 1); group.has_relative_path();
         group = group.parent_path()) {
      heed(cgroup_root + group.string() + "/memory.max");
      heed(cgroup_root + "/memory" + group.string() + "/memory.limit_in_bytes");
    }
  }
  heed(cgroup_root + "/memory.max");
  heed(cgroup_root + "/memory/memory.limit_in_bytes");
  return least;
}

absl::StatusOr<std::string> ReadSettingFile(const std::string& path) {
  std::ostringstream text;
  if (!(text << std::ifstream(path, std::ios::binary).rdbuf()))
    return absl::NotFoundError(path + " is missing, empty or unreadable");
  return text.str();
}

bool IsLoopback(const std::string& address) {
  return std::ranges::any_of(std::array{"127.", "[::1]", "localhost:", "unix:"},
                             [&](const char* start) { return address.starts_with(start); });
}

}  // namespace reckon::server
