#include "reckon/core/solvers/two_view/robust_search.h"

#include <numeric>

#include "reckon/core/solvers/robust_loop.h"
#include "reckon/core/solvers/two_view/five_dof.h"
#include "reckon/core/solvers/two_view/five_point.h"
#include "reckon/core/solvers/two_view/ranking.h"
#include "reckon/core/solvers/two_view/refinement.h"

namespace reckon {
namespace {

// More matches than this would not make the right pose stand out any better.
constexpr int kMaxSearchedMatches = 3000;
// Easy problems are over by now, and never pay for ranking their matches.
constexpr int kUnrankedIterations = 24;
// Ranked samples come in turn from these best shares of the matches.
constexpr std::array<double, 6> kPoolShares = {0.06, 0.12, 0.2, 0.32, 0.5, 1};
constexpr int kMinPool = 15;
// With more inliers than this, refinement is most of the time, and takes two short cuts.
constexpr int kAmpleInliers = 500;
// The first: a hypothesis is improved on as few matches as hold this many of its inliers.
constexpr int kImprovingInliers = 100;
// The second: a restart ends once it is this near the best pose, in that pose's variances.
constexpr double kReturnDistance2 = 4;

double PixelAngle(const TwoViewMatches& matches, std::span<const int> chosen) {
  double angle = 0;
  for (const int i : chosen.first(std::min<size_t>(chosen.size(), 16)))
    angle = std::max(angle, matches.by_pixel(i, 1, 0).norm());
  return angle;
}

class FivePointProblem {
 public:
  using Model = Rigid;
  static constexpr int kSampleSize = 5;
  static constexpr int kBatch = FivePointSolver::kBatch;

  FivePointProblem(const TwoViewMatches& all, std::vector<int> chosen,
                   const RelativeSearchOptions& options)
      : solver_(2 * options.threshold * PixelAngle(all, chosen)),
        options_(options),
        matches_(all.Subset(chosen)),
        order_(chosen.size()) {
    std::iota(order_.begin(), order_.end(), 0);
    if (options.scores.empty()) return;
    std::vector<float> scores;
    scores.reserve(chosen.size());
    for (const int index : chosen) scores.push_back(options.scores[index]);
    Rank(scores);
  }

  const TwoViewMatches& matches() const { return matches_; }
  int size() const { return matches_.size(); }

  int Pool(int iteration) {
    if (!ranked_ && iteration == kUnrankedIterations) Rank(NeighbourSupport(matches_));
    if (iteration % 128 == 127 && options_.keep_going && !options_.keep_going()) return 0;
    return ranked_ ? PoolSize(kPoolShares[iteration % kPoolShares.size()]) : size();
  }

  void Solve(const std::array<int, 5>& sample, std::vector<Rigid>& models) {
    FiveBearings first;
    FiveBearings second;
    for (int k = 0; k < 5; ++k) {
      first[k] = matches_.bearing(order_[sample[k]], 0);
      second[k] = matches_.bearing(order_[sample[k]], 1);
    }
    solver_.Add(first, second, models);
  }

  RobustScore Score(const Rigid& pose, const RobustScore& to_beat) const {
    return ScoreEpipolar(matches_, pose, options_.threshold, to_beat);
  }

  // A wide loss first, since a minimal sample's pose misses many of its own inliers.
  void Improve(RobustResult<Rigid>& result) const {
    const double threshold = options_.threshold;
    std::optional<TwoViewMatches> fewer;
    if (result.score.inliers > kAmpleInliers)
      fewer = matches_.First(size() * kImprovingInliers / result.score.inliers);
    const TwoViewMatches& used = fewer ? *fewer : matches_;
    Rigid pose =
        RefineRelativePose(used, result.model, {1.5 * threshold, 6 * threshold, 2 * threshold}, 4);
    pose = RefineRelativePose(used, pose, {0.7 * threshold, 1.5 * threshold, 2 * threshold}, 4);
    const RobustScore score = Score(pose, {});
    if (score.cost < result.score.cost) result = {pose, score};
  }

 private:
  int PoolSize(double share) const {
    return std::max(std::min(kMinPool, size()), static_cast<int>(share * size()));
  }

