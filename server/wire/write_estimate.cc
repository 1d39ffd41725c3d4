#include "reckon/proto/camera_conversion.h"
#include "reckon/server/wire/wire.h"

namespace reckon::server {
namespace {

static_assert(static_cast<int>(TrackingState::kLost) == v1::TRACKING_STATE_LOST);
static_assert(static_cast<int>(WarningCode::kImuDisagrees) == v1::WARNING_CODE_IMU_DISAGREES);
static_assert(static_cast<int>(WarningCode::kStillRegion) == v1::WARNING_CODE_STILL_REGION);
static_assert(static_cast<int>(WarningCode::kImuAccelerationNegated) ==
              v1::WARNING_CODE_IMU_ACCELERATION_NEGATED);
static_assert(static_cast<int>(WarningCode::kLeftMap) == v1::WARNING_CODE_LEFT_MAP);
static_assert(static_cast<int>(LocalisationState::kLeftMap) == v1::LOCALISATION_STATE_LEFT_MAP);
static_assert(static_cast<int>(PipelineKind::kMulticam) == v1::PIPELINE_MULTICAM);
static_assert(static_cast<int>(DistortionModel::kExtendedUnified) ==
              v1::DISTORTION_MODEL_EXTENDED_UNIFIED);

void WriteMap(const PixelMap& map, v1::Map& message) {
  message.set_width(map.values.width());
  message.set_height(map.values.height());
  message.mutable_values()->Add(map.values.pixels().begin(), map.values.pixels().end());
  message.set_timestamp_ns(map.timestamp_ns);
}

void WriteCovariance(const Matrix6& covariance, google::protobuf::RepeatedField<double>& values) {
  const Matrix6 symmetric = (covariance + covariance.transpose()) / 2;
  values.Add(symmetric.data(), symmetric.data() + symmetric.size());
}

void WriteBase(const BaseState& base, v1::BaseState& message) {
  Write(base.odom_from_base, *message.mutable_odom_from_base());
  WriteCovariance(base.pose_covariance, *message.mutable_pose_covariance());
  if (!base.twist) return;
  Write(base.twist->linear_velocity, *message.mutable_linear_velocity());
  Write(base.twist->angular_velocity, *message.mutable_angular_velocity());
  WriteCovariance(base.twist->covariance, *message.mutable_twist_covariance());
}

void WriteInertial(const InertialState& state, v1::Estimate& message) {
  if (state.velocity) Write(*state.velocity, *message.mutable_inertial()->mutable_velocity());
  if (state.time_offset_ns) message.mutable_inertial()->set_time_offset_ns(*state.time_offset_ns);
  if (state.gravity) Write(*state.gravity, *message.mutable_inertial()->mutable_gravity());
  if (state.gravity_sigma) message.mutable_inertial()->set_gravity_sigma(*state.gravity_sigma);
  if (state.gyroscope_bias)
    Write(*state.gyroscope_bias, *message.mutable_inertial()->mutable_gyroscope_bias());
  if (state.accelerometer_bias) {
    Write(*state.accelerometer_bias, *message.mutable_inertial()->mutable_accelerometer_bias());
  }
}

void WriteLens(const LensEstimate& lens, v1::LensEstimate& message) {
  WriteCamera(lens.intrinsics, *message.mutable_camera());
  message.set_focal_sigma(lens.focal_sigma);
  message.set_k1_sigma(lens.k1_sigma);
  message.set_settled(lens.settled);
}

void WriteCorrection(const MapCorrection& correction, v1::MapCorrection& message) {
  Write(correction.map_from_world, *message.mutable_map_from_world());
  message.set_scale(correction.scale);
  message.set_map_epoch(correction.map_epoch);
  message.set_loops(correction.loops);
  if (correction.closed_with_ns) message.set_closed_with_ns(*correction.closed_with_ns);
}

}  // namespace

void Write(const Estimate& estimate, v1::Estimate& message) {
  message.set_timestamp_ns(estimate.timestamp_ns);
  message.set_state(static_cast<v1::TrackingState>(estimate.state));
  Write(estimate.world_from_camera, *message.mutable_world_from_camera());
  if (estimate.motion) {
    v1::Motion& motion = *message.mutable_motion();
    Write(estimate.motion->previous_from_current, *motion.mutable_previous_from_current());
    WriteCovariance(estimate.motion->covariance, *motion.mutable_covariance());
  }
  message.set_metric_scale(estimate.metric_scale);
  message.set_epoch(estimate.epoch);
  message.mutable_tracks()->set_total(estimate.tracks.total);
  message.mutable_tracks()->set_matched(estimate.tracks.matched);
  message.mutable_tracks()->set_inliers(estimate.tracks.inliers);
  for (const StageTime& stage : estimate.stages) {
    v1::StageTime& out = *message.mutable_timings()->add_stages();
    out.set_stage(stage.stage);
    out.set_cpu_ms(stage.cpu_ms);
  }
  for (const Warning& warning : estimate.warnings) {
    v1::Warning& out = *message.add_warnings();
    out.set_code(static_cast<v1::WarningCode>(warning.code));
    out.set_message(warning.message);
  }
  WriteInertial(estimate.inertial, message);
  for (const SeenLandmark& landmark : estimate.landmarks) {
    v1::Landmark& out = *message.add_landmarks();
    out.set_id(landmark.id);
    out.set_x(static_cast<float>(landmark.pixel.x()));
    out.set_y(static_cast<float>(landmark.pixel.y()));
    out.set_camera(landmark.camera);
    if (landmark.position) Write(*landmark.position, *out.mutable_position());
  }
  if (estimate.depth) WriteMap(*estimate.depth, *message.mutable_depth());
  if (estimate.rigidness) WriteMap(*estimate.rigidness, *message.mutable_rigidness());
  if (estimate.length_factor) message.set_length_factor(*estimate.length_factor);
  if (estimate.scale_sigma) message.set_scale_sigma(*estimate.scale_sigma);
  if (estimate.wheel_scale) message.set_wheel_scale(*estimate.wheel_scale);
  if (estimate.lens) WriteLens(*estimate.lens, *message.mutable_lens());
  if (estimate.cam2_from_cam1) Write(*estimate.cam2_from_cam1, *message.mutable_cam2_from_cam1());
  if (estimate.base) WriteBase(*estimate.base, *message.mutable_base());
  if (estimate.map) WriteCorrection(*estimate.map, *message.mutable_map());
  if (estimate.localisation) Write(*estimate.localisation, *message.mutable_localisation());
}

void Write(const Localisation& localisation, v1::Localisation& message) {
  message.set_localised(localisation.state == LocalisationState::kLocalised);
  message.set_state(static_cast<v1::LocalisationState>(localisation.state));
  message.set_metric(localisation.metric);
  if (!localisation.map_from_camera) return;
  Write(*localisation.map_from_camera, *message.mutable_map_from_camera());
  WriteCovariance(localisation.covariance, *message.mutable_covariance());
  message.set_inliers(localisation.inliers);
  if (!localisation.map_from_world) return;
  Write(*localisation.map_from_world, *message.mutable_map_from_world());
  message.set_scale(localisation.scale);
}

void Write(const PredictedPose& pose, v1::PredictedPose& message) {
  message.set_timestamp_ns(pose.timestamp_ns);
  Write(pose.world_from_camera, *message.mutable_world_from_camera());
  Write(pose.velocity, *message.mutable_velocity());
}

}  // namespace reckon::server
