#pragma once

#include "reckon/core/maps/map_builder.h"
#include "reckon/tests/support/drive.h"

// Makes maps of rendered scenes, and judges poses in them.
namespace reckon::testing {

std::unique_ptr<Pipeline> MakeMapper(PipelineKind kind, const Rig& rig,
                                     std::shared_ptr<const Map> base = nullptr);
std::unique_ptr<Pipeline> MakeLocaliser(PipelineKind kind, const Rig& rig,
                                        std::shared_ptr<const Map> map,
                                        const std::optional<MapGuess>& guess = {});

// Tracks the frames, keeps the spilled places as a server would, and returns all that was mapped.
Survey SurveyOf(Pipeline& mapper, const SimulatedRig& simulated,
                std::span<const int64_t> timestamps_ns);

// A metric map of a route.
std::shared_ptr<const Map> MapOf(const SimulatedRig& stereo, const Route& route);

// The step from a pose in a metric map to the truth. It is against the nearest place, since a long
// map drifts. `mapped` is the mapping camera's path.
Vector6 ErrorInMap(const Map& map, const Path& mapped, const Rigid& truth,
                   const Rigid& map_from_camera);

// Half as bright, and with another response.
void Underexpose(Frame& frame);

}  // namespace reckon::testing
