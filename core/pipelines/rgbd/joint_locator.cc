#include "reckon/core/pipelines/rgbd/joint_locator.h"

#include <bitset>
#include <utility>

namespace reckon {
namespace {

// With this many inliers, over this share of the image, the features' pose is well constrained.
// Those in a smaller part may all be on one passer-by.
constexpr int kAmpleInliers = 50;
constexpr double kAmpleCoverage = 0.7;
// Features contradict the surfaces by this many of their variances, and by this angle, which is
// more than a depth camera's own warp explains.
constexpr double kContradiction2 = 12;
constexpr double kContradictingAngle = 0.015;
// Surfaces that agree this well need no other start.
constexpr double kClearAgreement = 0.8;
// A step that few features check may be off by this share: a sensor's own warp moves with it, and
// surfaces fit at more than one pose.
constexpr double kSlip = 0.2;
// With this share of outliers such a step may be wholly wrong, and the true one longer still.
constexpr double kSlidingOutliers = 0.3;
constexpr double kMostSlip = 2;
// A direction is unconstrained if this share of the prior's variance is left.
constexpr double kFreeShare = 0.3;

bool LeavesFree(const Matrix6& covariance, const PosePrior& prior) {
  return covariance.diagonal().dot(prior.information) > kFreeShare;
}

bool IsClear(const SurfaceFit& shape) { return shape.comparison.agreement >= kClearAgreement; }

bool IsWellConstrained(const Located& located, const Camera& camera) {
  constexpr int kSide = 8;
  std::bitset<size_t{kSide} * kSide> covered;
  for (size_t i = 0; i < located.found.pixels.size(); ++i) {
    const Vector2 at = kSide * located.found.pixels[i];
    if (located.fit.is_inlier[i])
      covered.set(kSide * static_cast<size_t>(at.y() / camera.height()) +
                  static_cast<size_t>(at.x() / camera.width()));
  }
  return located.fit.inliers >= kAmpleInliers &&
         static_cast<double>(covered.count()) >= kAmpleCoverage * kSide * kSide;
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

// A direction that rests on a few features is only as good as they are. Where many of them
// disagree, as on a bare object's edges, the rest slide too, and the same way in frame after frame.
double SlipOf(const Located& located, bool rests_on_features) {
  const double inliers = located.fit.inliers;
  const double slip = kSlip / (1 + std::pow(inliers / kAmpleInliers, 2));
  if (!rests_on_features || located.found.matches.empty()) return slip;
  const double outliers = 1 - inliers / static_cast<double>(located.found.matches.size());
  return std::clamp(std::pow(outliers / kSlidingOutliers, 2), slip, kMostSlip);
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

JointPose ShapeAlone(const SurfaceFit& shape) { return {{{}, shape.fit}, shape}; }

}  // namespace

std::optional<JointPose> JointLocator::Locate(int64_t timestamp_ns, const PosePrior& prior,
                                              const ByFeatures& by_features) {
  std::optional<SurfaceFit> shape = ShapeFrom(prior.world_from_camera, prior);
  const std::optional<DepthMotion> motion = shape ? std::optional(MotionOf(*shape)) : std::nullopt;
  std::optional<Located> located =
      by_features(shape ? std::optional(shape->fit.world_from_camera) : std::nullopt);
  const Features features = located ? Weigh(*located) : Features::kFew;
  std::optional<JointPose> pose;
  if (located) {
    if (features != Features::kFew || check_.is_repeated()) {
      check_.Compare({timestamp_ns, located->fit.world_from_camera}, motion ? &*motion : nullptr);
      if (check_.is_frozen()) surfaces_.Load(nullptr);
    }
    pose = LedByFeatures(*std::move(located), prior);
  }
  if (features != Features::kWellSpread && surfaces_.sees_surfaces() &&
      !(pose && BothAgree(*pose, shape))) {
    SearchShape(prior, shape);
    if (shape && (!pose || IsClear(*shape))) {
      pose = pose && features == Features::kMany && Contradicts(pose->located, *shape)
                 ? Overrule(pose->located, *shape, prior)
                 : LedBySurfaces(
                       loop_.is_blind() ? ShapeAlone(*shape) : WithFeatures(*shape, prior), prior);
    }
  }
  if (pose) {
    pose->is_constrained_by_features = IsWellConstrained(pose->located, loop_.camera());
    pose->located.slip_sigma = SlipOf(pose->located, !pose->is_constrained_by_features && shape &&
                                                         LeavesFree(shape->fit.covariance, prior));
  }
  return pose;
}

JointLocator::Features JointLocator::Weigh(const Located& located) const {
  if (located.fit.inliers < kAmpleInliers) return Features::kFew;
  // Depth that is known to be faulty overrules nothing.
  return check_.distrust() > 1 || IsWellConstrained(located, loop_.camera()) ? Features::kWellSpread
                                                                             : Features::kMany;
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
  return {std::move(located), std::move(joint)};
}

void JointLocator::SearchShape(const PosePrior& prior, std::optional<SurfaceFit>& best) const {
  const auto is_settled = [&best] { return best && IsClear(*best); };
  const auto try_from = [&](const Rigid& start) {
    std::optional<SurfaceFit> shape = ShapeFrom(start, prior);
    if (shape && (!best || shape->comparison.agreement > best->comparison.agreement))
      best = std::move(shape);
  };
  if (is_settled()) return;
  try_from(loop_.motion().newest().world_from_camera);
  if (is_settled() || loop_.is_blind()) return;
  if (const std::optional<Rigid> guess = tracker_.GuessWidely(loop_.map(), loop_.random()))
    try_from(*guess);
}

// Of many features on something that moves, a few would seem to fit. So they have a part only where
// the surfaces leave a direction free.
JointPose JointLocator::Overrule(const Located& located, const SurfaceFit& shape,
                                 const PosePrior& prior) const {
  JointPose pose = LedBySurfaces(
      LeavesFree(shape.fit.covariance, prior) ? WithFeatures(shape, prior) : ShapeAlone(shape),
      prior);
  pose.overruled = located.fit.world_from_camera.Minus(shape.fit.world_from_camera);
  return pose;
}

JointPose JointLocator::WithFeatures(const SurfaceFit& shape, const PosePrior& prior) const {
  JointPose pose = ShapeAlone(shape);
  const auto add = [&](const FoundLandmarks& found) {
    FoundLandmarks proven = OnlyProven(found);
    std::optional<SurfaceFit> joint =
        surfaces_.Refine(proven.matches, pose.located.fit.world_from_camera, prior, trust());
    if (!joint || !joint->convinces()) return;
    Located located{std::move(proven), joint->fit};
    if (IsWellConstrained(located, loop_.camera()) || !Contradicts(located, shape))
      pose = {std::move(located), joint};
  };
  add(tracker_.Find(loop_.map(), shape.fit.world_from_camera));
  if (const auto more = tracker_.FindMore(loop_.map(), pose.located.found, pose.located.fit))
    add(*more);
  return pose;
}

JointPose JointLocator::LedBySurfaces(JointPose pose, const PosePrior& prior) const {
  Matrix6& covariance = pose.located.fit.covariance;
  // Without features, a sensor that has frozen cannot be told from a camera at rest.
  if (check_.is_repeated()) covariance.diagonal() += prior.information.cwiseInverse();
  pose.is_unconstrained = LeavesFree(covariance, prior);
  return pose;
}

}  // namespace reckon
