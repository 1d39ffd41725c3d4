#include "reckon/core/odometry/recipe.h"

#include "reckon/core/odometry/odometry.h"

namespace reckon {

bool Recipe::CanMap() { return !loop_.is_blind() || sees_surfaces(); }

PoseFit Recipe::Confirm(const Located& located) {
  tracker().Confirm(located.found, located.fit);
  return located.fit;
}

}  // namespace reckon
