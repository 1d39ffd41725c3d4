#pragma once

#include "reckon/client/recordings/bags/bag_camera.h"

namespace reckon::files::bags {

// Returns second_from_first, if the bag gives it. Drivers' projections, transforms and topic names
// often disagree. The reading that the images support is taken, which may change `cameras`, and
// `notices` says which. With `is_rectified` the user has settled that question.
std::optional<Rigid> SettlePair(const TransformTree& transforms, bool is_rectified, BagFiles& files,
                                std::vector<BagCamera>& cameras, Notices& notices);

}  // namespace reckon::files::bags
