#pragma once

#include <hwy/targets.h>

#include <functional>

namespace reckon::testing {

// Runs `body` once with each instruction set that this machine and build have, the scalar one last.
inline void ForEachInstructionSet(const std::function<void()>& body) {
  for (const int64_t target : hwy::SupportedAndGeneratedTargets()) {
    hwy::SetSupportedTargetsForTest(target);
    hwy::GetChosenTarget().Update(target);
    body();
  }
  hwy::SetSupportedTargetsForTest(0);
  hwy::GetChosenTarget().Update(hwy::SupportedTargets());
}

}  // namespace reckon::testing
