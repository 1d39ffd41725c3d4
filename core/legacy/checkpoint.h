#pragma once

#include <string_view>

#include "reckon/core/legacy/check_state.h"
#include "reckon/core/legacy/inertial_state.h"
#include "reckon/core/legacy/map_state.h"
#include "reckon/core/legacy/place_state.h"
#include "reckon/core/legacy/session.h"
#include "reckon/core/legacy/tracking_state.h"

// A pipeline's whole state in format 1 or 2. The structs of this module describe released bytes, so
// they never change. Each has the name that the class had which wrote it. A field that format 1
// lacks keeps its default, and Persist writes format 2.
namespace reckon::legacy {

struct Trajectory {
  Rigid last_pose;
  Matrix6 last_covariance = Matrix6::Zero();
  std::optional<int64_t> last_timestamp_ns;
  uint32_t epoch = 0;
  bool has_measured = false;
  bool broken = false;

  void Persist(Archive& archive) {
    archive(last_pose, last_covariance, last_timestamp_ns, epoch, has_measured, broken);
  }
};

enum class InputKind : int32_t { kNone, kImages, kFeatures, kFlow };

// What every pipeline stored first.
struct Common {
  uint64_t random = 0;
  double last_interval_s = 0;
  Trajectory trajectory;
  std::vector<StampedPose> motion;
  std::optional<int64_t> measured_ns;
  InputKind input_kind = InputKind::kNone;
  ImuStream imu;
  // From format 2 on.
  StillRegions still_regions;
  LensCheck lens;

  bool has_images() const { return input_kind == InputKind::kImages; }
};

struct Stereo {
  RigCheck rig_check;
  ProjectorCheck projector;
  CameraWatch watch;
  RigRefiner refiner;
  int32_t tainted_keyframes = 0;
  LocalMap map;
  int32_t keyframe_points = 0;
  int32_t failed_frames = 0;
  InertialFusion fusion;
  StereoTracker tracker;

  void Persist(Archive& archive, const Rig& rig, const Common& common);
};

struct Mono {
  SingleCameraMapper mapper;
  Gyroscope gyroscope;
  PatchTracker tracker;

  void Persist(Archive& archive, const Rig& rig, const Common& common);
};

struct MonoInertial {
  Mono mono;
  std::optional<double> scale_variance;
  bool is_metric = false;
  std::optional<double> length_factor;
  std::optional<InertialFusion> fusion;

  void Persist(Archive& archive, const Rig& rig, const Common& common);
};

struct Vehicle {
  GroundPlane ground;
  LocalMap map;
  bool has_depths = false;
  bool last_was_keyframe = false;
  int32_t keyframe_points = 0;
  std::optional<int64_t> rested_ns;
  int32_t failed_frames = 0;
  PatchTracker tracker;

  void Persist(Archive& archive, const Rig& rig, const Common& common);
};

struct Flow {
  GrayImage reduced_image;
  DepthWindow window;
  GroundPlane ground;
  SingleCameraMapper mapper;
  PatchTracker tracker;
  bool starts_tracks = false;

  void Persist(Archive& archive, const Rig& rig, const Common& common);
};

struct Rgbd {
  SingleCameraMapper mapper;
  PatchTracker tracker;
  SurfaceTracker surfaces;
  DepthCheck check;
  bool is_metric = false;
  std::optional<double> length_factor;
  std::optional<int64_t> depth_ns;
  std::optional<int64_t> free_since_ns;
  Matrix6 alternative = Matrix6::Zero();
  InertialFusion fusion;

  void Persist(Archive& archive, const Rig& rig, const Common& common);
};

struct Checkpoint {
  Common common;
  // Only that of the session's pipeline is filled.
  Stereo stereo;
  Mono mono;
  MonoInertial mono_inertial;
  Vehicle vehicle;
  Flow flow;
  Rgbd rgbd;
  PlaceMemory places;
  std::vector<PlacePart> parts;

  // All that follows the format's number, but for the parts.
  void Persist(Archive& archive, const Session& session);
};

// Reads format 1 or 2, and fills in what format 1 lacks. Empty if the bytes do not have the layout.
std::optional<Checkpoint> ReadCheckpoint(const Session& session, std::string_view state,
                                         Parts parts);

}  // namespace reckon::legacy
