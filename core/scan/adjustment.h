#pragma once

#include "reckon/core/scan/footage.h"
#include "reckon/core/scan/model.h"

namespace reckon::scan {

// Huber's lets a few far measurements close a loop. Cauchy's all but ignores those that slide, as
// on a reflection or an occluding edge.
enum class Loss { kHuber, kCauchy };

// Bundle adjustment of all keyframes, all points and the lens. The lens is drawn towards `given`,
// and neighbouring keyframes towards their step in metres where odometry has one, which holds what
// the images leave open.
void Adjust(const Footage& footage, const Camera& given, Loss loss, Model& model);

}  // namespace reckon::scan
