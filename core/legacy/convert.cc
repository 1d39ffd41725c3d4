// Writes the present format. Each function mirrors the Persist that its comment names. A struct of
// this module is written in format 2's layout, so where a class's layout has changed since, write
// its fields here instead.
#include "reckon/core/legacy/convert.h"

#include "reckon/core/legacy/checkpoint.h"

namespace reckon::legacy {
namespace {

// Trajectory::Persist.
void WriteTrajectory(Archive& archive, Trajectory& trajectory) { archive(trajectory); }

// FixedBorder::Persist, as before the first frame: the next one finds any border.
void WriteNoBorder(Archive& archive) {
  GrayImage no_cells;
  int32_t zero = 0;
  double no_share = 0;
  archive(no_cells, no_cells, zero, no_share, zero, zero);
}

// PipelineBase::PersistAll, up to the pipeline's own state.
void WriteCommon(Archive& archive, const Rig& rig, Common& common) {
  archive(common.random, common.last_interval_s);
  WriteTrajectory(archive, common.trajectory);
  archive(common.motion, common.measured_ns, common.input_kind);
  if (rig.imu) archive(common.imu);
  archive(common.still_regions, common.lens);
  for (size_t i = 0; i < rig.cameras.size(); ++i) WriteNoBorder(archive);
}

// Window::Persist, as after Window::Restart: the map's newest keyframes, without a prior.
void WriteWindow(Archive& archive, int window_keyframes, SingleCameraMapper& mapper) {
  std::vector<double> log_inverse_depths(
      std::min<size_t>(window_keyframes, mapper.map.keyframes.size()),
      std::log(mapper.mean_inverse_distance));
  std::vector<double> none;
  Eigen::MatrixXd no_root;
  Eigen::VectorXd no_error;
  double unit_variance = 0;
  double noise = 1;
  archive(mapper.map, log_inverse_depths, none, no_root, no_error, none, none, none, unit_variance,
          unit_variance, noise);
}

// Odometry::Persist.
void WriteOdometry(Archive& archive, int window_keyframes, SingleCameraMapper& mapper) {
  // In radians. The old covariance of the map was that of one keyframe.
  constexpr double kViewChangeOfKeyframe = 0.025;
  WriteWindow(archive, window_keyframes, mapper);
  Matrix6 drift = mapper.doubt / kViewChangeOfKeyframe;
  Vector6 no_revision = Vector6::Zero();
  std::vector<double> no_recent_motion;
  bool has_lost_unit = false;
  archive(mapper.shutter, mapper.mean_inverse_distance, mapper.keyframe_points,
          mapper.failed_frames, drift, no_revision, no_recent_motion, mapper.last_shift_position,
          mapper.last_shift_ns, has_lost_unit);
}

// The Persist of `mono`.
void WriteMono(Archive& archive, const Session& session, const Common& common, Mono& mono) {
  const int window_keyframes = session.options.mono.window_keyframes;
  window_keyframes > 0 ? WriteOdometry(archive, window_keyframes, mono.mapper)
                       : archive(mono.mapper);
  if (session.rig.imu) archive(mono.gyroscope);
  if (common.has_images()) archive(mono.tracker);
}

// Each pipeline's Persist.
void WritePipeline(Archive& archive, const Session& session, Checkpoint& checkpoint) {
  const Rig& rig = session.rig;
  const Common& common = checkpoint.common;
  switch (session.kind) {
    case PipelineKind::kMono:
      return WriteMono(archive, session, common, checkpoint.mono);
    case PipelineKind::kStereo:
      return checkpoint.stereo.Persist(archive, rig, common);
    case PipelineKind::kMonoInertial:
      return checkpoint.mono_inertial.Persist(archive, rig, common);
    case PipelineKind::kVehicle:
      return checkpoint.vehicle.Persist(archive, rig, common);
    case PipelineKind::kFlow:
      return checkpoint.flow.Persist(archive, rig, common);
    case PipelineKind::kRgbd:
      return checkpoint.rgbd.Persist(archive, rig, common);
  }
}

// PlaceMemory::Persist, and Atlas::PersistSlot for each part.
void WritePlaces(Archive& archive, Checkpoint& checkpoint, PartedState& state) {
  Atlas& atlas = checkpoint.places.atlas;
  for (uint32_t number = 0; number < checkpoint.parts.size(); ++number) {
    PlacePart& part = checkpoint.parts[number];
    part.revision = atlas.labels[number].revision = ++atlas.revision;
    Archive apart(state.parts[number]);
    apart(part);
  }
  state.revision = atlas.revision;
  archive(checkpoint.places);
}

}  // namespace

std::optional<PartedState> Convert(const Session& session, std::string_view state, Parts parts) {
  std::optional<Checkpoint> checkpoint = ReadCheckpoint(session, state, parts);
  if (!checkpoint) return std::nullopt;
  PartedState converted;
  Archive archive(converted.rest);
  uint32_t format = Archive::kVersion;
  archive(format);
  WriteCommon(archive, session.rig, checkpoint->common);
  WritePipeline(archive, session, *checkpoint);
  if (session.options.places) WritePlaces(archive, *checkpoint, converted);
  return converted;
}

}  // namespace reckon::legacy
