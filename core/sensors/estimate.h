#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "reckon/core/base/image.h"
#include "reckon/core/geometry/camera.h"
#include "reckon/core/geometry/rigid.h"
#include "reckon/core/sensors/localisation.h"

// proto/reckon/v1/estimate.proto defines each of these fields, and numbers the enums alike.
namespace reckon {

enum class TrackingState { kTracking = 1, kRotationOnly, kCoasting, kLost };

inline bool IsMeasured(TrackingState state) {
  return state == TrackingState::kTracking || state == TrackingState::kRotationOnly;
}

enum class WarningCode {
  kFewTracks = 1,
  kScaleNotMeasured,
  kLongGap,
  kTimestampUnit,
  kCamerasSwapped,
  kBaselineUnit,
  kRigMisaligned,
  kImuGap,
  kImuOutOfOrder,
  kImuClock,
  kImuAccelerationInG,
  kImuRatesInDegrees,
  kImuGravityRemoved,
  kImuExtrinsicRotation,
  kImuDisagrees,
  // 16 is the server's own.
  kStillRegion = 17,
  kIntrinsicsImplausible,
  kFocalLength,
  kDistortion,
  kLensUnknown,
  kSameImage,
  kCamerasOutOfSync,
  kCameraDead,
  kProjectorPattern,
  kImuAccelerationNegated,
  kDepthUnit,
  kDepthNotRegistered,
  kDepthStale,
  kDepthMissing,
  kUnconstrained,
  kPoseUncertain,
  kDepthInconsistent,
  kImageStabilized,
  kImuVibration,
  kImuAccelerometerAxes,
  kImuPositionUnit,
  kWheelSlip,
  kWheelUnit,
  kWheelSign,
  kWheelGap,
  kLeftMap,
  // 43 is the server's own.
};

struct Warning {
  WarningCode code = WarningCode::kFewTracks;
  std::string message;
};

struct Motion {
  Rigid previous_from_current;
  // Of the error e in: truth = previous_from_current.Plus(e).
  Matrix6 covariance = Matrix6::Zero();
};

struct TrackCounts {
  int total = 0;
  int matched = 0;
  int inliers = 0;
};

struct StageTime {
  // A string literal.
  const char* stage = "";
  double cpu_ms = 0;
};

struct SeenLandmark {
  uint64_t id = 0;
  Vector2 pixel = Vector2::Zero();
  std::optional<Vector3> position;
  int camera = 0;
};

struct PixelMap {
  int64_t timestamp_ns = 0;
  Image<float> values;
};

struct InertialState {
  std::optional<Vector3> velocity;
  std::optional<Vector3> gravity;
  std::optional<Vector3> gyroscope_bias;
  std::optional<Vector3> accelerometer_bias;
  std::optional<int64_t> time_offset_ns;
  std::optional<double> gravity_sigma;
};

struct Twist {
  Vector3 linear_velocity = Vector3::Zero();
  Vector3 angular_velocity = Vector3::Zero();
  Matrix6 covariance = Matrix6::Zero();
};

// Its covariances are in ROS's order, with the lengths first.
struct BaseState {
  Rigid odom_from_base;
  Matrix6 pose_covariance = Matrix6::Zero();
  std::optional<Twist> twist;
};

struct LensEstimate {
  Intrinsics intrinsics;
  double focal_sigma = 0;
  double k1_sigma = 0;
  bool settled = false;
};

struct MapCorrection {
  Rigid map_from_world;
  double scale = 1;
  uint32_t map_epoch = 0;
  uint32_t loops = 0;
  std::optional<int64_t> closed_with_ns;
};

struct Estimate {
  int64_t timestamp_ns = 0;
  TrackingState state = TrackingState::kLost;
  Rigid world_from_camera;
  std::optional<Motion> motion;
  bool metric_scale = false;
  uint32_t epoch = 0;
  TrackCounts tracks;
  std::vector<StageTime> stages;
  std::vector<Warning> warnings;
  InertialState inertial;
  std::vector<SeenLandmark> landmarks;
  std::optional<PixelMap> depth;
  std::optional<PixelMap> rigidness;
  std::optional<LensEstimate> lens;
  std::optional<Rigid> cam2_from_cam1;
  std::optional<double> length_factor;
  std::optional<double> scale_sigma;
  std::optional<MapCorrection> map;
  std::optional<BaseState> base;
  std::optional<double> wheel_scale;
  std::optional<Localisation> localisation;
};

struct PredictedPose {
  int64_t timestamp_ns = 0;
  Rigid world_from_camera;
  Vector3 velocity = Vector3::Zero();
};

}  // namespace reckon
