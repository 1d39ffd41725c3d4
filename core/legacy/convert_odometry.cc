#include "reckon/core/legacy/convert_odometry.h"

#include <algorithm>

#include "reckon/core/base/median.h"

// Each function mirrors the Persist that its comment names. A struct of this module is written in
// format 2's layout, so where a class's layout has changed since, its fields are written here.
namespace reckon::legacy {
namespace {

using ImuVector = Eigen::Matrix<double, 14, 1>;
using ImuMatrix = Eigen::Matrix<double, 14, 14>;

// Values that are written, and so need no names.
template <typename... T>
void Write(Archive& archive, T... values) {
  archive(values...);
}

// Stands for an empty list or map of any type.
constexpr uint32_t kEmpty = 0;

// What the three loops of those formats kept, in the terms of the one that had the most.
struct Loop {
  SingleCameraMapper mapper;
  int window_keyframes = 0;
  std::optional<InertialFusion> fusion;
  // Empty where a sensor gave metres.
  std::optional<double> scale_variance;
  std::vector<SurfaceLink> links;
};

SingleCameraMapper MapperOf(const LocalMap& map, int keyframe_points, int failed_frames,
                            double assumed_depth) {
  std::vector<double> values;
  for (const auto& [id, point] : map.points) values.push_back(point.landmark.inverse_distance);
  const double typical = RoughMedian(values);
  return {.map = map,
          .mean_inverse_distance = typical > 0 ? typical : 1 / assumed_depth,
          .keyframe_points = keyframe_points,
          .failed_frames = failed_frames};
}

bool ChainsFlow(const Session& session, const Common& common) {
  return !common.has_images() || !session.options.flow.refine_pose;
}

Loop LoopOf(const Session& session, const Checkpoint& checkpoint) {
  // As their releases had them: a road's depth in heights of the camera, and flow's window.
  constexpr double kRoadDepth = 15;
  constexpr int kFlowWindow = 8;
  const auto& [common, stereo, mono, inertial, vehicle, flow, rgbd, places, parts] = checkpoint;
  const PipelineOptions& options = session.options;
  switch (session.kind) {
    case PipelineKind::kStereo:
      return {MapperOf(stereo.map, stereo.keyframe_points, stereo.failed_frames, 1),
              options.stereo.window_keyframes, stereo.fusion};
    case PipelineKind::kMono:
      return {mono.mapper, options.mono.window_keyframes};
    case PipelineKind::kMonoInertial:
      return {inertial.mono.mapper, options.mono.window_keyframes, inertial.fusion,
              inertial.scale_variance};
    case PipelineKind::kVehicle:
      return {MapperOf(vehicle.map, vehicle.keyframe_points, vehicle.failed_frames,
                       kRoadDepth * session.rig.camera_height_m.value_or(1)),
              options.vehicle.window_keyframes};
    case PipelineKind::kRgbd:
      return {rgbd.mapper, options.rgbd.window_keyframes, rgbd.fusion, {}, rgbd.surfaces.links};
    case PipelineKind::kMulticam:
      return {};
    case PipelineKind::kFlow:
      break;
  }
  Loop loop{flow.mapper, options.flow.refine_pose ? kFlowWindow : 0};
  // Where flow had no landmarks, the next frame starts them.
  if (loop.mapper.map.keyframes.empty() && !common.motion.empty() &&
      (flow.starts_tracks || ChainsFlow(session, common))) {
    loop.mapper.map.keyframes = {common.motion.back()};
    loop.mapper.keyframe_points = 0;
  }
  return loop;
}

// Of a time that no keyframe has, if the map has none of that number.
int64_t TimeOf(const LocalMap& map, int64_t number) {
  const uint64_t index = static_cast<uint64_t>(number) - static_cast<uint64_t>(map.first_number);
  return index < map.keyframes.size() ? map.keyframes[index].timestamp_ns : INT64_MIN;
}

// LocalMap::Persist. A centre of zero meant the first camera.
void WriteMap(Archive& archive, const LocalMap& map, uint8_t other_sensor) {
  std::map<uint64_t, std::pair<Landmark, std::vector<std::pair<Observation, uint8_t>>>> points;
  for (const auto& [id, point] : map.points) {
    std::vector<std::pair<Observation, uint8_t>> named;
    for (const Observation& seen : point.observations) {
      if (seen.sighting.centre.isZero(0)) {
        named.emplace_back(seen, 0);
      } else if (!named.empty() && named.back().first.keyframe == seen.keyframe) {
        named.emplace_back(seen, other_sensor);
      }
    }
    if (!named.empty()) points[id] = {point.landmark, std::move(named)};
  }
  Write(archive, map.keyframes, map.first_number, std::move(points));
}

ImuVector ImuStateOf(const Vector9& motion, const InertialFusion& fusion, const ImuStream& imu) {
  ImuVector state;
  state << motion, fusion.window.gravity, 1, 1e-9 * static_cast<double>(imu.buffer.clock_error_ns);
  return state;
}

// InertialChain::Persist: the newest state as a prior, with no links.
void WriteChain(Archive& archive, const Loop& loop, const ImuStream& imu) {
  const bool is_known = loop.fusion && loop.fusion->knows_gravity &&
                        !loop.fusion->window.states.empty() && !loop.mapper.map.keyframes.empty();
  const bool is_trusted = is_known && loop.fusion->has_say;
  std::pair<ImuVector, ImuMatrix> belief = {ImuVector::Zero(), ImuMatrix::Zero()};
  auto& [state, covariance] = belief;
  if (is_known) {
    state = ImuStateOf(loop.fusion->window.states.back(), *loop.fusion, imu);
    // About what a chain has after a few seconds.
    ImuVector sigmas;
    sigmas << Vector3::Constant(is_trusted ? 0.03 : 100), Vector3::Constant(0.002),
        Vector6::Constant(0.05), 1e-3, 2e-3;
    ImuVector lengths = state;
    lengths.segment<3>(3).setZero();
    lengths[13] = 0;
    covariance = loop.scale_variance.value_or(0) * lengths * lengths.transpose();
    covariance.diagonal() += sigmas.cwiseAbs2();
  }
  Write(archive, belief, state, kEmpty, is_known ? std::optional(belief) : std::nullopt,
        is_trusted ? 1.0 : 0.0, false, !loop.scale_variance, loop.mapper.mean_inverse_distance, 1.0,
        state.segment<3>(9).normalized().eval());
}

// Window::Persist, as after Window::Restart: the map's newest keyframes, without a prior.
void WriteWindow(Archive& archive, const Session& session, const Loop& loop, const ImuStream& imu) {
  const LocalMap& map = loop.mapper.map;
  WriteMap(archive, map, session.kind == PipelineKind::kStereo ? 1 : 2);
  const size_t size = std::min<size_t>(std::max(3, loop.window_keyframes), map.keyframes.size());
  Write(archive, std::vector(size, std::log(loop.mapper.mean_inverse_distance)));
  // The prior, the landmarks in it, the other hypotheses, the unit's carrier, and the noise.
  Write(archive, kEmpty, Eigen::MatrixXd(), Eigen::VectorXd(), kEmpty, kEmpty, kEmpty, 0.0, 0.0,
        1.0);
  Write(archive, static_cast<uint32_t>(loop.links.size()));
  for (const auto& [first, second, link] : loop.links)
    Write(archive, TimeOf(map, first), TimeOf(map, second), link);
  if (session.rig.imu) WriteChain(archive, loop, imu);
}

// AccelerationCheck::Persist, before its first step.
void WriteAccelerationCheck(Archive& archive) {
  const Eigen::Matrix<double, 3, 11> signals = decltype(signals)::Zero();
  Write(archive, 0.0, Matrix2::Zero().eval(), signals, std::array{signals, signals},
        Eigen::Matrix<double, 11, 11>::Zero().eval(), std::array<int, 2>{},
        std::array<double, 2>{});
}

// TrackerSlot::Persist.
template <typename... T>
void WriteTracker(Archive& archive, const Common& common, const T&... of_images) {
  Write(archive, common.input_kind);
  if (common.has_images()) Write(archive, of_images...);
}

// MonocularRecipe::Persist.
void WriteMonocular(Archive& archive, const Common& common, const SingleCameraMapper& mapper,
                    const PatchTracker& tracker) {
  Write(archive, mapper.shutter);
  WriteTracker(archive, common, tracker);
}

// The Persist of each pipeline's recipe.
void WriteRecipe(Archive& archive, const Session& session, Checkpoint& checkpoint) {
  auto& [common, stereo, mono, inertial, vehicle, flow, rgbd, places, parts] = checkpoint;
  switch (session.kind) {
    case PipelineKind::kStereo:
      archive(stereo.rig_check, stereo.projector, stereo.watch, stereo.refiner,
              stereo.tainted_keyframes);
      Write(archive, false);
      return WriteTracker(archive, common, stereo.tracker,
                          common.motion.empty() ? Rigid() : common.motion.back().world_from_camera);
    case PipelineKind::kMono:
      return WriteMonocular(archive, common, mono.mapper, mono.tracker);
    case PipelineKind::kMonoInertial:
      WriteMonocular(archive, common, inertial.mono.mapper, inertial.mono.tracker);
      return archive(inertial.is_metric, inertial.length_factor);
    case PipelineKind::kVehicle:
      archive(vehicle.ground, vehicle.has_depths, vehicle.rested_ns);
      return WriteTracker(archive, common, vehicle.tracker);
    case PipelineKind::kRgbd:
      WriteMonocular(archive, common, rgbd.mapper, rgbd.tracker);
      return Write(
          archive, rgbd.surfaces.noise, TimeOf(rgbd.mapper.map, rgbd.surfaces.reference_number),
          rgbd.surfaces.reference_depths, rgbd.check, 0.0, false, 0.0, Matrix3::Zero().eval(), 0.0,
          rgbd.is_metric, rgbd.length_factor, rgbd.depth_ns, rgbd.free_since_ns, rgbd.alternative);
    case PipelineKind::kMulticam:
      return;
    case PipelineKind::kFlow:
      archive(flow.reduced_image, flow.window);
      if (session.rig.camera_height_m) archive(flow.ground);
      if (!ChainsFlow(session, common))
        return WriteMonocular(archive, common, flow.mapper, flow.tracker);
      return Write(archive, flow.mapper.shutter,
                   common.has_images() ? InputKind::kImages : InputKind::kFlow, kEmpty,
                   uint64_t{0});
  }
}

}  // namespace

void WriteOdometry(Archive& archive, const Session& session, Checkpoint& checkpoint) {
  // In radians. The old covariance of the map was that of one keyframe.
  constexpr double kViewChangeOfKeyframe = 0.025;
  Common& common = checkpoint.common;
  Loop loop = LoopOf(session, checkpoint);
  SingleCameraMapper& mapper = loop.mapper;
  // The loop needs a last pose wherever it has a map.
  if (common.motion.empty() && !mapper.map.keyframes.empty())
    common.motion = {mapper.map.keyframes.back()};

  archive(common.random, common.trajectory, common.motion, common.measured_ns);
  WriteWindow(archive, session, loop, common.imu);
  archive(mapper.mean_inverse_distance, mapper.keyframe_points, mapper.failed_frames);
  // MotionCovariance::Persist, and an empty RecentMotion.
  Write(archive, Matrix6(mapper.extra_variance / kViewChangeOfKeyframe), Vector6::Zero().eval(),
        common.trajectory.last_covariance, kEmpty);
  Write(archive, mapper.last_shift_position, mapper.last_shift_ns, false);
  if (session.rig.imu) {
    // ImuPredictor::Persist.
    std::optional<ImuVector> now;
    if (loop.fusion && loop.fusion->now)
      now = ImuStateOf(loop.fusion->now->first.motion, *loop.fusion, common.imu);
    Write(archive, common.imu);
    WriteAccelerationCheck(archive);
    Write(archive, now, std::optional<StampedPose>());
  }
  WriteRecipe(archive, session, checkpoint);
}

}  // namespace reckon::legacy
