#include "reckon/core/pipelines/rgbd/joint_locator.h"

#include <bitset>
#include <utility>

namespace reckon {
namespace {

// With this many inliers, over this share of the image, the features' pose is beyond doubt. Those
// in a smaller part may all be on one passer-by.
constexpr int kFirmInliers = 50;
constexpr double kFirmCoverage = 0.7;
// Features contradict the surfaces by this many of their variances, and by this angle, which is
// more than a depth camera's own warp explains.
constexpr double kContradiction2 = 12;
constexpr double kContradictingAngle = 0.015;
// Surfaces that agree this well need no other start.
constexpr double kClearAgreement = 0.8;
// A step that few features check may be off by this share: a sensor's own warp moves with it, and
// surfaces fit at more than one pose.
constexpr double kSlip = 0.2;
// A direction is unconstrained if this share of the prior's variance is left.
constexpr double kFreeShare = 0.3;

bool LeavesFree(const Matrix6& covariance, const PosePrior& prior) {
  return covariance.diagonal().dot(prior.information) > kFreeShare;
}

bool IsClear(const SurfaceFit& shape) { return shape.comparison.agreement >= kClearAgreement; }

bool IsFirm(const Located& located, const Camera& camera) {
  constexpr int kSide = 8;
  std::bitset<size_t{kSide} * kSide> covered;
  for (size_t i = 0; i < located.found.pixels.size(); ++i) {
    const Vector2 at = kSide * located.found.pixels[i];
    if (located.fit.is_inlier[i])
      covered.set(kSide * static_cast<size_t>(at.y() / camera.height()) +
                  static_cast<size_t>(at.x() / camera.width()));
  }
  return located.fit.inliers >= kFirmInliers &&
         static_cast<double>(covered.count()) >= kFirmCoverage * kSide * kSide;
}

bool Contradicts(const Located& located, const SurfaceFit& shape) {
  const Rigid& by_features = located.fit.world_from_camera;
  const Rigid& by_shape = shape.fit.world_from_camera;
  const Vector6 step = by_features.Minus(by_shape);
  if (step.dot(shape.comparison.terms.hessian * step) < kContradiction2) return false;
  double angles = 0;
  for (const auto& [landmark, sighting] : located.found.matches)
    angles +=
        (landmark.SeenFrom(by_features).normalized() - landmark.SeenFrom(by_shape).normalized())
            .norm();
  return angles > kContradictingAngle * static_cast<double>(located.found.matches.size());
}

// `shape` is what the surfaces alone gave, if that convinced.
bool BothAgree(const JointPose& pose, const std::optional<SurfaceFit>& shape) {
  return pose.surfaces && pose.surfaces->convinces() &&
         !(shape && Contradicts(pose.located, *shape));
}

void AllowForSlip(const Rigid& last, PoseFit& fit) {
  const double slip = kSlip / (1 + std::pow(1.0 * fit.inliers / kFirmInliers, 2));
  const Vector6 step = fit.world_from_camera.Minus(last);
  fit.covariance.diagonal().head<3>().array() += std::pow(slip * step.head<3>().norm(), 2);
  fit.covariance.diagonal().tail<3>().array() += std::pow(slip * step.tail<3>().norm(), 2);
}

// Along a line something always looks a little like the last frame's patch. With few matches, only
// those that show their landmark's own patch can be trusted.
FoundLandmarks OnlyProven(const FoundLandmarks& found) {
  FoundLandmarks proven{.unwanted = found.unwanted, .sought = found.sought};
  for (size_t i = 0; i < found.ids.size(); ++i) {
    if (found.patches[i].correlation == 0) continue;
    proven.Add(found.ids[i], found.pixels[i], found.matches[i].landmark, found.matches[i].sighting);
    proven.patches.push_back(found.patches[i]);
  }
  return proven;
}

}  // namespace

std::optional<JointPose> JointLocator::Locate(int64_t timestamp_ns, const PosePrior& prior,
                                              bool is_blind, TrackCounts& counts) {
  std::optional<SurfaceFit> shape = ShapeFrom(prior.world_from_camera, prior);
  // The mapper may add a keyframe, and that is then what the surfaces are aligned with.
  const int64_t keyframe = mapper_.map().newest_number();
  const std::optional<DepthMotion> motion = shape ? std::optional(MotionOf(*shape)) : std::nullopt;
  std::optional<Located> located;
  if (!is_blind) {
    located =
        mapper_.Locate(tracker_, {timestamp_ns, prior.world_from_camera},
                       shape ? std::optional(shape->fit.world_from_camera) : std::nullopt, counts);
  }
  const Features features = located ? Weigh(*located) : Features::kFew;
  std::optional<JointPose> pose;
  if (located) {
    if (features != Features::kFew || check_.is_repeated()) {
      check_.Compare({timestamp_ns, located->fit.world_from_camera}, motion ? &*motion : nullptr);
      if (check_.is_frozen()) surfaces_.Load(nullptr);
    }
    pose = LedByFeatures(*std::move(located), prior);
  }
  if (features != Features::kFirm && surfaces_.sees_surfaces() &&
      !(pose && BothAgree(*pose, shape))) {
    if (mapper_.map().newest_number() != keyframe)
      shape = ShapeFrom(prior.world_from_camera, prior);
    SearchShape(prior, is_blind, shape);
    if (shape && (!pose || IsClear(*shape))) {
      pose = pose && features == Features::kMany && Contradicts(pose->located, *shape)
                 ? Overrule(pose->located, *shape, prior)
                 : LedBySurfaces(*shape, prior, !is_blind);
    }
  }
  if (!pose) return pose;
  AllowForSlip(last_.world_from_camera, pose->located.fit);
  counts.matched = static_cast<int>(pose->located.found.matches.size());
  counts.inliers = pose->located.fit.inliers;
  return pose;
}

JointLocator::Features JointLocator::Weigh(const Located& located) const {
  if (located.fit.inliers < kFirmInliers) return Features::kFew;
  // Depth that is known to be faulty overrules nothing.
  return check_.distrust() > 1 || IsFirm(located, camera_) ? Features::kFirm : Features::kMany;
}

std::optional<SurfaceFit> JointLocator::ShapeFrom(const Rigid& start,
                                                  const PosePrior& prior) const {
  std::optional<SurfaceFit> shape = surfaces_.Align(start, prior);
  if (shape && !shape->convinces()) shape.reset();
  return shape;
}

DepthMotion JointLocator::MotionOf(const SurfaceFit& shape) const {
  const StampedPose& keyframe = surfaces_.reference();
  return {keyframe, keyframe.world_from_camera.Inverse() * shape.fit.world_from_camera,
          shape.comparison.terms.hessian / shape.comparison.support};
}

JointPose JointLocator::LedByFeatures(Located located, const PosePrior& prior) const {
  std::optional<SurfaceFit> joint =
      surfaces_.Refine(located.found.matches, located.fit.world_from_camera, prior, trust());
  if (!joint || 2 * joint->fit.inliers < located.fit.inliers) return {std::move(located)};
  located.fit = joint->fit;
  located.fit.covariance += mapper_.doubt();
  return {std::move(located), std::move(joint)};
}

void JointLocator::SearchShape(const PosePrior& prior, bool is_blind,
                               std::optional<SurfaceFit>& best) const {
  const auto is_settled = [&best] { return best && IsClear(*best); };
  const auto try_from = [&](const Rigid& start) {
    std::optional<SurfaceFit> shape = ShapeFrom(start, prior);
    if (shape && (!best || shape->comparison.agreement > best->comparison.agreement))
      best = std::move(shape);
  };
  if (is_settled()) return;
  try_from(last_.world_from_camera);
  if (is_settled() || is_blind) return;
  if (const std::optional<Rigid> guess = tracker_.GuessWidely(mapper_.map(), random_))
    try_from(*guess);
}

// Of many features on something that moves, a few would seem to fit. So they have a part only where
// the surfaces leave a direction free.
JointPose JointLocator::Overrule(const Located& located, const SurfaceFit& shape,
                                 const PosePrior& prior) const {
  JointPose pose = LedBySurfaces(shape, prior, LeavesFree(shape.fit.covariance, prior));
  pose.overruled = located.fit.world_from_camera.Minus(shape.fit.world_from_camera);
  return pose;
}

JointPose JointLocator::LedBySurfaces(const SurfaceFit& shape, const PosePrior& prior,
                                      bool with_features) const {
  JointPose pose{{{}, shape.fit}, shape};
  const auto add = [&](const FoundLandmarks& found) {
    FoundLandmarks proven = OnlyProven(found);
    std::optional<SurfaceFit> joint =
        surfaces_.Refine(proven.matches, pose.located.fit.world_from_camera, prior, trust());
    if (!joint || !joint->convinces()) return;
    Located located{std::move(proven), joint->fit};
    if (IsFirm(located, camera_) || !Contradicts(located, shape))
      pose = {std::move(located), joint};
  };
  if (with_features) {
    add(tracker_.Find(mapper_.map(), shape.fit.world_from_camera));
    if (const auto more = tracker_.FindMore(mapper_.map(), pose.located.found, pose.located.fit))
      add(*more);
  }
  Matrix6& covariance = pose.located.fit.covariance;
  // Without features, a sensor that has frozen cannot be told from a camera at rest.
  if (check_.is_repeated()) covariance.diagonal() += prior.information.cwiseInverse();
  pose.is_unconstrained = LeavesFree(covariance, prior);
  covariance += mapper_.doubt();
  return pose;
}

}  // namespace reckon
