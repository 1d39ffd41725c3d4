#include "reckon/core/odometry/odometry.h"

#include <algorithm>
#include <utility>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "reckon/core/base/median.h"
#include "reckon/core/base/time.h"
#include "reckon/core/geometry/persist.h"
#include "reckon/core/tracking/perceptual_aliasing.h"

namespace reckon {
namespace {

// The state is "rotation only" while translation has not moved the typical point this far in this
// time.
constexpr double kVisibleShiftPx = 1.5;
constexpr double kStillAfterS = 0.5;
// A pose whose own standard deviation changes the view by more than this is not called measured.
constexpr double kVaguePose = 3 * kDegree;
// After this long without a pose the camera may be anywhere, and more variance would only overflow.
constexpr double kLongestUncertainS = 60;

void WarnOfFewTracks(int needed, Estimate& estimate) {
  const TrackCounts& counts = estimate.tracks;
  estimate.warnings.push_back(
      {WarningCode::kFewTracks,
       absl::StrCat(counts.inliers, " of ", counts.matched, " matched tracks agree, ",
                    counts.inliers < needed ? absl::StrCat("and a pose needs ", needed)
                                            : "which leaves the pose open")});
}

// Names whatever gave the map its metres.
Warning WrongUnit(double unit, const Rig& rig, const Recipe& recipe, bool by_wheels) {
  const std::string seen =
      absl::StrFormat("the IMU shows that lengths are %.3g times the true ones: check ", unit);
  if (by_wheels) return {WarningCode::kWheelUnit, seen + "the wheel speeds' unit"};
  if (rig.cameras.size() > 1)
    return {WarningCode::kBaselineUnit, seen + "the baseline and its unit"};
  if (recipe.takes_depth()) return {WarningCode::kDepthUnit, seen + "the depth's unit"};
  return {WarningCode::kImuDisagrees,
          seen + (rig.camera_height_m ? "the camera's height" : "the accelerometer's scale")};
}

// The pose that wheels or an IMU give a frame this long after the last that was located.
std::optional<UncertainMotion> DeadReckoningOf(const Prediction& prediction, double seconds,
                                               const OdometryOptions& options) {
  if (prediction.by_wheels) return prediction.by_wheels;
  if (!prediction.inertial_covariance ||
      seconds > std::max(options.max_coast_s, ImuPredictor::kMaxCoastS))
    return std::nullopt;
  return UncertainMotion{prediction.pose.world_from_camera, *prediction.inertial_covariance};
}

}  // namespace

Odometry::Odometry(const Rig& rig, const std::vector<Mask>& masks, const OdometryOptions& options,
                   uint64_t seed, const RecipeFactory& make_recipe)
    : rig_(rig),
      masks_(masks),
      options_(options),
      random_{seed},
      window_(options.window, rig.imu),
      inverse_depth_(1 / options.assumed_depth) {
  if (rig.imu) imu_.emplace(*rig.imu, options.max_imu_buffer_s, window_);
  if (window_.wheels()) wheels_.emplace(rig, *window_.wheels());
  recipe_ = make_recipe(*this);
}

const Located* Odometry::Track(Frame frame, std::span<const ImageQuality> quality,
                               Estimate& estimate) {
  StageClock clock(estimate.stages);
  is_blind_ = !quality.empty() && std::ranges::all_of(quality, &ImageQuality::blank);
  recipe_->Load(std::move(frame), quality, clock);
  clock.Finished("features");

  const Prediction prediction = Predict(estimate.timestamp_ns);
  std::optional<Located> located =
      map().empty() ? std::nullopt : recipe_->Locate(prediction, estimate.tracks, clock);
  clock.Finished("matching");
  if (located && !IsCredible(estimate.timestamp_ns, *located)) located.reset();
  const bool is_located = located.has_value();
  const Matrix6 covariance = is_located ? Accept(*std::move(located), prediction, estimate)
                                        : Recover(prediction, estimate);
  clock.Finished(is_located ? "pose" : "initialization");

  estimate.tracks.total = recipe_->tracker().track_count();
  recipe_->Report(estimate, clock);
  ReportSensors(estimate);
  trajectory_.Append(covariance, estimate);
  if (imu_) imu_->Review(estimate);
  return is_located ? &*unrefined_ : nullptr;
}

Prediction Odometry::Predict(int64_t timestamp_ns) {
  Prediction prediction{
      {timestamp_ns, motion_.size() > 0 ? motion_.Predict(timestamp_ns) : trajectory_.last_pose()}};
  if (imu_) imu_->BeginFrame();
  if (imu_ && !map().empty()) imu_->Predict(motion_.newest(), prediction);
  if (wheels_) {
    wheels_->Predict(trajectory_.last_timestamp_ns(), map().empty() ? nullptr : &motion_.newest(),
                     prediction);
  }
  return prediction;
}

bool Odometry::IsCredible(int64_t timestamp_ns, Located& located) {
  const double blind_s = SecondsBetween(motion_.newest().timestamp_ns, timestamp_ns);
  // After a loss the camera may face anything, unless a gyroscope has followed it or it is a car's.
  if (blind_s > options_.max_coast_s &&
      (imu_ ? imu_->RulesOut(located.fit.world_from_camera, blind_s)
            : !rig_.camera_height_m && MayBeAliased(located, recipe_->tracker().track_count())))
    return false;
  return !wheels_ ||
         wheels_->Review(motion_.newest(), inverse_depth_, 1 / camera().focal_length(), located);
}

void Odometry::ReportSensors(Estimate& estimate) {
  if (wheels_) wheels_->Report(estimate);
  if (!imu_) return;
  if (const std::optional<double> unit = imu_->wrong_unit(); unit && estimate.metric_scale) {
    estimate.metric_scale = false;
    estimate.scale_sigma.reset();
    estimate.warnings.push_back(
        WrongUnit(*unit, rig_, *recipe_, wheels_ && wheels_->gives_metres()));
  }
  imu_->Report(estimate);
}

TrackingState Odometry::StateOf(const Located& located, int64_t timestamp_ns) {
  const PoseFit& fit = located.fit;
  const Vector3& position = fit.world_from_camera.translation;
  if ((position - last_shift_position_).norm() * inverse_depth_ * camera().focal_length() >
      kVisibleShiftPx) {
    last_shift_position_ = position;
    last_shift_ns_ = timestamp_ns;
  }
  if (fit.inliers < options_.min_tracks) return TrackingState::kCoasting;
  if (located.state) return *located.state;
  const Vector6 variances = fit.covariance.diagonal();
  if (variances.head<3>().sum() + variances.tail<3>().sum() * inverse_depth_ * inverse_depth_ >
      kVaguePose * kVaguePose)
    return TrackingState::kCoasting;
  const bool has_shifted =
      last_shift_ns_ && SecondsBetween(*last_shift_ns_, timestamp_ns) < kStillAfterS;
  return has_shifted || recipe_->has_ranges() ? TrackingState::kTracking
                                              : TrackingState::kRotationOnly;
}

Matrix6 Odometry::Accept(Located located, const Prediction& prediction, Estimate& estimate) {
  if (imu_) imu_->Fuse(prediction, located.fit, estimate.warnings);
  const StampedPose pose{estimate.timestamp_ns, located.fit.world_from_camera};
  Matrix6 covariance = covariance_.OfPose(located, estimate.tracks,
                                          motion_.newest().world_from_camera, inverse_depth_);
  estimate.world_from_camera = pose.world_from_camera;
  estimate.state = StateOf(located, pose.timestamp_ns);
  if (!IsMeasured(estimate.state) && !located.state) WarnOfFewTracks(options_.min_tracks, estimate);

  std::optional<Warning> warning = recent_.Add(pose, 2 * covariance_.latest(), inverse_depth_);
  if (std::exchange(has_lost_unit_, false)) {
    trajectory_.Break();
    warning = {WarningCode::kPoseUncertain,
               "the unit of length was lost while no depth could be measured, so an epoch starts"};
  }
  if (warning) estimate.warnings.push_back(*std::move(warning));

  patience_.Fitted();
  motion_.Add(pose);
  located_ns_ = pose.timestamp_ns;
  unrefined_ = std::move(located);
  return covariance;
}

bool Odometry::ShowsPlenty() { return recipe_->tracker().CountCorners() > keyframe_points_ / 3; }

// Coasts on the prediction, and goes on from there with new landmarks if the frame allows.
Matrix6 Odometry::Recover(const Prediction& prediction, Estimate& estimate) {
  const int64_t now_ns = estimate.timestamp_ns;
  const double seconds = located_ns_ ? SecondsBetween(*located_ns_, now_ns) : 0;
  const bool stands = !map().empty() &&
                      (recipe_->IsHeldUp(now_ns) || (wheels_ && wheels_->Stands(motion_.newest())));
  const std::optional<UncertainMotion> carried = DeadReckoningOf(prediction, seconds, options_);
  const bool coasts = located_ns_ && (stands || carried || seconds <= options_.max_coast_s);
  StampedPose pose{now_ns, trajectory_.last_pose()};
  if (coasts && !stands)
    pose.world_from_camera = carried ? carried->first_from_last : prediction.pose.world_from_camera;
  estimate.state = coasts ? TrackingState::kCoasting : TrackingState::kLost;
  estimate.world_from_camera = pose.world_from_camera;
  Matrix6 covariance = carried ? covariance_.latest() + carried->covariance
                               : MotionModel::Uncertainty(std::min(seconds, kLongestUncertainS));
  if (wheels_) wheels_->Coast();

  const bool can_map = !stands && recipe_->CanMap();
  if (can_map && carried) {
    // Their factors tie new landmarks to the old keyframes, so the map and the epoch go on.
    if (recipe_->sees_surfaces() || ShowsPlenty()) {
      motion_.Add(pose);
      unrefined_ = {.fit = {pose.world_from_camera}};
      is_keyframe_due_ = true;
    }
  } else if (can_map &&
             (map().empty() ||
              patience_.GivesUp(ShowsPlenty(),
                                SecondsBetween(motion_.newest().timestamp_ns, now_ns))) &&
             StartMap(pose)) {
    if (!coasts) motion_.Clear();
    motion_.Add(pose);
    trajectory_.Break();
    if (!located_ns_) {
      // The very first pose is where it is by definition.
      located_ns_ = now_ns;
      estimate.tracks.matched = estimate.tracks.inliers = keyframe_points_;
      estimate.state =
          recipe_->has_ranges() ? TrackingState::kTracking : TrackingState::kRotationOnly;
      return Matrix6::Zero();
    }
  }
  WarnOfFewTracks(std::max(kMinInliers, options_.min_tracks), estimate);
  return covariance;
}

bool Odometry::StartMap(const StampedPose& pose) {
  ClearMap();
  patience_.Fitted();
  window_.AddKeyframe(pose, inverse_depth_);
  recipe_->tracker().Restart(pose.world_from_camera);
  recipe_->BeginMap();
  keyframe_points_ = recipe_->StartLandmarks();
  if (keyframe_points_ < std::max(kMinInliers, options_.min_tracks) && !recipe_->sees_surfaces()) {
    ClearMap();
    return false;
  }

  std::vector<double> inverse_distances;
  for (const auto& [id, point] : map().points())
    inverse_distances.push_back(point.landmark.inverse_distance);
  if (const double typical = RoughMedian(inverse_distances); typical > 0) inverse_depth_ = typical;
  window_.Restart(inverse_depth_);
  if (wheels_) wheels_->BeginMap(pose.world_from_camera);
  recent_.Add(pose, Matrix6::Zero(), inverse_depth_);
  last_shift_position_ = pose.world_from_camera.translation;
  return true;
}

void Odometry::ClearMap() {
  window_.map().Clear();
  window_.Restart(inverse_depth_);
  covariance_ = {};
  recent_ = {};
  has_lost_unit_ = false;
}

std::vector<PredictedPose> Odometry::AddImu(std::span<const ImuSample> samples, bool predict) {
  const std::optional<int64_t> frame_ns = trajectory_.last_timestamp_ns();
  return imu_->Add(samples, predict && frame_ns
                                ? std::optional(StampedPose{*frame_ns, trajectory_.last_pose()})
                                : std::nullopt);
}

void Odometry::Reset() {
  ClearMap();
  trajectory_.Restart();
  motion_.Clear();
  located_ns_ = last_shift_ns_ = std::nullopt;
  unrefined_.reset();
  is_keyframe_due_ = false;
  if (imu_) imu_->Restart();
  if (wheels_) wheels_->Restart();
  recipe_->Forget();
}

void Odometry::Persist(Archive& archive) {
  archive(random_, trajectory_, motion_, located_ns_, window_, inverse_depth_, keyframe_points_,
          patience_, covariance_, recent_, last_shift_position_, last_shift_ns_, has_lost_unit_);
  archive.Require(inverse_depth_ > 0 && (map().empty() || motion_.size() > 0));
  if (imu_) archive(*imu_);
  if (wheels_) archive(*wheels_);
  if (archive.ok()) archive(*recipe_);
}

}  // namespace reckon
