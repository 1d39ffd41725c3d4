#include "reckon/server/host.h"

#include <gtest/gtest.h>

#include <filesystem>
#include <fstream>

#include "reckon/server/sessions/session.h"

namespace reckon::server {
namespace {

TEST(Host, WorkersFollowTheCpuQuota) {
  const std::string root = ::testing::TempDir() + "/" + NewToken();
  std::filesystem::create_directories(root);
  const int unlimited = AvailableCpus(root);
  std::ofstream(root + "/cpu.max") << "50000 100000\n";
  EXPECT_EQ(AvailableCpus(root), 1);
  std::ofstream(root + "/cpu.max") << "max 100000\n";
  EXPECT_EQ(AvailableCpus(root), unlimited);
  std::filesystem::remove_all(root);
}

TEST(Host, MemoryFollowsTheContainersLimit) {
  const std::string root = ::testing::TempDir() + "/" + NewToken();
  std::filesystem::create_directories(root + "/memory");
  std::ofstream(root + "/memory.max") << "max\n";
  EXPECT_GT(AvailableMemory(root), 300'000'000);
  std::ofstream(root + "/memory.max") << "300000000\n";
  EXPECT_EQ(AvailableMemory(root), 300'000'000);
  std::ofstream(root + "/memory/memory.limit_in_bytes") << "200000000\n";
  EXPECT_EQ(AvailableMemory(root), 200'000'000);
  std::filesystem::remove_all(root);
}

}  // namespace
}  // namespace reckon::server
