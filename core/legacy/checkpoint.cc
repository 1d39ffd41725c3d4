#include "reckon/core/legacy/checkpoint.h"

#include "reckon/core/legacy/format1.h"

namespace reckon::legacy {
namespace {

// `archive` is at the end of all but the parts.
bool ReadParts(Archive& archive, Parts parts, Checkpoint& checkpoint) {
  for (const PlaceLabel& label : checkpoint.places.atlas.labels) {
    const auto number = static_cast<uint32_t>(checkpoint.parts.size());
    PlacePart& part = checkpoint.parts.emplace_back();
    if (parts == nullptr) {
      archive(part);
    } else {
      if (!parts->contains(number)) return false;
      Archive apart(parts->at(number), archive.version());
      apart(part);
      archive.Require(apart.ok() && apart.at_end());
    }
    if (!archive.ok() || part.revision != label.revision) return false;
  }
  return true;
}

}  // namespace

void Stereo::Persist(Archive& archive, const Rig& rig, const Common& common) {
  if (archive.version() >= 2) {
    archive(rig_check, projector, watch, refiner, tainted_keyframes, map, keyframe_points,
            failed_frames);
  } else {
    FirstRigCheck dropped;
    archive(dropped, map, keyframe_points);
  }
  if (rig.imu) archive(fusion);
  if (common.has_images()) archive(tracker);
}

void Mono::Persist(Archive& archive, const Rig& rig, const Common& common) {
  archive(mapper);
  if (rig.imu) archive(gyroscope);
  if (common.has_images()) archive(tracker);
}

void MonoInertial::Persist(Archive& archive, const Rig& rig, const Common& common) {
  mono.Persist(archive, rig, common);
  archive(scale_variance, is_metric, length_factor, fusion);
}

void Vehicle::Persist(Archive& archive, const Rig& /*rig*/, const Common& common) {
  archive(ground, map, has_depths, last_was_keyframe, keyframe_points, rested_ns);
  if (archive.version() >= 2) archive(failed_frames);
  if (common.has_images()) archive(tracker);
}

void Flow::Persist(Archive& archive, const Rig& rig, const Common& /*common*/) {
  archive(reduced_image, window);
  if (rig.camera_height_m) archive(ground);
  if (archive.version() >= 2) archive(mapper, tracker, starts_tracks);
}

void Rgbd::Persist(Archive& archive, const Rig& rig, const Common& /*common*/) {
  archive(mapper, tracker, surfaces, check, is_metric, length_factor, depth_ns, free_since_ns,
          alternative);
  if (rig.imu) archive(fusion);
}

void Checkpoint::Persist(Archive& archive, const Session& session) {
  const auto& [kind, rig, options] = session;
  archive(common.random, common.last_interval_s, common.trajectory, common.motion,
          common.measured_ns, common.input_kind);
  if (rig.imu) archive(common.imu);
  if (archive.version() >= 2) archive(common.still_regions, common.lens);
  if (kind == PipelineKind::kStereo) stereo.Persist(archive, rig, common);
  if (kind == PipelineKind::kMono) mono.Persist(archive, rig, common);
  if (kind == PipelineKind::kMonoInertial) mono_inertial.Persist(archive, rig, common);
  if (kind == PipelineKind::kVehicle) vehicle.Persist(archive, rig, common);
  if (kind == PipelineKind::kFlow) flow.Persist(archive, rig, common);
  if (kind == PipelineKind::kRgbd) rgbd.Persist(archive, rig, common);
  if (options.places) archive(places);
}

std::optional<Checkpoint> ReadCheckpoint(const Session& session, std::string_view state,
                                         Parts parts) {
  uint32_t format = 0;
  Archive(state, 0)(format);
  if (format != 1 && format != 2) return std::nullopt;
  Archive archive(state, format);
  archive(format);
  Checkpoint checkpoint;
  checkpoint.Persist(archive, session);
  if (!archive.ok() || !ReadParts(archive, parts, checkpoint) || !archive.at_end())
    return std::nullopt;
  if (format == 1 && !CompleteFormat1(session, checkpoint)) return std::nullopt;
  return checkpoint;
}

}  // namespace reckon::legacy
