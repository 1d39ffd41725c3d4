#include "reckon/core/odometry/monocular_recipe.h"

#include "reckon/core/geometry/persist.h"
#include "reckon/core/geometry/reprojection.h"
#include "reckon/core/tracking/epipolar_tracker.h"
#include "reckon/core/tracking/feature_tracker.h"
#include "reckon/core/tracking/five_plus_one.h"
#include "reckon/core/tracking/frame_locator.h"
#include "reckon/core/tracking/pose_selection.h"

namespace reckon {
namespace {

// In standard deviations. A match that still shows its own patch may be right and the map wrong,
// so up to here it stays, as evidence for other hypotheses.
constexpr double kKeptError = 20;
// But only if its landmark has agreed in this many keyframes, as one on a moving object has not.
constexpr size_t kProvingSightings = 3;

PoseFit WithNearMisses(const LocalMap& map, const FoundLandmarks& found, PoseFit fit,
                       double noise) {
  const size_t proving = std::min(kProvingSightings, map.keyframes().size());
  for (size_t i = 0; i < found.matches.size(); ++i) {
    if (fit.is_inlier[i] || (!found.patches.empty() && found.patches[i].correlation == 0)) continue;
    const MapPoint* point = map.Find(found.ids[i]);
    if (point == nullptr || point->observations.size() < proving) continue;
    const auto seen = ReprojectWidened(found.matches[i], fit.world_from_camera);
    fit.is_inlier[i] = seen && seen->error.norm() < kKeptError * noise;
    fit.inliers += fit.is_inlier[i] ? 1 : 0;
  }
  return fit;
}

}  // namespace

OdometryOptions MonocularOptions(int window_keyframes) {
  // Motion alone gives the depths, so the window must span more than one with measured depths.
  return {.window = {window_keyframes * 3 / 2}, .assumed_depth = kAssumedDepth};
}

MonocularRecipe::MonocularRecipe(Odometry& loop, TrackerSlot<>::Factory make_tracker)
    : Recipe(loop), tracker_(std::move(make_tracker)), shutter_(loop.camera().height()) {}

MonocularRecipe::MonocularRecipe(Odometry& loop, int target_tracks)
    : MonocularRecipe(loop, [&loop, target_tracks](InputKind kind) -> std::unique_ptr<Tracker> {
        if (kind == InputKind::kFeatures)
          return std::make_unique<FeatureTracker>(loop.rig(), loop.masks(), target_tracks);
        return std::make_unique<EpipolarTracker>(loop.camera(), loop.masks()[0], target_tracks);
      }) {}

void MonocularRecipe::Load(Frame frame, std::span<const ImageQuality> quality,
                           StageClock& /*clock*/) {
  if (const MotionModel& motion = loop().motion(); motion.size() > 0) {
    last_pose_ = motion.newest().world_from_camera;
    interval_share_ = motion.ShareOfShortestInterval(frame.timestamp_ns);
  }
  tracker_.Load(std::move(frame), quality);
}

Vector6 MonocularRecipe::StepTo(const Rigid& pose) const {
  return interval_share_ * pose.Minus(last_pose_);
}

void MonocularRecipe::Straighten(const Rigid& guess, FoundLandmarks& found) {
  if (shutter_.readout_share() == 0) return;
  const auto rough =
      RefinePose(found.matches, guess, {.robust_scale = 10, .max_error = 100, .max_iterations = 3});
  shutter_.BeginFrame(StepTo(rough ? rough->world_from_camera : guess));
  const auto straightened = [this](FoundLandmarks bent) {
    for (size_t i = 0; i < bent.matches.size(); ++i) {
      auto& [landmark, sighting] = bent.matches[i];
      sighting = shutter_.Straighten(sighting, bent.pixels[i], landmark.inverse_distance);
    }
    return bent;
  };
  // The bend is fitted against the map. In the window's sightings it would favour the map's own
  // hypothesis, so they get it only where there is no other.
  if (rough && has_ranges()) shutter_.FitBend(straightened(found), rough->world_from_camera);
  found = straightened(std::move(found));
}

std::optional<Located> MonocularRecipe::Solve(FoundLandmarks found, const Rigid& guess,
                                              const std::optional<Rigid>& fallback) {
  if (std::ssize(found.matches) < kMinMonoMatches) return std::nullopt;
  Straighten(guess, found);
  const LocalMap& map = loop().map();
  MonoMethod method = loop().refines_poses() ? MonoMethod::kJoint : MonoMethod::kFivePlusOne;
  if (map.keyframes().size() == 1) method = MonoMethod::kWithoutDepths;
  // Where the paper's pose is final, new tracks on a passing object must not shape it.
  const std::optional<Rigid> five_plus_one =
      has_ranges() ? std::nullopt
                   : EstimateFivePlusOne(
                         map, method == MonoMethod::kFivePlusOne ? Established(map, found) : found,
                         guess, method, loop().random());

  std::optional<PoseFit> fit;
  // Assumed depths would only bend the paper's pose, which needs none.
  if (!five_plus_one || method != MonoMethod::kWithoutDepths) {
    std::vector<Rigid> hypotheses = {guess};
    if (five_plus_one) hypotheses.push_back(*five_plus_one);
    if (fallback) hypotheses.push_back(*fallback);
    fit = SelectPose(map, found, hypotheses, loop().random());
  }
  // At low parallax, rotation and translation are confounded. Without bundle adjustment the depth
  // bias would stay, so the paper's pose still yields to one that fits the depths better.
  if (five_plus_one && method != MonoMethod::kJoint &&
      !(fit && FitsEstablishedBetter(map, found, fit->world_from_camera, *five_plus_one)))
    fit = RefinePose(found.matches, *five_plus_one, {.max_iterations = 0});
  if (!fit) return std::nullopt;
  return Located{std::move(found), *std::move(fit)};
}

std::optional<Located> MonocularRecipe::Locate(const Prediction& prediction, TrackCounts& counts,
                                               StageClock& /*clock*/) {
  if (loop().is_blind()) return std::nullopt;
  tracker_->TrustMap(TrustsMap());
  FrameLocator locator(*tracker_, loop().map(), [&](FoundLandmarks found, const Rigid& near) {
    return Solve(std::move(found), near, prediction.fallback);
  });
  locator.Try(prediction.pose.world_from_camera);
  if (!locator.convinced() && prediction.fallback) locator.Try(*prediction.fallback);
  locator.TryWidely(loop().random());
  std::optional<Located> located = locator.Take(Odometry::kMinInliers, counts);
  if (located && shutter_.readout_share() > 0 && !has_ranges() &&
      loop().map().keyframes().size() > 1) {
    Rigid& pose = located->fit.world_from_camera;
    pose = RollingShutter(shutter_).FitBend(located->found, pose);
  }
  return located;
}

PoseFit MonocularRecipe::Confirm(const Located& located) {
  // Other sensors alone located a blank image. The tracks wait in the last one that showed them.
  if (loop().is_blind()) return located.fit;
  const LocalMap& map = loop().map();
  PoseFit kept = has_ranges() || !loop().refines_poses()
                     ? located.fit
                     : WithNearMisses(map, located.found, located.fit, loop().window().noise());
  tracker_->Confirm(located.found, kept);
  // The shutter's model is of one camera's rows.
  if (loop().rig().cameras.size() > 1) return kept;
  if (shutter_.readout_share() == 0) shutter_.BeginFrame(StepTo(located.fit.world_from_camera));
  if (map.keyframes().size() > 1 || loop().motion().size() > 2)
    shutter_.Learn(map, located.found, located.fit);
  if (loop().motion().size() == 2) shutter_.MarkKeyframe();
  return kept;
}

void MonocularRecipe::AddFactors(const Located& /*located*/, const PoseFit& /*kept*/) {
  shutter_.MarkKeyframe();
}

int MonocularRecipe::StartLandmarks() {
  std::vector<SightedFeature> features = tracker_->StartTracks();
  for (SightedFeature& feature : features) {
    feature.sighting = shutter_.Straighten(feature.sighting, feature.pixel, loop().inverse_depth());
    StartLandmark(feature);
  }
  return static_cast<int>(features.size());
}

void MonocularRecipe::StartLandmark(const SightedFeature& feature) {
  loop().window().StartLandmark(feature.id, feature.sighting, loop().inverse_depth());
}

void MonocularRecipe::Persist(Archive& archive) { archive(shutter_, tracker_); }

}  // namespace reckon
