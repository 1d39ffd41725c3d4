#include "reckon/tests/support/mapping.h"

#include <algorithm>

namespace reckon::testing {

std::unique_ptr<Pipeline> MakeMapper(PipelineKind kind, const Rig& rig,
                                     std::shared_ptr<const Map> base) {
  return CreatePipeline({kind, rig, {.places = true, .mapping = true}, {}, std::move(base)})
      .value();
}

std::unique_ptr<Pipeline> MakeLocaliser(PipelineKind kind, const Rig& rig,
                                        std::shared_ptr<const Map> map,
                                        const std::optional<MapGuess>& guess) {
  return CreatePipeline({kind, rig, {}, {}, std::move(map), guess}).value();
}

Survey SurveyOf(Pipeline& mapper, const SimulatedRig& simulated,
                std::span<const int64_t> timestamps_ns) {
  std::map<uint64_t, std::string> stored;
  for (const int64_t timestamp_ns : timestamps_ns) {
    mapper.Track({timestamp_ns, simulated.Images(timestamp_ns)}).value();
    stored.merge(mapper.SpilledPlaces());
    mapper.ReleaseSpilledPlaces(stored.size());
  }
  Survey survey = *mapper.SnapshotSurvey();
  for (const auto& [number, bytes] : stored) survey.Add(bytes);
  return survey;
}

std::shared_ptr<const Map> MapOf(const SimulatedRig& stereo, const Route& route) {
  Survey survey =
      SurveyOf(*MakeMapper(PipelineKind::kStereo, stereo.rig()), stereo, route.timestamps_ns);
  return std::make_shared<const Map>(BuildMap(std::move(survey), nullptr).value().content);
}

Vector6 ErrorInMap(const Map& map, const Path& mapped, const Rigid& truth,
                   const Rigid& map_from_camera) {
  const MapPlace& nearest = *std::ranges::min_element(map.places(), {}, [&](const MapPlace& place) {
    return place.viewpoint().ChangeTo({map_from_camera});
  });
  const Rigid expected = nearest.map_from_camera *
                         mapped(1e-9 * static_cast<double>(nearest.timestamp_ns)).Inverse() * truth;
  return expected.Minus(map_from_camera);
}

void Underexpose(Frame& frame) {
  for (GrayImage& image : frame.images) {
    for (uint8_t& level : image.pixels())
      level = static_cast<uint8_t>(150 * std::pow(level / 255.0, 1.3));
  }
}

}  // namespace reckon::testing
