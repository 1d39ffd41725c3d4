#include "reckon/core/odometry/rig_recipe.h"

#include <algorithm>

#include "reckon/core/base/median.h"
#include "reckon/core/geometry/persist.h"
#include "reckon/core/tracking/feature_tracker.h"
#include "reckon/core/tracking/rig_tracker.h"
#include "reckon/core/tracking/stereo_pairing.h"

namespace reckon {
namespace {

// A scene that is assumed too far only hides the distances between the cameras; one that is too
// near magnifies them. So it starts at this many times the rig's size.
constexpr double kAssumedSizes = 20;
// A pair measures a distance if its parallax is this many standard deviations.
constexpr double kTellingParallax = 8;
// What the pairs leave of the unit of a map that began without them.
constexpr double kPairedSigma = 0.02;
// What an accelerometer's own scale leaves.
constexpr double kAccelerometerSigma = 0.01;

double SizeOf(const Rig& rig) {
  double size = 0;
  for (size_t i = 0; i < rig.cameras.size(); ++i)
    size = std::max(size, rig.CameraFromFirst(i).translation.norm());
  return size;
}

// Cameras that are close together, or see only what is far away, measure no distance.
bool IsTelling(const Sighting& first, const Sighting& second) {
  return (second.whitening * first.bearing).norm() > kTellingParallax;
}

}  // namespace

RigRecipe::RigRecipe(Odometry& loop, const Rig& rig, int target_tracks)
    : MonocularRecipe(loop,
                      [&loop, &rig, target_tracks](InputKind kind) -> std::unique_ptr<Tracker> {
                        if (kind == InputKind::kFeatures)
                          return std::make_unique<FeatureTracker>(rig, loop.masks(),
                                                                  target_tracks / 2);
                        return std::make_unique<RigTracker>(rig, loop.masks(), target_tracks);
                      }),
      rig_(rig) {}

void RigRecipe::Load(Frame frame, std::span<const ImageQuality> quality, StageClock& clock) {
  cameras_ = 0;
  for (size_t i = 0; i < rig_.cameras.size(); ++i)
    cameras_ |= (quality.empty() ? frame.features[i].empty() : quality[i].blank) ? 0 : 1U << i;
  has_regained_camera_ = (cameras_ & ~keyframe_cameras_) != 0;
  pairs_ = 0;
  parallax_ = 0;
  MonocularRecipe::Load(std::move(frame), quality, clock);
}

std::optional<Located> RigRecipe::Locate(const Prediction& prediction, TrackCounts& counts,
                                         StageClock& clock) {
  std::optional<Located> located = MonocularRecipe::Locate(prediction, counts, clock);
  if (located && unit_.is_metric()) located->scale_sigma = unit_.sigma().value_or(0);
  return located;
}

void RigRecipe::BeginMap() {
  unit_ = {};
  has_ranges_ = false;
  loop().AssumeDepth(std::max(1 / loop().inverse_depth(), kAssumedSizes * SizeOf(rig_)));
}

void RigRecipe::TakeOver(const Located& located, const PoseFit& kept, bool is_metric) {
  tracker().Restart(located.fit.world_from_camera);
  tracker().Adopt(located.found, kept);
  unit_ = {};
  if (is_metric) unit_.Fix(located.scale_sigma);
  has_ranges_ = false;
}

void RigRecipe::Report(Estimate& estimate, StageClock& /*clock*/) {
  unit_.Report(estimate);
  if (estimate.metric_scale) return;
  estimate.warnings.push_back(
      {WarningCode::kScaleNotMeasured,
       "lengths are not known to be metres: no two cameras see the same things, and no recent turn "
       "or other sensor has shown the scale"});
}

std::optional<UnitMeasurement> RigRecipe::UnitByPairs(
    std::span<const std::pair<uint64_t, Sighting>> seconds) const {
  const LocalMap& map = loop().map();
  std::vector<double> factors;
  for (const auto& [id, second] : seconds) {
    const MapPoint* point = map.Find(id);
    const Sighting* first = point != nullptr ? point->SightingFrom(map.newest_number()) : nullptr;
    if (first == nullptr || !IsTelling(*first, second)) continue;
    const double mapped = point->landmark.InverseDistanceFrom(
        map.keyframes().back().world_from_camera * Rigid{Matrix3::Identity(), first->centre});
    const double measured = TriangulatePair(*first, second).value_or(0);
    if (mapped > 0 && measured > 0) factors.push_back(mapped / measured);
  }
  if (std::ssize(factors) < Odometry::kMinInliers) return std::nullopt;
  return UnitMeasurement{RoughMedian(factors), kPairedSigma};
}

void RigRecipe::Apply(const std::optional<UnitMeasurement>& measurement) {
  const double factor = measurement ? unit_.Measure(*measurement) : 1;
  if (factor != 1) loop().Rescale(factor);
}

void RigRecipe::AddPair(uint64_t id, const Sighting& first, const Sighting& second) {
  if (IsTelling(first, second)) {
    ++pairs_;
    parallax_ += (first.bearing - second.bearing).norm();
  }
  loop().window().Observe(id, second, Sensor::kSecondCamera);
}

void RigRecipe::AddFactors(const Located& located, const PoseFit& kept) {
  MonocularRecipe::AddFactors(located, kept);
  const LocalMap& map = loop().map();
  const std::vector<std::pair<uint64_t, Sighting>> seconds = tracker().SightInSecond(map);
  // Against its anchors, the window would take many keyframes to change the unit.
  if (!has_ranges_) Apply(UnitByPairs(seconds));
  for (const auto& [id, second] : seconds) {
    const MapPoint* point = map.Find(id);
    const Sighting* first = point != nullptr ? point->SightingFrom(map.newest_number()) : nullptr;
    if (first == nullptr || (!unit_.is_metric() && !point->is_ranged())) continue;
    AddPair(id, *first, second);
  }
}

void RigRecipe::StartLandmark(const SightedFeature& feature) {
  MonocularRecipe::StartLandmark(feature);
  // A distance in metres would not fit a map in another unit.
  if (!feature.second || (!unit_.is_metric() && loop().map().keyframes().size() > 1)) return;
  AddPair(feature.id, feature.sighting, *feature.second);
}

int RigRecipe::StartLandmarks() {
  tracker().StartIdsAt(loop().map().unused_id());
  const int started = MonocularRecipe::StartLandmarks();
  keyframe_cameras_ = cameras_;
  has_ranges_ = pairs_ >= Odometry::kMinInliers;
  if (has_ranges_) unit_.Fix(kCalibrationPx / rig_.cameras[0].focal_length() * pairs_ / parallax_);
  return started;
}

void RigRecipe::Calibrate() {
  if (has_ranges_) return;
  Window& window = loop().window();
  const auto keyframes = window.keyframes().last(2);
  unit_.Drift(ViewChange(keyframes[0].world_from_camera, keyframes[1].world_from_camera,
                         loop().inverse_depth()));
  std::optional<UnitMeasurement> best = window.UnitByTurns();
  if (const auto& imu = window.inertial(); imu && imu->is_trusted() && imu->scale_sigma()) {
    const double sigma = std::hypot(*imu->scale_sigma(), kAccelerometerSigma);
    if (!best || sigma < best->sigma) best = {1 / imu->newest()->mean.metre(), sigma};
  }
  Apply(best);
}

void RigRecipe::Forget() {
  MonocularRecipe::Forget();
  unit_ = {};
  has_ranges_ = false;
}

void RigRecipe::Persist(Archive& archive) {
  MonocularRecipe::Persist(archive);
  archive(unit_, has_ranges_, keyframe_cameras_);
}

}  // namespace reckon
