#pragma once

#include <optional>

#include "reckon/core/geometry/range.h"
#include "reckon/core/mapping/map_patience.h"
#include "reckon/core/mapping/motion_model.h"
#include "reckon/core/tracking/five_plus_one.h"
#include "reckon/core/tracking/frame_locator.h"
#include "reckon/core/tracking/rolling_shutter.h"
#include "reckon/core/tracking/second_opinion.h"

namespace reckon {

// Another sensor that has a part in a map's keyframes.
class MapPartner {
 public:
  enum class Wish { kNone, kKeyframeIfMoved, kKeyframe };

  virtual ~MapPartner() = default;

  // For the last measured frame.
  virtual Wish wish() const = 0;
  // Whether its refinement takes the place of the mapper's own, or only follows that.
  virtual bool leads() const = 0;
  // After each new keyframe.
  virtual void RefineKeyframe(LocalMap& map) = 0;

  // Whether it measures distances in the map's unit, and if so the one along a ray of this frame.
  virtual bool gives_ranges() const { return false; }
  virtual std::optional<Range> RangeAt(const Vector2& /*pixel*/, const Vector3& /*bearing*/) const {
    return std::nullopt;
  }
};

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
             const KnownDistances& known = {}, int min_points = kMinInliers);

  // For the features that start from now on, until parallax or a range shows otherwise.
  void AssumeDepth(double depth) { mean_inverse_distance_ = 1 / depth; }

  // Goes on with new landmarks in the same map, from a pose that the partner has carried the camera
  // to. The first says whether the frame shows enough for that.
  bool CanBridge(SingleCameraFrontEnd& front_end) const;
  void Bridge(SingleCameraFrontEnd& front_end, const StampedPose& pose);

  // Multiplies all lengths, about `centre`.
  void Scale(SingleCameraFrontEnd& front_end, const Vector3& centre, double factor);

  void Clear();

  LocalMap& map() { return map_; }
  const LocalMap& map() const { return map_; }
  double mean_inverse_distance() const { return mean_inverse_distance_; }
  const Matrix6& doubt() const { return doubt_; }

  // It must outlive the mapper.
  void set_partner(MapPartner* partner) { partner_ = partner; }

  void Persist(Archive& archive);

 private:
  std::optional<Located> Solve(FoundLandmarks found, const Rigid& guess,
                               const std::optional<Rigid>& opinion);
  void Straighten(const Rigid& guess, FoundLandmarks& found);
  Vector6 StepTo(const Rigid& pose) const;
  MonoMethod method() const;
  bool HasMoved(const Rigid& pose) const;
  // Returns the newest pose of a rival map that fits about as well.
  std::optional<Rigid> RefineAlone(const std::optional<SecondOpinion>& opinion);
  bool is_led() const { return partner_ != nullptr && partner_->leads(); }
  bool has_ranges() const { return partner_ != nullptr && partner_->gives_ranges(); }
  void AddRanges(const Located& located);
  void SettleKeyframe(SingleCameraFrontEnd& front_end);
  bool WantsKeyframe(const PoseFit& fit) const;
  std::optional<SecondOpinion> HearSecondOpinion(const Located& located);
  void AddKeyframe(SingleCameraFrontEnd& front_end,
                   const std::optional<SecondOpinion>& opinion = {});
  int StartTracks(SingleCameraFrontEnd& front_end, const KnownDistances& known = {});

  const Camera& camera_;
  const int window_keyframes_;
  MotionModel& motion_;
  Random& random_;
  MapPartner* partner_ = nullptr;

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
