// Preloaded by scripts/with-instruction-set.sh, so that the programs need no switch of their own.
#include <hwy/targets.h>

namespace {

// Highway gives the better targets the lower bits.
[[gnu::constructor]] void CapInstructionSet() { hwy::DisableTargets(RECKON_BEST_TARGET - 1); }

}  // namespace
