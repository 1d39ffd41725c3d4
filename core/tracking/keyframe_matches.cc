#include "reckon/core/tracking/keyframe_matches.h"

namespace reckon {

KeyframeMatches::KeyframeMatches(const LocalMap& map, int64_t keyframe,
                                 const FoundLandmarks& found) {
  std::vector<const Sighting*> earlier;
  for (int i = 0; i < std::ssize(found.ids); ++i) {
    const MapPoint* point = map.Find(found.ids[i]);
    const Sighting* sighting = point != nullptr ? point->SightingFrom(keyframe) : nullptr;
    if (sighting == nullptr) continue;
    indices.push_back(i);
    earlier.push_back(sighting);
  }
  rays = TwoViewMatches(static_cast<int>(indices.size()));
  for (int n = 0; n < rays.size(); ++n) {
    rays.Set(n, 0, earlier[n]->Ray());
    rays.Set(n, 1, found.matches[indices[n]].sighting.Ray());
  }
}

}  // namespace reckon
