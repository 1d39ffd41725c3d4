#include "reckon/core/tracking/surface_tracker.h"

#include <algorithm>
#include <utility>

#include "reckon/core/base/small_matrix.h"
#include "reckon/core/geometry/persist.h"

namespace reckon {
namespace {

constexpr int kMinSurfaceCells = 150;
// Shares of the depth by which the sigmas are widened, from the first stage to the last.
constexpr std::array kAlignmentReaches = {0.08F, 0.025F, 0.008F, 0.0F};
constexpr double kMinAgreement = 0.55;
constexpr double kMinOverlap = 0.2;
constexpr double kKeyframeOverlap = 0.6;
// The noise is right when this share of the errors within three sigmas is within one.
constexpr double kRightCloseness = 0.75;
constexpr double kLeastNoise = 0.5;
constexpr double kMostNoise = 6;

}  // namespace

bool SurfaceFit::convinces() const {
  return comparison.overlap >= kMinOverlap && comparison.agreement >= kMinAgreement &&
         !comparison.terms.hessian.isZero(0);
}

void SurfaceTracker::Load(const DepthMap* depth) {
  now_.reset();
  confirmed_.reset();
  if (depth != nullptr) now_ = grid_.SurfacesOf(grid_.Sample(*depth, mask_));
  if (now_ && now_->count < kMinSurfaceCells) now_.reset();
  sees_surfaces_ = now_.has_value();
}

const StampedPose* SurfaceTracker::ReferenceKeyframe() const {
  const auto found = std::ranges::find(map_.keyframes(), reference_ns_, &StampedPose::timestamp_ns);
  return found != map_.keyframes().end() ? &*found : nullptr;
}

std::optional<SurfaceFit> SurfaceTracker::Fit(std::span<const LandmarkMatch> matches,
                                              const Rigid& start, const PosePrior& prior,
                                              const SurfaceTolerance& tolerance, double trust,
                                              int iterations) const {
  if (!now_ || !reference_ || ReferenceKeyframe() == nullptr) return std::nullopt;
  const Rigid reference_from_world = reference().world_from_camera.Inverse();
  SurfaceComparison comparison;
  Rigid compared_at;
  std::optional<PoseFit> fit =
      RefinePose(matches, start, {.max_iterations = iterations}, [&](const Rigid& pose) {
        compared_at = pose;
        comparison = CompareSurfaces(grid_.shape(), *reference_, *now_, reference_from_world * pose,
                                     tolerance);
        PoseTerms& terms = comparison.terms;
        terms = {trust * terms.hessian, trust * terms.gradient};
        return PoseTerms{
            terms.hessian + Matrix6(prior.information.asDiagonal()),
            terms.gradient + prior.information.cwiseProduct(pose.Minus(prior.world_from_camera))};
      });
  if (!fit) return std::nullopt;
  comparison.terms.gradient += comparison.terms.hessian * fit->world_from_camera.Minus(compared_at);
  return SurfaceFit{*std::move(fit), comparison};
}

std::optional<SurfaceFit> SurfaceTracker::Align(const Rigid& start, const PosePrior& prior) const {
  std::optional<SurfaceFit> aligned;
  for (const float reach : kAlignmentReaches) {
    // Wide sigmas say what may pair, not how well it is measured. The prior must not gain by them.
    const double trust = std::pow(1 + reach / (noise_ * DepthSigma(1)), 2);
    aligned = Fit({}, aligned ? aligned->fit.world_from_camera : start, prior,
                  {static_cast<float>(noise_), reach, reach > 0.01F ? 0.6F : 0.8F}, trust, 4);
    if (!aligned) break;
  }
  return aligned;
}

std::optional<SurfaceFit> SurfaceTracker::Refine(std::span<const LandmarkMatch> matches,
                                                 const Rigid& start, const PosePrior& prior,
                                                 double trust) const {
  return Fit(matches, start, prior, {static_cast<float>(noise_)}, trust, 6);
}

bool SurfaceTracker::WantsKeyframe(const std::optional<SurfaceFit>& fitted) const {
  return now_ &&
         (!fitted || fitted->comparison.overlap * fitted->comparison.agreement < kKeyframeOverlap);
}

void SurfaceTracker::Confirm(const std::optional<SurfaceFit>& fitted, const PosePrior& prior) {
  confirmed_ = std::exchange(now_, std::nullopt);
  confirmed_link_.reset();
  if (!fitted) return;
  const SurfaceComparison& comparison = fitted->comparison;
  if (comparison.terms.hessian.isZero(0)) return;
  noise_ = std::clamp(noise_ * std::exp(0.5 * (kRightCloseness - comparison.closeness)),
                      kLeastNoise, kMostNoise);
  // The surfaces' own best pose, which stays at the fitted one wherever they leave it free.
  const Matrix6 information = comparison.terms.hessian + Matrix6(prior.information.asDiagonal());
  Matrix6 covariance = information;
  if (!InvertPositiveDefinite(covariance)) return;
  confirmed_link_ = {
      reference_ns_, 0,
      reference().world_from_camera.Inverse() *
          fitted->fit.world_from_camera.Plus(-covariance * comparison.terms.gradient),
      information};
}

std::optional<PoseLink> SurfaceTracker::AddKeyframe() {
  if (!confirmed_) return std::nullopt;
  reference_ = std::exchange(confirmed_, std::nullopt);
  reference_ns_ = map_.keyframes().back().timestamp_ns;
  if (confirmed_link_) confirmed_link_->second_ns = reference_ns_;
  return confirmed_link_;
}

void SurfaceTracker::Clear() {
  reference_.reset();
  confirmed_.reset();
}

void SurfaceTracker::Persist(Archive& archive) {
  Image<float> depths = reference_ ? reference_->depths : Image<float>();
  archive(noise_, reference_ns_, depths);
  archive.Require(noise_ >= kLeastNoise && noise_ <= kMostNoise);
  if (!archive.reading() || depths.empty()) return;
  archive.Require(depths.width() == grid_.shape().width && depths.height() == grid_.shape().height);
  if (archive.ok()) reference_ = grid_.SurfacesOf(std::move(depths));
}

}  // namespace reckon
