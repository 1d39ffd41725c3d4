#include "reckon/core/estimation/initializer.h"

#include <algorithm>
#include <optional>

#include "reckon/core/base/median.h"
#include "reckon/core/solvers/pose_kernel.h"
#include "reckon/core/solvers/two_view/degeneracy.h"
#include "reckon/core/solvers/two_view/refinement.h"
#include "reckon/core/solvers/two_view/robust_search.h"

namespace reckon {
namespace {

using Track = WindowProblem::Track;

// Competing minima trade translation for rotation, so they differ by a turn of about the parallax.
// Under this share of it, or under this angle, they are one.
constexpr double kSameShare = 0.15;
constexpr double kSameTurn = 0.1 * kDegree;
// The earlier of the two views sees at least this share of the newest's tracks, and this many.
constexpr double kSharedTracks = 0.35;
constexpr int kLeastSharedTracks = 15;
// In standard deviations.
constexpr double kInlierError = 4;
// A pose whose two-view cost is this many times the best's is not worth a whole hypothesis.
constexpr double kPromisingCost = 1.5;

double TurnBetween(const Matrix3& a, const Matrix3& b) {
  return LogRotation(a.transpose() * b).norm();
}

double SameTurn(double parallax) { return kSameTurn + kSameShare * parallax; }

// The newest keyframe's matches with the earliest that shares enough of them.
struct SeedPair {
  int earlier = 0;
  TwoViewMatches rays{0};
};

std::optional<SeedPair> ChooseSeedPair(const WindowProblem& problem, int newest) {
  std::vector<int> shared(newest + 1);
  for (const Track& track : problem.tracks()) {
    for (int k = track.host; k <= newest && track.last == newest; ++k)
      shared[k] += track.seen_from[k] ? 1 : 0;
  }
  const double enough = std::max<double>(kLeastSharedTracks, kSharedTracks * shared[newest]);
  const int earlier = static_cast<int>(
      std::ranges::find_if(shared, [enough](int count) { return count >= enough; }) -
      shared.begin());
  if (earlier >= newest) return std::nullopt;
  SeedPair pair{earlier, TwoViewMatches(shared[earlier])};
  int n = 0;
  for (const Track& track : problem.tracks()) {
    if (!track.seen_from[earlier] || track.last != newest) continue;
    pair.rays.Set(n, 0, problem.SightingOf(track, earlier).Ray());
    pair.rays.Set(n++, 1, problem.SightingOf(track, newest).Ray());
  }
  return pair;
}

// Resection: poses a keyframe by the landmarks of those already placed, and adds it to them.
void Place(const WindowProblem& problem, int keyframe, Rigid guess,
           std::vector<KeyframeState>& keyframes, KeyframeSet& placed) {
  const MatchBlocks matches(problem.MatchesOf(keyframe, keyframes, placed));
  // The guess may be degrees off, so the loss starts wide.
  for (const double width : {20.0, 2.0}) {
    const double scale = width * problem.noise();
    const auto fit = RefinePose(matches, guess, {.robust_scale = scale, .max_error = 10 * scale});
    if (fit) guess = fit->world_from_camera;
  }
  keyframes[keyframe].world_from_camera = guess;
  placed.set(keyframe);
}

// The typical inverse distance of the matches for a translation of length one.
double ParallaxOf(const TwoViewMatches& rays, const Rigid& pose) {
  std::vector<double> parallaxes;
  for (int n = 0; n < rays.size(); ++n) {
    const Vector3 second = rays.bearing(n, 1);
    parallaxes.push_back(second.cross(pose.rotation * rays.bearing(n, 0)).norm() /
                         (second.cross(pose.translation).norm() + 1e-3));
  }
  return RoughMedian(parallaxes);
}

// The pose that moves a point at the typical depth alike, and takes the nearer ones for farther.
Rigid WithDepthsReversed(const TwoViewMatches& rays, const Rigid& pose) {
  Vector3 axis = Vector3::Zero();
  for (int n = 0; n < rays.size(); ++n) axis += rays.bearing(n, 1);
  axis.normalize();
  const Vector3 sideways = pose.translation - axis * axis.dot(pose.translation);
  return {ExpRotation(2 * ParallaxOf(rays, pose) * axis.cross(sideways)) * pose.rotation,
          pose.translation - 2 * sideways};
}

// Local minima of the two-view problem, as newest_from_earlier with a unit translation or none.
std::vector<Rigid> TwoViewPoses(const TwoViewMatches& rays, const Rigid& own, double noise,
                                Random& random) {
  constexpr int kSamples = 50;
  const double threshold = kInlierError * noise;
  const EpipolarLoss loss{2 * noise, 3 * threshold, 2 * threshold};
  std::vector<std::pair<double, Rigid>> minima;
  const auto descend = [&](const Rigid& start) {
    // From a rough start, most errors would be beyond the cutoff.
    const Rigid near = RefineRelativePose(rays, start, {5 * noise}, 4);
    const Rigid pose = RefineRelativePose(rays, FacingThePoints(rays, near, threshold), loss, 4);
    if (pose.IsFinite()) minima.emplace_back(LinearizeEpipolar(rays, pose, loss).cost, pose);
  };
  const auto by_cost = [&] {
    std::ranges::stable_sort(minima, {}, &std::pair<double, Rigid>::first);
  };
  if (!own.translation.isZero(0)) descend(own);
  if (const auto searched =
          SearchRelativePose(rays, {.threshold = threshold, .max_iterations = kSamples}, random))
    descend(*searched);
  if (minima.empty()) return {};
  by_cost();
  const Rigid best = minima[0].second;
  descend(WithDepthsReversed(rays, best));
  if (const auto dual = DualPose(FitPlane(rays, best, threshold, random), best)) descend(*dual);
  by_cost();

  std::vector<Rigid> poses;
  const double promising = kPromisingCost * minima[0].first + 10 * noise * noise;
  for (const auto& [cost, pose] : minima) {
    if (cost < promising) poses.push_back(pose);
  }
  const Matrix3 rotation = FitRotation(rays, own.rotation, threshold, kSamples, random);
  if (RoughMedian(SquaredTransferErrors(rays, rotation)) < threshold * threshold)
    poses.push_back({rotation});
  return poses;
}

std::vector<KeyframeState> GrowFrom(const WindowProblem& problem, const SeedPair& pair, Rigid pose,
                                    const std::vector<KeyframeState>& before) {
  const int newest = static_cast<int>(before.size()) - 1;
  std::vector<KeyframeState> keyframes = before;
  const KeyframeState& earlier = before[pair.earlier];
  for (KeyframeState& state : keyframes) state.log_inverse_depth = earlier.log_inverse_depth;
  pose.translation *= ParallaxOf(pair.rays, pose) / earlier.inverse_depth();
  keyframes[newest].world_from_camera = earlier.world_from_camera * pose.Inverse();

  KeyframeSet placed = KeyframeSet().set(pair.earlier).set(newest);
  const auto place_beside = [&](int keyframe, int neighbour) {
    const Rigid step =
        before[neighbour].world_from_camera.Inverse() * before[keyframe].world_from_camera;
    Place(problem, keyframe, keyframes[neighbour].world_from_camera * step, keyframes, placed);
  };
  for (int k = pair.earlier + 1; k < newest; ++k) place_beside(k, k - 1);
  for (int k = pair.earlier - 1; k >= 0; --k) place_beside(k, k + 1);

  const Rigid back = before[0].world_from_camera * keyframes[0].world_from_camera.Inverse();
  for (KeyframeState& state : keyframes) state.world_from_camera = back * state.world_from_camera;
  return keyframes;
}

}  // namespace

bool AreOneMinimum(std::span<const KeyframeState> a, std::span<const KeyframeState> b) {
  double parallax = 0;
  double turn = 0;
  for (size_t k = 1; k < a.size(); ++k) {
    const auto step = [k](std::span<const KeyframeState> states) {
      return states[k - 1].world_from_camera.Inverse() * states[k].world_from_camera;
    };
    parallax += step(a).translation.norm() * a[k].inverse_depth();
    turn += TurnBetween(step(a).rotation, step(b).rotation);
  }
  return turn < SameTurn(parallax);
}

std::vector<std::vector<KeyframeState>> ProposeHypotheses(const WindowProblem& problem,
                                                          std::span<const Hypothesis> known,
                                                          Random& random) {
  const std::vector<KeyframeState>& best = known[0].keyframes;
  const std::optional<SeedPair> pair = ChooseSeedPair(problem, static_cast<int>(best.size()) - 1);
  if (!pair) return {};
  std::vector<Rigid> tried;
  for (const Hypothesis& hypothesis : known) {
    tried.push_back(hypothesis.keyframes.back().world_from_camera.Inverse() *
                    hypothesis.keyframes[pair->earlier].world_from_camera);
    tried.back().translation.normalize();
  }
  std::vector<std::vector<KeyframeState>> proposals;
  for (const Rigid& pose : TwoViewPoses(pair->rays, tried[0], problem.noise(), random)) {
    const double same = SameTurn(pose.translation.isZero(0) ? 0 : ParallaxOf(pair->rays, pose));
    if (std::ranges::any_of(tried, [&](const Rigid& other) {
          return TurnBetween(pose.rotation, other.rotation) < same;
        }))
      continue;
    tried.push_back(pose);
    proposals.push_back(GrowFrom(problem, *pair, pose, best));
  }
  return proposals;
}

void ExtendHypothesis(const WindowProblem& problem, const Rigid& step,
                      std::vector<KeyframeState>& keyframes) {
  const int newest = static_cast<int>(keyframes.size());
  keyframes.push_back(keyframes.back());
  KeyframeSet placed = KeyframeSet().set().reset(newest);
  Place(problem, newest, keyframes.back().world_from_camera * step, keyframes, placed);
}

}  // namespace reckon
