#include "reckon/core/tracking/pose_selection.h"

#include <algorithm>

#include "reckon/core/solvers/absolute_pose.h"
#include "reckon/core/solvers/pose_kernel.h"

namespace reckon {
namespace {

// A landmark has full weight once it has lasted for this many keyframes after its first.
constexpr int kLastingKeyframes = 3;
constexpr double kNewWeight = 0.1;
constexpr size_t kMinEstablished = 25;
constexpr double kUnanimousShare = 0.85;
// Radians.
constexpr double kSampleThreshold = 0.005;
// An alternative whose cost is within this share of the winner's cannot be ruled out.
constexpr double kCloseCost = 0.1;
constexpr double kEqualCost = 0.01;

struct Candidate {
  PoseFit fit;
  double cost = 0;
};

// Refines the established matches' pose on the matches that already agree with it. The others would
// drag it along whichever direction those constrain least.
std::optional<PoseFit> Admit(std::span<const LandmarkMatch> matches, const Rigid& pose) {
  const MatchBlocks all(matches);
  const std::optional<PoseFit> judged = RefinePose(all, pose, {.max_iterations = 0});
  if (!judged) return judged;
  std::vector<LandmarkMatch> agreeing;
  agreeing.reserve(judged->inliers);
  for (size_t i = 0; i < matches.size(); ++i) {
    if (judged->is_inlier[i]) agreeing.push_back(matches[i]);
  }
  const std::optional<PoseFit> refined = RefinePose(agreeing, pose, {});
  return refined ? RefinePose(all, refined->world_from_camera, {.max_iterations = 0}) : judged;
}

}  // namespace

double WeightOf(const MapPoint& point) {
  return std::clamp(static_cast<double>(point.age()) / kLastingKeyframes, kNewWeight, 1.0);
}

FoundLandmarks Established(const LocalMap& map, const FoundLandmarks& found) {
  std::vector<int64_t> ages;
  ages.reserve(found.ids.size());
  for (const uint64_t id : found.ids) {
    const MapPoint* point = map.Find(id);
    ages.push_back(point != nullptr ? point->age() : 0);
  }
  for (int age = kLastingKeyframes; age > 0; --age) {
    const size_t count = std::ranges::count_if(ages, [age](int64_t own) { return own >= age; });
    if (count < std::max(kMinEstablished, age > 1 ? found.ids.size() / 5 : 0)) continue;
    FoundLandmarks established;
    established.Reserve(count);
    for (size_t i = 0; i < ages.size(); ++i) {
      if (ages[i] >= age)
        established.Add(found.ids[i], found.pixels[i], found.matches[i].landmark,
                        found.matches[i].sighting);
    }
    return established;
  }
  return found;
}

double SupportOf(const LocalMap& map, const FoundLandmarks& found, const PoseFit& fit) {
  double support = 0;
  for (size_t i = 0; i < found.ids.size(); ++i) {
    const MapPoint* point = fit.is_inlier[i] ? map.Find(found.ids[i]) : nullptr;
    if (point != nullptr) support += WeightOf(*point);
  }
  return support;
}

bool FitsEstablishedBetter(const LocalMap& map, const FoundLandmarks& found, const Rigid& pose,
                           const Rigid& other) {
  const std::vector<LandmarkMatch> established = Established(map, found).matches;
  const MatchBlocks blocks(established);
  return (1 + kEqualCost) * PoseCost(blocks, pose) < PoseCost(blocks, other);
}

std::optional<PoseFit> SelectPose(const LocalMap& map, const FoundLandmarks& found,
                                  std::span<const Rigid> hypotheses, Random& random) {
  const std::vector<LandmarkMatch> established = Established(map, found).matches;
  const MatchBlocks blocks(established);
  std::vector<Candidate> candidates;
  int most = 0;
  const auto consider = [&](const Rigid& start) {
    const std::optional<PoseFit> fit = RefinePose(blocks, start, {});
    if (!fit) return;
    candidates.push_back({*fit, PoseCost(blocks, fit->world_from_camera)});
    most = std::max(most, fit->inliers);
  };
  std::ranges::for_each(hypotheses, consider);
  if (most < kUnanimousShare * static_cast<double>(established.size())) {
    if (const auto sampled =
            EstimateAbsolutePose(established, hypotheses[0], kSampleThreshold, random))
      consider(sampled->model);
  }
  if (candidates.empty()) return std::nullopt;
  const Candidate& best = *std::ranges::min_element(candidates, {}, &Candidate::cost);
  std::optional<PoseFit> fit = Admit(found.matches, best.fit.world_from_camera);
  if (!fit) return fit;
  for (const Candidate& alternative : candidates) {
    const Vector6 gap = alternative.fit.world_from_camera.Minus(best.fit.world_from_camera);
    if (alternative.cost < (1 + kCloseCost) * best.cost)
      fit->covariance += gap * gap.transpose() / 2;
  }
  return fit;
}

}  // namespace reckon
