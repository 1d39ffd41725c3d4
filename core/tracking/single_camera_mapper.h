#pragma once

#include <optional>

#include "reckon/core/mapping/map_patience.h"
#include "reckon/core/mapping/motion_model.h"
#include "reckon/core/tracking/five_plus_one.h"
#include "reckon/core/tracking/frame_locator.h"
#include "reckon/core/tracking/rolling_shutter.h"
#include "reckon/core/tracking/second_opinion.h"

namespace reckon {

// Keeps the map of one freely moving camera: locates each frame in it, and chooses and refines its
// keyframes. A map has no depths at first, and gives poses all the same. For each frame the calls
// are Locate, then Accept and Refine, or else WantsNewMap and perhaps Start.
class SingleCameraMapper {
 public:
  static constexpr int kMinInliers = 20;

  // The inverse distance along a ray of the frame, from another source; 0 where it is unknown.
  using KnownDistances = std::function<double(const Vector3&)>;

  // `assumed_depth` is that of every feature until parallax shows otherwise, and so sets the unit.
  // The references must outlive it.
  SingleCameraMapper(const Camera& camera, int window_keyframes, double assumed_depth,
                     MotionModel& motion, Random& random)
      : camera_(camera),
        window_keyframes_(window_keyframes),
        motion_(motion),
        random_(random),
        mean_inverse_distance_(1 / assumed_depth) {}

  // `opinion` is a pose from another source, which competes with the tracks' own.
  std::optional<Located> Locate(SingleCameraFrontEnd& front_end, const StampedPose& guess,
                                const std::optional<Rigid>& opinion, TrackCounts& counts);

  // Call it before the motion model gets the pose. Says whether the camera is seen to translate.
  TrackingState Accept(Located located, int64_t timestamp_ns);

  // The work that the accepted frame's pose did not need.
  void Refine(SingleCameraFrontEnd& front_end);

  // For a frame that could not be located.
  bool WantsNewMap(SingleCameraFrontEnd& front_end, int64_t timestamp_ns);

  // Replaces the map with one that starts in this frame. False if it shows too little.
  bool Start(SingleCameraFrontEnd& front_end, const StampedPose& pose,
             const KnownDistances& known = {});

  // Multiplies all lengths, about `centre`.
  void Scale(SingleCameraFrontEnd& front_end, const Vector3& centre, double factor);

  void Clear();

  LocalMap& map() { return map_; }

  void Persist(Archive& archive);

 private:
  std::optional<Located> Solve(FoundLandmarks found, const Rigid& guess,
                               const std::optional<Rigid>& opinion);
  void Straighten(const Rigid& guess, FoundLandmarks& found);
  Vector6 StepTo(const Rigid& pose) const;
  MonoMethod method() const;
  bool WantsKeyframe(const PoseFit& fit) const;
  std::optional<SecondOpinion> HearSecondOpinion(const Located& located);
  void AddKeyframe(SingleCameraFrontEnd& front_end,
                   const std::optional<SecondOpinion>& opinion = {});
  int StartTracks(SingleCameraFrontEnd& front_end, const KnownDistances& known = {});

  const Camera& camera_;
  const int window_keyframes_;
  MotionModel& motion_;
  Random& random_;

  LocalMap map_;
  RollingShutter shutter_{camera_.height()};
  // The last measured frame's inliers, unless that frame is a keyframe.
  std::vector<std::pair<uint64_t, Sighting>> last_seen_;
  double mean_inverse_distance_;
  bool has_depths_ = false;
  int keyframe_points_ = 0;
  MapPatience patience_;
  // A pose's own covariance takes the map as exact. This is what refinement has lately changed.
  Matrix6 doubt_ = Matrix6::Zero();
  Vector3 last_shift_position_ = Vector3::Zero();
  std::optional<int64_t> last_shift_ns_;

  // The usual time between frames, over that since the last measured one.
  double interval_share_ = 1;
  double firmness_ = 0;
  std::optional<Located> unrefined_;
};

}  // namespace reckon
