#include "reckon/server/host.h"

#include <sched.h>

#include <algorithm>
#include <array>
#include <cmath>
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
