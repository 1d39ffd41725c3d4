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
  if (depth != nullptr) now_ = grid_.SurfacesOf(grid_.Sample(*depth, mask_));
  if (now_ && now_->count < kMinSurfaceCells) now_.reset();
}

bool SurfaceTracker::IsInMap(int64_t keyframe) const {
  return keyframe <= map_.newest_number() &&
         keyframe > map_.newest_number() - std::ssize(map_.keyframes());
}

std::optional<SurfaceFit> SurfaceTracker::Fit(std::span<const LandmarkMatch> matches,
                                              const Rigid& start, const PosePrior& prior,
                                              const SurfaceTolerance& tolerance, double trust,
                                              int iterations) const {
  if (!can_align()) return std::nullopt;
  const Rigid reference_from_world = map_.keyframe(reference_number_).world_from_camera.Inverse();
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

void SurfaceTracker::Confirm(const std::optional<SurfaceFit>& fitted, const PosePrior& prior) {
  confirmed_ = std::exchange(now_, std::nullopt);
  confirmed_link_.reset();
  wants_keyframe_ = true;
  if (!fitted) return;
  const SurfaceComparison& comparison = fitted->comparison;
  wants_keyframe_ = comparison.overlap * comparison.agreement < kKeyframeOverlap;
  if (comparison.terms.hessian.isZero(0)) return;
  noise_ = std::clamp(noise_ * std::exp(0.5 * (kRightCloseness - comparison.closeness)),
                      kLeastNoise, kMostNoise);
  // The surfaces' own best pose, which stays at the fitted one wherever they leave it free.
  const Matrix6 information = comparison.terms.hessian + Matrix6(prior.information.asDiagonal());
  Matrix6 covariance = information;
  if (!InvertPositiveDefinite(covariance)) return;
  confirmed_link_ = {
      map_.keyframe(reference_number_).world_from_camera.Inverse() *
          fitted->fit.world_from_camera.Plus(-covariance * comparison.terms.gradient),
      information};
}

void SurfaceTracker::AddKeyframe() {
  if (!confirmed_) return;
  if (confirmed_link_)
    links_.push_back({reference_number_, map_.newest_number(), *confirmed_link_});
  reference_ = std::exchange(confirmed_, std::nullopt);
  reference_number_ = map_.newest_number();
  confirmed_link_.reset();
}

ExtraBundleTerms SurfaceTracker::Links(int window) {
  std::erase_if(links_, [&](const Link& link) {
    return !IsInMap(link.first) || link.second <= map_.LastFixed(window);
  });
  return [this](ceres::Problem& problem, std::span<Vector6> steps) {
    const auto step = [&](int64_t number) -> Vector6& {
      return steps[steps.size() - 1 - (map_.newest_number() - number)];
    };
    for (const auto& [first, second, link] : links_) {
      AddPoseLink(link, map_.keyframe(first).world_from_camera,
                  map_.keyframe(second).world_from_camera, step(first), step(second), problem);
    }
  };
}

void SurfaceTracker::Clear() {
  reference_.reset();
  confirmed_.reset();
  confirmed_link_.reset();
  links_.clear();
}

void SurfaceTracker::PersistSurfaces(Archive& archive, std::optional<Surfaces>& surfaces) const {
  Image<float> depths = surfaces ? surfaces->depths : Image<float>();
  archive(depths);
  if (!archive.reading() || depths.empty()) return;
  archive.Require(depths.width() == grid_.shape().width && depths.height() == grid_.shape().height);
  if (archive.ok()) surfaces = grid_.SurfacesOf(std::move(depths));
}

void SurfaceTracker::Persist(Archive& archive) {
  archive(noise_, reference_number_, links_, confirmed_link_);
  PersistSurfaces(archive, reference_);
  PersistSurfaces(archive, confirmed_);
  archive.Require(noise_ >= kLeastNoise && noise_ <= kMostNoise &&
                  (!confirmed_link_ || reference_number_ <= map_.newest_number()) &&
                  std::ranges::all_of(links_, [this](const Link& link) {
                    return link.first < link.second && link.second <= map_.newest_number();
                  }));
}

}  // namespace reckon
