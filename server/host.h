#pragma once

#include <cstdint>
#include <string>

#include "absl/status/statusor.h"

// What the server learns from the machine that it runs on.
namespace reckon::server {

// The CPUs that this process may use, by its affinity and its container's quota, rounded up.
int AvailableCpus(const std::string& cgroup_root = "/sys/fs/cgroup");

// The bytes of memory that this process may use: its container's limit, or else the machine's.
int64_t AvailableMemory(const std::string& cgroup_root = "/sys/fs/cgroup");

// The error names the file, and never its content.
absl::StatusOr<std::string> ReadSettingFile(const std::string& path);

bool IsLoopback(const std::string& address);

}  // namespace reckon::server
