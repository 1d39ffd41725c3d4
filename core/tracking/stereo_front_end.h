#pragma once

#include <vector>

#include "reckon/core/base/random.h"
#include "reckon/core/mapping/local_map.h"
#include "reckon/core/mapping/stereo_pair.h"
#include "reckon/core/sensors/frame.h"
#include "reckon/core/tracking/found_landmarks.h"
#include "reckon/core/vision/conditioning.h"

namespace reckon {

class Archive;

// Finds the map's landmarks in a frame, and adds new ones. The calls come in the order below.
class StereoFrontEnd {
 public:
  virtual ~StereoFrontEnd() = default;

  virtual void Load(Frame frame, std::span<const ImageQuality> quality) = 0;

  // Rough matches, many of them wrong, within `radius` pixels of where `guess` puts each landmark.
  virtual FoundLandmarks Search(const LocalMap& map, const Rigid& guess, double radius) = 0;

  // The same by coarse patches, which outlast the blur that descriptors do not.
  virtual FoundLandmarks SearchPatches(const LocalMap& /*map*/, const Rigid& /*guess*/,
                                       double /*radius*/) {
    return {};
  }

  // A rough pose that owes nothing to a prediction. The last confirmed frame was at `last_pose`.
  virtual std::optional<Rigid> GuessWidely(const LocalMap& /*map*/, const Rigid& /*last_pose*/,
                                           Random& /*random*/) {
    return std::nullopt;
  }

  // Exact matches, given a pose that is right to a few pixels.
  virtual FoundLandmarks Guide(const LocalMap& map, const Rigid& pose) = 0;

  // Says which of Guide's matches agreed with the final pose.
  virtual void Confirm(const LocalMap& map, const FoundLandmarks& found, const PoseFit& fit) = 0;

  // A quick test: whether the second camera shows confirmed tracks where the map expects them.
  virtual bool SecondAgrees(const LocalMap& /*map*/, const Rigid& /*pose*/) { return false; }

  // Matches between the cameras that test the rig. `pose` is null unless this frame was confirmed.
  virtual StereoPairs PairCameras(const LocalMap& map, const Rigid* pose) = 0;

  // Adds to the map's newest keyframe, which is this frame, the confirmed tracks as both cameras
  // see them and enough new ones. Returns how many points that keyframe then has.
  // Without the second camera there are no new ones.
  virtual int FillKeyframe(LocalMap& map, bool use_second) = 0;

  // Does the same for a map that has no points, and forgets all earlier tracks, if that gives at
  // least `min_points`. Otherwise the tracks stay as they were.
  virtual int StartMap(LocalMap& map, int min_points) = 0;

  // About how many tracks could start in this frame.
  virtual int CountCorners() const { return track_count(); }
  virtual int track_count() const = 0;

  // Between frames.
  virtual void Persist(Archive& /*archive*/) {}
};

}  // namespace reckon
