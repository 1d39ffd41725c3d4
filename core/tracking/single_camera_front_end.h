#pragma once

#include <memory>

#include "reckon/core/base/random.h"
#include "reckon/core/mapping/local_map.h"
#include "reckon/core/tracking/client_features.h"
#include "reckon/core/tracking/found_landmarks.h"
#include "reckon/core/vision/conditioning.h"

namespace reckon {

class Archive;

// Finds a map's landmarks in one camera's frames, and offers new ones. The calls come in the order
// below.
class SingleCameraFrontEnd {
 public:
  virtual ~SingleCameraFrontEnd() = default;

  virtual void Load(Frame frame, std::span<const ImageQuality> quality) = 0;

  // The tracks of the last confirmed frame.
  virtual FoundLandmarks Find(const LocalMap& map, const Rigid& guess) const = 0;

  // The inliers of `found`, and whatever else a pose that good leads to, lost tracks too. Empty if
  // that adds nothing.
  virtual std::optional<FoundLandmarks> FindMore(const LocalMap& /*map*/,
                                                 const FoundLandmarks& /*found*/,
                                                 const PoseFit& /*fit*/) const {
    return std::nullopt;
  }

  // A rough pose that owes nothing to a prediction.
  virtual std::optional<Rigid> GuessWidely(const LocalMap& /*map*/, Random& /*random*/) const {
    return std::nullopt;
  }

  // About how many tracks could start in this frame, before Confirm or Restart.
  virtual int CountCorners() = 0;

  // Says which matches agreed with the pose. The next frame is tracked from this one.
  virtual void Confirm(const FoundLandmarks& found, const PoseFit& fit) = 0;

  // In place of Confirm: drops every track, and the next frame is tracked from this one.
  virtual void Restart(const Rigid& pose) = 0;

  // Starts tracks where this frame has none. The caller adds them to the map.
  virtual std::vector<SightedFeature> StartTracks() = 0;

  // Finds a track that has just started in the frame before, which was at `pose`.
  virtual std::optional<Sighting> LookBack(uint64_t /*id*/, const Landmark& /*landmark*/,
                                           const Rigid& /*pose*/) const {
    return std::nullopt;
  }

  // The mean change of brightness over a step of one pixel, around a pixel of this frame.
  virtual double ContrastAlong(const Vector2& /*pixel*/, const Vector2& /*step*/) const {
    return 255;
  }

  // Says where refinement moved this frame.
  virtual void MovedTo(const Rigid& pose) = 0;

  // Says that the map was scaled.
  virtual void Scale(const Vector3& /*centre*/, double /*factor*/) {}

  // Whether a landmark may yet be found again.
  virtual bool Remembers(uint64_t id) const = 0;
  virtual int track_count() const = 0;

  // Between frames.
  virtual void Persist(Archive& /*archive*/) {}
};

// For features that the client tracked. The camera and the mask must outlive it.
std::unique_ptr<SingleCameraFrontEnd> MakeClientFeatureFrontEnd(const Camera& camera,
                                                                const Mask& mask,
                                                                int target_tracks);

}  // namespace reckon