  void Rank(const std::vector<float>& scores) {
    std::ranges::stable_sort(order_, std::greater(),
                             [&scores](int index) { return scores[index]; });
    ranked_ = true;
  }

  FivePointSolver solver_;
  const RelativeSearchOptions& options_;
  const TwoViewMatches matches_;
  // Samples index this, which lists the likeliest matches first once ranked.
  std::vector<int> order_;
  bool ranked_ = false;
};

// Given the rotation, two matches fix the direction. Some of these poses are near enough to
// improve.
std::vector<Rigid> PosesFromGuess(const TwoViewMatches& matches, const Matrix3& rotation,
                                  double threshold, Random& random) {
  constexpr int kDirections = 1000;
  std::vector<Rigid> poses = {SolveFromGuess(matches, rotation, threshold, random).model};
  for (int n = 0; n < kDirections; ++n) {
    const auto normal = [&](int i) {
      return (rotation * matches.bearing(i, 0)).cross(matches.bearing(i, 1));
    };
    const auto [a, b] = DrawSample<2>(matches.size(), random);
    const Vector3 direction = normal(a).cross(normal(b));
    if (direction.squaredNorm() == 0) continue;
    const double side = matches.bearing(a, 1).cross(direction).dot(normal(a));
    poses.push_back({rotation, std::copysign(1.0, side) * direction.normalized()});
  }
  return poses;
}

// Near misses, as on repeated windows, give the loss several close minima that the capped score
// cannot tell apart. Restarts from samples of the inliers look for a deeper one.
Rigid DeepestNearby(const TwoViewMatches& matches, Rigid best, double threshold, Random& random) {
  constexpr int kRestarts = 8;
  constexpr int kEnoughReturns = 3;
  constexpr int kSample = 12;
  const std::vector<int> near =
      IndicesBelow(SquaredEpipolarErrors(matches, best, 2 * threshold), 4 * threshold * threshold);
  if (near.size() < size_t{2} * kSample) return best;
  const EpipolarLoss loss = FitLoss(matches, best, threshold);
  best = RefineRelativePose(matches, best, loss, 8);
  EpipolarSystem deepest = LinearizeEpipolar(matches, best, loss);
  const auto is_back = [&](const Rigid& pose) {
    const Vector5 step = StepBetween(best, pose);
    return std::ssize(near) > kAmpleInliers &&
           step.dot(deepest.hessian * step) < kReturnDistance2 * loss.scale * loss.scale;
  };
  // Counts the first restarts as long as all of them lead back.
  int returns = 0;
  for (int restart = 0; restart < kRestarts && returns < kEnoughReturns; ++restart) {
    std::array<int, kSample> sample = DrawSample<kSample>(static_cast<int>(near.size()), random);
    for (int& index : sample) index = near[index];
    const Rigid start = RefineRelativePose(matches.Subset(sample), best, {.scale = threshold}, 3);
    const Rigid pose = RefineRelativePose(matches, start, loss, 8, is_back);
    const EpipolarSystem there = is_back(pose) ? deepest : LinearizeEpipolar(matches, pose, loss);
    // Less than a tenth of one match's cost apart, it is the same minimum.
    const bool is_same = std::abs(there.cost - deepest.cost) < 0.1 * loss.scale * loss.scale;
    returns = returns >= 0 && is_same ? returns + 1 : -1;
    if (there.cost < deepest.cost) {
      deepest = there;
      best = pose;
    }
  }
  return best;
}

}  // namespace

std::optional<Rigid> SearchRelativePose(const TwoViewMatches& matches,
                                        const RelativeSearchOptions& options, Random& random) {
  if (matches.size() < FivePointProblem::kSampleSize) return std::nullopt;
  FivePointProblem problem(matches, ShuffledIndices(matches.size(), kMaxSearchedMatches, random),
                           options);
  std::vector<Rigid> guesses;
  if (options.rotation_guess)
    guesses = PosesFromGuess(problem.matches(), *options.rotation_guess, options.threshold, random);
  const auto best = RunRobustLoop(
      problem, {.min_iterations = kUnrankedIterations, .max_iterations = options.max_iterations},
      random, std::move(guesses));
  if (!best) return std::nullopt;
  return PolishRelativePose(
      matches, DeepestNearby(problem.matches(), best->model, options.threshold, random),
      options.threshold);
}

}  // namespace reckon
