#include "reckon/core/solvers/two_view/unknown_focal.h"

#include "reckon/core/solvers/two_view/refinement.h"

namespace reckon {
namespace {

// Where the searches start. A refinement reaches from each to the next.
constexpr std::array kStartZooms = {0.0, -0.35, 0.35};
constexpr size_t kMaxRefined = 1000;
// In thresholds: the scales of the losses that a descent goes through. The last is narrow, since a
// wrong focal length can gather more matches, as of repeated windows, but not closer ones.
constexpr std::array kLossScales = {3.0, 1.2, 0.5, 0.2};
// An alternative is this far off, and costs no more than the loss of this share of the inliers
// would.
constexpr double kAlternativeAngle = 4 * kDegree;
constexpr double kAlternativeLoss = 0.12;
// In thresholds: how far from their epipolar lines a wrong focal length leaves true matches.
constexpr double kZoomReach = 12;
// A lens's distortion and a detector's bias bend all matches alike, and pass for a focal length. So
// the errors count as this many independent ones at most, and as this much larger.
constexpr double kIndependentErrors = 100;
constexpr double kZoomInflation = 2;
// Of a zoom: a standard deviation beyond which it is not revealed.
constexpr double kVagueZoom = 0.1;
// Between two optical axes, and between one and the plane of the other and the baseline.
constexpr double kParallelAxes = 3 * kDegree;
constexpr double kMeetingAxes = 5 * kDegree;
// A stated focal length is contradicted by this zoom, if that is so many standard deviations.
constexpr double kWrongZoom = 0.1;
constexpr double kClearSigmas = 2;
// That check runs on every problem. So it begins on few matches, and only if this share of those
// that are near their epipolar lines miss the threshold.
constexpr int kFirstChecked = 100;
constexpr double kNearMissShare = 0.12;

ZoomFreedom SharedZoom() { return (ZoomFreedom() << 1, 0, 1, 0).finished(); }

std::vector<int> MatchesNear(const TwoViewMatches& zoomed, const Rigid& pose, double reach) {
  return IndicesBelow(SquaredEpipolarErrors(zoomed, pose, 2 * reach), reach * reach);
}

FocalPose Descend(const TwoViewMatches& matches, const ZoomFreedom& freedom, FocalPose at,
                  double threshold, std::span<const double> scales) {
  for (const double scale : scales) {
    const std::vector<int> near = MatchesNear(Zoomed(matches, at.zoom), at.cam2_from_cam1,
                                              std::min(kZoomReach, 5 * scale) * threshold);
    at = FocalRefiner(matches, near, kMaxRefined, freedom).Refine(at, scale * threshold, 12);
  }
  return at;
}

struct Candidate {
  FocalPose at;
  // In outliers.
  double cost = 0;
};

// The best first. Each search is followed from afar, and where it stands.
std::vector<Candidate> FindCandidates(const TwoViewMatches& matches, const ZoomFreedom& freedom,
                                      const RelativeSearchOptions& search, Random& random) {
  const double threshold = search.threshold;
  const EpipolarLoss loss{kLossScales.back() * threshold, threshold, 2 * threshold};
  const double per_outlier =
      loss.scale * loss.scale * std::log1p(std::pow(threshold / loss.scale, 2));
  std::vector<Candidate> candidates;
  const auto start_at = [&](const Vector2& zoom) {
    const std::optional<Rigid> pose = SearchRelativePose(Zoomed(matches, zoom), search, random);
    if (!pose || !pose->IsFinite()) return;
    for (const size_t steps : {kLossScales.size(), size_t{2}}) {
      const FocalPose at =
          Descend(matches, freedom, {*pose, zoom}, threshold, std::span(kLossScales).last(steps));
      const double cost = LinearizeEpipolar(Zoomed(matches, at.zoom), at.cam2_from_cam1, loss).cost;
      if (std::isfinite(cost)) candidates.push_back({at, cost / per_outlier});
    }
    std::ranges::stable_sort(candidates, {}, &Candidate::cost);
  };
  for (const double zoom : kStartZooms) start_at(freedom * Vector2(zoom, zoom));
  if (!candidates.empty()) start_at(Vector2(candidates[0].at.zoom));
  return candidates;
}

std::optional<Rigid> AlternativeOf(const RelativePose& result,
                                   std::span<const Candidate> candidates) {
  const Rigid& pose = result.cam2_from_cam1;
  for (const auto& [at, cost] : candidates) {
    const Rigid& other = at.cam2_from_cam1;
    const double apart =
        std::max(StepBetween(pose, other).norm(), (pose.translation - other.translation).norm());
    if (apart > kAlternativeAngle &&
        cost < candidates[0].cost + kAlternativeLoss * result.inlier_count)
      return other;
  }
  return std::nullopt;
}

// With the inflation above.
FocalRefiner::Covariance JointCovariance(const TwoViewMatches& matches, const ZoomFreedom& freedom,
                                         const FocalPose& at, double threshold, double noise) {
  const FocalRefiner inliers(matches,
                             MatchesNear(Zoomed(matches, at.zoom), at.cam2_from_cam1, threshold),
                             kMaxRefined, freedom);
  noise = std::max(noise, 1e-4 * threshold);
  return inliers.CovarianceAt(
      at, 2 * noise, kZoomInflation * noise * std::sqrt(1 + inliers.size() / kIndependentErrors));
}

FocalVerdict WhyNotRevealed(const RelativePose& result) {
  const auto& [rotation, direction] = result.cam2_from_cam1;
  if (result.verdict == Verdict::kRotationOnly) return FocalVerdict::kUndetermined;
  if (rotation(2, 2) > std::cos(kParallelAxes)) return FocalVerdict::kParallelAxes;
  if (result.verdict == Verdict::kPlanar) return FocalVerdict::kPlanar;
  const Vector3 normal = rotation.col(2).cross(direction);
  return std::abs(normal.z()) < std::sin(kMeetingAxes) * normal.norm()
             ? FocalVerdict::kAxesMeet
             : FocalVerdict::kUndetermined;
}

void WriteZoom(const Vector2& zoom, const Vector2& sigmas, RelativePose& result) {
  for (int view = 0; view < 2; ++view) {
    if (sigmas[view] > 0)
      result.focal[view] = {std::exp(zoom[view]), std::exp(zoom[view]) * sigmas[view]};
  }
}

}  // namespace

RelativePose SolveWithUnknownFocal(const TwoViewMatches& matches, const ZoomFreedom& freedom,
                                   const RelativeSearchOptions& search,
                                   const VerdictOptions& options, Random& random) {
  const std::vector<Candidate> candidates = FindCandidates(matches, freedom, search, random);
  if (candidates.empty()) return JudgeTwoViews(matches, std::nullopt, options, random);
  const Vector2& zoom = candidates[0].at.zoom;
  const TwoViewMatches zoomed = Zoomed(matches, zoom);
  RelativePose result = JudgeTwoViews(
      zoomed, PolishRelativePose(zoomed, candidates[0].at.cam2_from_cam1, search.threshold),
      options, random);
  if (result.verdict == Verdict::kNoSolution) return result;

  Vector2 sigmas = kZoomSigma * freedom.rowwise().sum();
  if (result.verdict == Verdict::kRotationOnly) {
    // A pan or a tilt is measured in focal lengths.
    Vector3 turn = LogRotation(result.cam2_from_cam1.rotation);
    turn.z() = 0;
    result.covariance.topLeftCorner<3, 3>() += kZoomSigma * kZoomSigma * turn * turn.transpose();
    result.ambiguous = kZoomSigma * turn.norm() > kVagueAngle;
  } else {
    const double noise = options.noise.value_or(std::max(result.noise_px, options.least_noise));
    const FocalRefiner::Covariance joint =
        JointCovariance(matches, freedom, {result.cam2_from_cam1, zoom}, search.threshold, noise);
    Matrix2 information = joint.bottomRightCorner<2, 2>();
    sigmas = information.diagonal().cwiseSqrt();
    // A fixed or a shared zoom leaves that singular.
    information = (information + 1e-9 * information.trace() * Matrix2::Identity()).inverse().eval();
    // Where the prior has a say, the zoom is far beyond what a linearisation holds for.
    result.covariance += (sigmas.maxCoeff() < kVagueZoom ? 1 : 2) * joint.topRightCorner<5, 2>() *
                         information * joint.bottomLeftCorner<2, 5>();
    if (!result.alternative) result.alternative = AlternativeOf(result, candidates);
    // Any focal length has a pose that fits a plane.
    result.ambiguous = result.ambiguous || result.alternative ||
                       result.verdict == Verdict::kPlanar ||
                       !(result.covariance.diagonal().maxCoeff() < kVagueAngle * kVagueAngle);
    if (result.verdict == Verdict::kPlanar) sigmas = kZoomSigma * freedom.rowwise().sum();
  }
  WriteZoom(zoom, sigmas, result);
  result.focal_verdict =
      sigmas.maxCoeff() < kVagueZoom ? FocalVerdict::kEstimated : WhyNotRevealed(result);
  return result;
}

void CheckStatedFocal(const TwoViewMatches& matches, double threshold, RelativePose& result) {
  if (result.verdict != Verdict::kGeneral) return;
  const Rigid& pose = result.cam2_from_cam1;
  std::vector<int> spread;
  for (int i = 0; i < matches.size(); i += 1 + matches.size() / kFirstChecked) spread.push_back(i);
  const TwoViewMatches some = matches.Subset(spread);
  const auto count_within = [&](double reach) {
    return static_cast<double>(MatchesNear(some, pose, reach).size());
  };
  if (count_within(threshold) > (1 - kNearMissShare) * count_within(kZoomReach * threshold)) return;
  const std::span<const double> scales = std::span(kLossScales).first(3);
  FocalPose at = Descend(some, SharedZoom(), {pose}, threshold, scales.first(2));
  if (std::abs(at.zoom[0]) < kWrongZoom) return;
  at = Descend(matches, SharedZoom(), at, threshold, scales);
  const double noise = EstimateNoise(Zoomed(matches, at.zoom), at.cam2_from_cam1, threshold);
  if (!(noise < EstimateNoise(matches, pose, threshold))) return;
  const double sigma =
      std::sqrt(JointCovariance(matches, SharedZoom(), at, threshold, noise)(5, 5));
  if (std::abs(at.zoom[0]) < std::max(kWrongZoom, kClearSigmas * sigma)) return;
  WriteZoom(at.zoom, {sigma, sigma}, result);
  result.focal_verdict = FocalVerdict::kContradicted;
  result.ambiguous = true;
}

}  // namespace reckon
