#pragma once

#include <array>
#include <optional>
#include <span>

#include "reckon/core/base/random.h"
#include "reckon/core/geometry/sighting.h"

namespace reckon {

// One point's sightings in three successive views.
using Triple = std::array<Sighting, 3>;

// The cyclic estimation of Pereira et al.: triangulates in two views and poses the third, in turn,
// until the error is below a threshold that grows with each cycle. `poses` are world_from_camera,
// the last a guess. Returns the last, against the middle pose and at the scale of the first two.
// Where the guess `is_sure`, one short cycle is enough.
std::optional<Rigid> EstimateCyclically(std::span<const Triple> triples,
                                        const std::array<Rigid, 3>& poses, bool is_sure,
                                        Random& random);

}  // namespace reckon
