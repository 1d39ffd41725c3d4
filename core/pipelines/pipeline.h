#pragma once

#include <functional>
#include <map>
#include <memory>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/statusor.h"
#include "reckon/core/geometry/rig.h"
#include "reckon/core/sensors/estimate.h"
#include "reckon/core/sensors/frame.h"
#include "reckon/core/sensors/options.h"
#include "reckon/core/sensors/place_map.h"

namespace reckon {

// Numbered as in proto/reckon/v1/options.proto.
enum class PipelineKind { kStereo = 1, kMono, kVehicle, kFlow, kMonoInertial, kRgbd, kMulticam };

inline const char* PipelineName(PipelineKind kind) {
  switch (kind) {
    case PipelineKind::kStereo:
      return "stereo";
    case PipelineKind::kMono:
      return "mono";
    case PipelineKind::kVehicle:
      return "vehicle";
    case PipelineKind::kFlow:
      return "flow";
    case PipelineKind::kMonoInertial:
      return "mono_inertial";
    case PipelineKind::kRgbd:
      return "rgbd";
    case PipelineKind::kMulticam:
      return "multicam";
  }
  return "unknown";
}

class Map;
struct Survey;

// The pipeline that suits a rig.
PipelineKind DefaultPipeline(const Rig& rig);

struct PipelineConfig {
  PipelineKind kind = PipelineKind::kStereo;
  Rig rig;
  PipelineOptions options;
  // None, or one for each camera. Zero pixels are ignored; an empty image masks nothing.
  std::vector<GrayImage> masks;
  // To localise in, and perhaps where the first frame is in it.
  std::shared_ptr<const Map> map;
  std::optional<MapGuess> map_guess;
};

// A pipeline's state, with what is large and seldom changes set apart in numbered parts.
struct PartedState {
  std::string rest;
  std::map<uint32_t, std::string> parts;
  // It rises whenever a part changes.
  uint64_t revision = 0;
};

// Turns a stream of frames into poses. The same calls give the same results, bit for bit.
// Not thread-safe, but successive calls may come from different threads.
//
// Errors name the field at fault and leave the pipeline as it was.
class Pipeline {
 public:
  virtual ~Pipeline() = default;

  // The frame's pose, as early as it can be known. A timestamp that is not later than the last
  // gives kOutOfRange.
  virtual absl::StatusOr<Estimate> Track(Frame frame) = 0;

  // Does the work that the last frame's pose did not need. Call it once that pose is on its way;
  // otherwise the next call does it first, with the same results.
  virtual void Refine() = 0;

  // Buffers samples for the frames to come. With `predict`, returns a pose for each sample after
  // the last frame, once the inertial state is known.
  virtual absl::StatusOr<std::vector<PredictedPose>> AddImu(std::span<const ImuSample> samples,
                                                            bool predict) = 0;

  // Buffers samples for the frames to come.
  virtual absl::Status AddWheels(std::span<const WheelSample> /*samples*/) {
    return absl::UnimplementedError("this pipeline takes no wheels");
  }

  // Forgets the map and the motion. The next frame starts a new epoch from the last pose.
  virtual void Reset() = 0;

  // The whole state, from which a pipeline goes on exactly as this one would. Later releases read
  // it too.
  virtual std::string Save() = 0;

  // For a new pipeline of the same configuration. After an error it must not be used.
  virtual absl::Status Restore(std::string_view state) = 0;

  // As Save, but with only the parts that have changed after a revision: all of them for 0.
  virtual PartedState SaveInParts(uint64_t /*after_revision*/) { return {Save()}; }

  // As Restore, from the last `rest` and the last that was saved of each part.
  virtual absl::Status RestoreFromParts(const PartedState& state) { return Restore(state.rest); }

  // A job that gives the map as it now is, later and on any thread. Reading it changes no estimate.
  // Empty unless the pipeline remembers places.
  virtual std::function<PlaceMap()> SnapshotMap() { return {}; }

  // What a map is built from. Null unless the pipeline remembers places.
  virtual std::shared_ptr<Survey> SnapshotSurvey() { return nullptr; }

  // With `mapping`: the places that have left the memory, by rising numbers. They
  // stay a part of the state and of each survey until they are released.
  virtual std::map<uint64_t, std::string> SpilledPlaces() { return {}; }
  virtual void ReleaseSpilledPlaces(uint64_t /*below*/) {}
};

// The error names the field of `config` at fault. The first call turns off OpenCV's own threads for
// the process, so that a pipeline works on its caller's thread and its poses depend on no other.
absl::StatusOr<std::unique_ptr<Pipeline>> CreatePipeline(PipelineConfig config);

}  // namespace reckon
