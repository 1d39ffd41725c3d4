#pragma once

#include <optional>
#include <span>
#include <vector>

#include "reckon/core/base/random.h"
#include "reckon/core/mapping/local_map.h"
#include "reckon/core/mapping/stereo_pair.h"
#include "reckon/core/sensors/frame.h"
#include "reckon/core/tracking/found_landmarks.h"
#include "reckon/core/vision/conditioning.h"

namespace reckon {

class Archive;

// A point of an image, with its ray.
struct SightedFeature {
  uint64_t id = 0;
  Vector2 pixel = Vector2::Zero();
  Sighting sighting;
  // Where a second camera saw it too.
  std::optional<Sighting> second;
};

// Finds a map's landmarks in frames, and offers new ones. Its poses and sightings are in the first
// camera's frame. It never changes the map. The calls come in the order below.
class Tracker {
 public:
  virtual ~Tracker() = default;

  virtual void Load(Frame frame, std::span<const ImageQuality> quality) = 0;

  // With a trusted map, a frame whose first tracks agree on a pose gets a narrow search. One
  // camera's map may be wrong and yet fit its oldest tracks, and only the wider search shows that.
  virtual void TrustMap(bool /*is_trusted*/) {}
  // The tracks of the last confirmed frame.
  virtual FoundLandmarks Find(const LocalMap& map, const Rigid& guess) = 0;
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
  // After Restart: takes over the inliers that another tracker found in this frame.
  virtual void Adopt(const FoundLandmarks& /*found*/, const PoseFit& /*fit*/) {}
  // The confirmed tracks as a second camera sees them, for a frame that becomes a keyframe.
  virtual std::vector<std::pair<uint64_t, Sighting>> SightInSecond(const LocalMap& /*map*/) {
    return {};
  }
  // Says where the window moved this frame.
  virtual void MovedTo(const Rigid& /*pose*/) {}

  // Another tracker has used the ids below this.
  virtual void StartIdsAt(uint64_t /*id*/) {}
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

  // Whether a landmark may yet be found again.
  virtual bool Remembers(uint64_t /*id*/) const { return false; }
  virtual int track_count() const = 0;

  // Between frames.
  virtual void Persist(Archive& /*archive*/) {}
};

// One that also matches between the two cameras of a rig. It starts only tracks that both see.
class StereoTracker : public Tracker {
 public:
  // Rough matches, many of them wrong, within `radius` pixels of where `guess` puts each landmark.
  // Find needs a pose that is right to a few pixels.
  virtual FoundLandmarks Search(const LocalMap& map, const Rigid& guess, double /*radius*/) {
    return Find(map, guess);
  }
  // The same by coarse patches, which outlast the blur that descriptors do not.
  virtual FoundLandmarks SearchPatches(const LocalMap& /*map*/, const Rigid& /*guess*/,
                                       double /*radius*/) {
    return {};
  }

  // A quick test: whether the second camera shows the tracks where the map expects them.
  virtual bool SecondAgrees(const LocalMap& /*map*/, const Rigid& /*pose*/) { return false; }
  // Matches between the cameras that test the rig. `located` is null for a frame without a pose.
  virtual StereoPairs PairCameras(const Located* located) = 0;
};

}  // namespace reckon
