#pragma once

#include "reckon/client/ros/messages.h"
#include "reckon/v1/odometry.pb.h"

namespace reckon::ros {

// Of a base that is the camera itself, with x forward and z up.
Rigid BaseAtCamera();

// Turns estimates into poses of the base in ROS's `odom` and `map`, by REP 105. Both go on from
// where they were when one session follows another.
class RobotFrames {
 public:
  // What a saved map says of its own frame, which is that of its first camera.
  struct SavedMap {
    // The base that made it stood at the origin of ROS's map.
    Rigid base_from_camera;
    std::optional<Vector3> down;
  };

  // The rig must have a base.
  void StartSession(const v1::Rig& rig, const std::optional<SavedMap>& map);

  // For each estimate in turn. Empty where it is lost or not in metres, and for a moment while an
  // IMU has yet to show gravity.
  std::optional<BaseMotion> Follow(const v1::Estimate& estimate);
  // Of the estimate that was followed last, if its session has places or is localised in metres.
  const std::optional<Rigid>& map_from_base() const { return map_from_base_; }

  // Where the first camera is in the saved map, for a pose of the base in ROS's.
  Rigid InSavedMap(const Rigid& map_from_base) const;
  const Rigid& base_from_camera() const { return base_from_camera_; }

 private:
  // What takes a session's first pose to the last one of the session before.
  Rigid Joining(const Rigid& first, const std::optional<Rigid>& last) const;
  std::optional<Rigid> FindInMap(const v1::Estimate& estimate);

  Rigid base_from_camera_;
  bool is_levelled_ = false;
  std::optional<Rigid> map_from_saved_;
  std::optional<int64_t> waiting_since_ns_;
  // These two are set by a session's first pose; that of odom also by the first after a wait.
  std::optional<Rigid> odom_from_session_;
  std::optional<Rigid> map_from_session_;
  Matrix6 earlier_covariance_ = Matrix6::Zero();
  std::optional<BaseMotion> last_;
  std::optional<Rigid> last_in_map_;
  std::optional<Rigid> map_from_base_;
};

}  // namespace reckon::ros
