#pragma once

#include <stop_token>

#include "absl/status/statusor.h"
#include "reckon/core/maps/map.h"
#include "reckon/core/places/survey.h"

namespace reckon {

struct BuiltMap {
  MapContent content;
  // Of the survey's places: those that are new in the map, and those that nothing ties to it.
  int added = 0;
  int left_out = 0;
};

// What the work holds at most, for each place of the survey.
inline constexpr int64_t kBuildingBytesPerPlace = 96 << 10;

// Closes the loops that the session could not, merges the landmarks, and adjusts the whole. Epochs
// are never joined by a guess: the map is the largest piece, or else what is tied to `base`. That
// may be null, and keeps its places as they are. kFailedPrecondition if there is nothing to save.
absl::StatusOr<BuiltMap> BuildMap(Survey survey, const Map* base, const std::stop_token& stop = {});

}  // namespace reckon
