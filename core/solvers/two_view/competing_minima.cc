#include "reckon/core/solvers/two_view/competing_minima.h"

#include <algorithm>
#include <cmath>
#include <vector>

#include "reckon/core/base/small_matrix.h"
#include "reckon/core/solvers/two_view/refinement.h"

namespace reckon {
namespace {

// Poses whose directions are nearer than this are one answer.
constexpr double kSameDirection = 10 * kDegree;
// How much more an alternative must cost to be ruled out, in the noise times the loss's scale.
constexpr double kClearMargin = 6;
// The same for a pose this far along the valley, per root of the count: each direction takes a
// different half of the noise for parallax.
constexpr double kValleyAngle = 20 * kDegree;
constexpr double kValleyMargin = 0.7;
// Of errors beyond three standard deviations.
constexpr double kLongTailShare = 0.03;
// Of the Cauchy loss, in standard deviations.
constexpr double kNarrowScale = 0.6;
constexpr double kWideScale = 2;
constexpr double kCutoff = 10;

struct Minimum {
  Rigid pose;
  double cost = 0;
};

// The loss, where a match that meets behind the cameras is put at infinity instead. The Sampson
// distance alone cannot tell a direction from its opposite.
double CostInFront(const TwoViewMatches& matches, const Rigid& pose, const EpipolarLoss& loss) {
  const std::vector<double> in_front = SquaredEpipolarErrors(matches, pose, 0);
  const std::vector<double> at_infinity = SquaredTransferErrors(matches, pose.rotation);
  const double scale2 = loss.scale * loss.scale;
  double cost = 0;
  for (size_t i = 0; i < in_front.size(); ++i)
    cost += scale2 *
            std::log1p(std::min({in_front[i], at_infinity[i], loss.cutoff * loss.cutoff}) / scale2);
  return cost;
}

// A narrow loss is rough. Restarts from samples of the matches look for a deeper spot in one basin.
void Deepen(const TwoViewMatches& matches, const EpipolarLoss& loss, Minimum& minimum) {
  constexpr int kRestarts = 8;
  constexpr int kSample = 40;
  Random random;
  for (int restart = 0; restart < kRestarts; ++restart) {
    const TwoViewMatches sample = matches.Subset(ShuffledIndices(matches.size(), kSample, random));
    const Rigid start = RefineRelativePose(sample, minimum.pose, {2 * loss.scale}, 3);
    const Rigid end = RefineRelativePose(matches, start, loss, 15);
    const double cost = CostInFront(matches, end, loss);
    if (cost < minimum.cost && AreOneAnswer(end, minimum.pose)) minimum = {end, cost};
  }
}

// A shift across the view trades against a turn, so the loss has a valley towards the view's centre
// that its curvature at the minimum understates. This is the valley's floor at an angle from
// `pose`.
Minimum AlongValley(const TwoViewMatches& matches, const Rigid& pose, double angle,
                    const EpipolarLoss& loss) {
  Vector3 centre = Vector3::Zero();
  for (int i = 0; i < matches.size(); ++i) centre += matches.bearing(i, 1);
  const Vector3 axis = pose.translation.cross(centre).normalized();
  Rigid probe{pose.rotation, ExpRotation(angle * axis) * pose.translation};
  for (const double widening : {4, 2, 1}) {
    const EpipolarSystem system = LinearizeEpipolar(matches, probe, {widening * loss.scale});
    Matrix3 inverse = system.hessian.topLeftCorner<3, 3>();
    if (!InvertPositiveDefinite(inverse)) break;
    Vector5 turn = Vector5::Zero();
    turn.head<3>() = -inverse * system.gradient.head<3>();
    probe = StepRelativePose(probe, turn);
  }
  return {probe, CostInFront(matches, probe, loss)};
}

}  // namespace

bool AreOneAnswer(const Rigid& a, const Rigid& b) {
  return a.translation.dot(b.translation) > std::cos(kSameDirection);
}

CompetingMinima FindCompetingMinima(const TwoViewMatches& matches, const Rigid& pose,
                                    const Matrix3& rotation, double noise) {
  // Detectors that work on a pyramid mix fine matches with coarse ones. A narrow loss then leans on
  // the fine ones, where for Gaussian noise it would waste matches.
  const bool long_tails =
      static_cast<double>(
          IndicesBelow(SquaredEpipolarErrors(matches, pose, kAnySide), 9 * noise * noise).size()) <
      (1 - kLongTailShare) * matches.size();
  const EpipolarLoss loss{(long_tails ? kNarrowScale : kWideScale) * noise, kCutoff * noise};
  std::vector<Minimum> minima;
  const auto descend = [&](const Rigid& start) {
    Rigid end = RefineRelativePose(matches, start, {2 * loss.scale}, 4);
    end = RefineRelativePose(matches, end, loss, 12);
    if (std::ranges::any_of(minima, [&](const Minimum& known) {
          return known.pose.translation.dot(end.translation) > std::cos(0.5 * kDegree);
        }))
      return;
    for (const Rigid& signed_pose : {end, Rigid{end.rotation, -end.translation}})
      minima.push_back({signed_pose, CostInFront(matches, signed_pose, loss)});
  };
  descend(pose);
  // The axes and diagonals of a cube; the opposite directions have the same epipolar lines.
  for (const Vector3& direction :
       {Vector3(1, 0, 0), {0, 1, 0}, {0, 0, 1}, {1, 1, 1}, {1, -1, 1}, {-1, 1, 1}, {-1, -1, 1}})
    descend({rotation, direction.normalized()});
  std::ranges::stable_sort(minima, {}, &Minimum::cost);
  if (long_tails) Deepen(matches, loss, minima[0]);
  CompetingMinima found{!long_tails && AreOneAnswer(minima[0].pose, pose) ? pose : minima[0].pose};
  const auto alternative = std::ranges::find_if(
      minima, [&](const Minimum& other) { return !AreOneAnswer(other.pose, found.best); });
  const double unit = noise * loss.scale;
  if (alternative != minima.end() && alternative->cost - minima[0].cost < kClearMargin * unit)
    return {found.best, alternative->pose};
  for (const double angle : {-kValleyAngle, kValleyAngle}) {
    const Minimum along = AlongValley(matches, found.best, angle, loss);
    if (along.cost - minima[0].cost < kValleyMargin * std::sqrt(matches.size()) * unit &&
        !AreOneAnswer(along.pose, found.best))
      return {found.best, along.pose};
  }
  return found;
}

}  // namespace reckon
