#include "reckon/core/pipelines/stereo/rig_monitor.h"

#include <algorithm>

#include "absl/strings/str_format.h"
#include "reckon/core/base/archive.h"
#include "reckon/core/mapping/rig_turn.h"
#include "reckon/core/tracking/stereo_pairing.h"

namespace reckon {
namespace {

constexpr int kTaintKeyframes = 8;
// A map with no more keyframes than this may owe its scale to a fault that one inspection missed.
constexpr size_t kYoungKeyframes = 3;
// The map's distances test the rig only while its rotation is settled to this.
constexpr double kSettledPx = 0.5;
// The standard deviation of a turn that motion has not tested yet.
constexpr double kUntestedPx = 1;
// A turn that shifts the image by this much is beyond any good calibration.
constexpr double kReportedTurnPx = 1;

}  // namespace

RigMonitor::RigMonitor(const Rig& given)
    : given_(given.cam2_from_cam1),
      rig_(given),
      watch_(given),
      refiner_(given.cameras[1].focal_length()) {}

void RigMonitor::WipeDots(Frame& frame, std::span<const ImageQuality> quality) {
  projector_.Update(frame.images, quality[0]);
}

void RigMonitor::Watch(const Frame& frame, std::span<const ImageQuality> quality) {
  watch_.Update(frame, quality);
  check_.NextFrame();
  rig_.cam2_from_cam1 = refined();
}

void RigMonitor::Check(StereoTracker& tracker, LocalMap& map,
                       const std::optional<Progress>& progress, bool needed) {
  if (!has_both_cameras()) return;
  if (watch_.likeness_changed() || check_.WantsInspection() ||
      (needed && check_.is_at_ease() &&
       !(progress && tracker.SecondAgrees(map, progress->located.fit.world_from_camera)))) {
    Inspect(tracker, map, progress);
  }
  if (const std::optional<double> delay_s = check_.delay_s(); delay_s && progress)
    rig_.cam2_from_cam1 = WithSecondDelayed(refined(), progress->velocity, *delay_s);
}

void RigMonitor::Inspect(StereoTracker& tracker, LocalMap& map,
                         const std::optional<Progress>& progress) {
  StereoPairs pairs = tracker.PairCameras(progress ? &progress->located : nullptr);
  if (tainted_keyframes_ > 0 || refiner_.sigma() * rig_.cameras[1].focal_length() > kSettledPx) {
    for (StereoPair& pair : pairs.found) pair.inverse_distance.reset();
  }
  const bool fitted = !misfits();
  const std::optional<Vector3> turn =
      check_.Inspect(rig_, pairs, progress ? std::optional(progress->velocity) : std::nullopt);
  if (fitted && misfits()) {
    refiner_.StartOver();
    if (map.keyframes().size() <= kYoungKeyframes) tainted_keyframes_ = kTaintKeyframes;
  }
  if (!turn) return;
  refiner_.Jump(*turn, map);
  rig_.cam2_from_cam1 = refined();
  if (!misfits()) tainted_keyframes_ = 0;
}

bool RigMonitor::AllowsSecond(bool is_starved) const {
  return has_both_cameras() && !check_.is_hopeless() &&
         (is_starved || !misfits() || check_.delay_s());
}

// A turn shifts every parallax by its angle, so the scale errs by that over the mean parallax.
void RigMonitor::AddUncertainty(Located& located) const {
  const double parallax = given_.translation.norm() * located.MeanInverseDistance();
  const double turn = std::max(
      refiner_.sigma(), refiner_.is_measured() ? 0 : kUntestedPx / rig_.cameras[1].focal_length());
  const auto share = [parallax](double angle) { return angle / std::max({parallax, angle, 1e-9}); };
  // Wrong depths also pass some of a shift off as a turn.
  located.slip_sigma = tainted_keyframes_ > 0 ? 1 : share(turn);
  located.scale_sigma =
      std::max(located.slip_sigma, share(kCalibrationPx / rig_.cameras[1].focal_length()));
}

void RigMonitor::Report(Estimate& estimate) {
  estimate.metric_scale = is_metric();
  estimate.cam2_from_cam1 = refined();
  std::vector<Warning>& warnings = estimate.warnings;
  projector_.Report(estimate);
  watch_.Report(warnings);
  check_.Report(rig_, warnings);
  const double angle = refiner_.turn().norm();
  const double shift_px = angle * rig_.cameras[1].focal_length();
  if (shift_px >= kReportedTurnPx && !check_.has_fault()) {
    warnings.push_back(
        {WarningCode::kRigMisaligned,
         absl::StrFormat("the second camera has turned %.2f degrees from its calibration, a shift "
                         "of %.1f px; this is corrected for",
                         angle / kDegree, shift_px)});
  }
}

void RigMonitor::StartedMap() {
  tainted_keyframes_ = misfits() ? kTaintKeyframes : 0;
  refiner_.StartOver();
  refiner_.CountKeyframe();
}

void RigMonitor::Refine(LocalMap& map, bool used_second,
                        const std::function<void(double)>& rescale) {
  refiner_.CountKeyframe();
  if (!used_second) return;
  tainted_keyframes_ = misfits() ? kTaintKeyframes : std::max(tainted_keyframes_ - 1, 0);
  if (tainted_keyframes_ == 0) refiner_.Refine(map, rescale);
}

Rigid RigMonitor::refined() const {
  return refiner_.turn().isZero(0) ? given_ : WithSecondTurned(given_, refiner_.turn());
}

void RigMonitor::Persist(Archive& archive) {
  archive(check_, projector_, watch_, refiner_, tainted_keyframes_);
  archive.Require(tainted_keyframes_ >= 0);
}

}  // namespace reckon
