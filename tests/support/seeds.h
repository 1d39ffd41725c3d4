#pragma once

#include <cstdint>
#include <functional>

// With one camera, a run's error is chaotic: the seed, or the last bit of a kernel's result, can
// change it several times over. So a limit holds for the median of several seeds.
namespace reckon::testing {

// MakePipeline adds it to the seed.
inline uint64_t seed_offset = 0;

// Runs `body` with up to five seeds. Each of its assertions must hold on three: for a limit, the
// median is within it. Seeds that could no longer change the verdict are not run.
void OnMostSeeds(const std::function<void()>& body);

}  // namespace reckon::testing

// As TEST, with a body for OnMostSeeds.
#define TEST_ON_SEEDS(suite, name)                                   \
  void suite##name();                                                \
  TEST(suite, name) { ::reckon::testing::OnMostSeeds(suite##name); } \
  void suite##name()
