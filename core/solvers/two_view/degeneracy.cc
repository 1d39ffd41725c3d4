#include "reckon/core/solvers/two_view/degeneracy.h"

#include "reckon/core/base/small_matrix.h"
#include "reckon/core/geometry/decompositions.h"
#include "reckon/core/solvers/robust_loop.h"
#include "reckon/core/solvers/two_view/epipolar_kernels.h"

namespace reckon {
namespace {

// A model that matters here explains most inliers, so a few of them are enough to find it.
constexpr int kMaxPlaneMatches = 96;

// What the two homography problems share. `Fit` makes a model from the matches with the given
// indices.
template <int kSample, typename Fit>
struct HomographyProblem {
  using Model = Matrix3;
  static constexpr int kSampleSize = kSample;

  int size() const { return matches.size(); }

  void Solve(const std::array<int, kSample>& sample, std::vector<Matrix3>& models) const {
    models.push_back(fit(sample));
  }

  RobustScore Score(const Matrix3& homography, const RobustScore& /*to_beat*/) const {
    RobustScore score{0, 0};
    for (const double error2 : SquaredTransferErrors(matches, homography)) {
      score.cost += std::min(error2, threshold * threshold);
      score.inliers += error2 < threshold * threshold ? 1 : 0;
    }
    return score;
  }

  void Improve(RobustResult<Matrix3>& result) const {
    for (const double widening : {4.0, 1.0}) {
      const std::vector<int> inliers = IndicesBelow(SquaredTransferErrors(matches, result.model),
                                                    widening * threshold * threshold);
      if (inliers.size() <= kSample) return;
      const Matrix3 model = fit(inliers);
      if (const RobustScore score = Score(model, {}); score.cost < result.score.cost)
        result = {model, score};
    }
  }

  const TwoViewMatches& matches;
  double threshold;
  Fit fit;
};

template <int kSample, typename Fit>
Matrix3 FitHomography(const TwoViewMatches& matches, double threshold, const Fit& fit,
                      const RobustOptions& options, std::vector<Matrix3> guesses, Random& random) {
  HomographyProblem<kSample, Fit> problem{matches, threshold, fit};
  const auto best = RunRobustLoop(problem, options, random, std::move(guesses));
  return best ? best->model : Matrix3::Identity();
}

Matrix3 RotationOf(const TwoViewMatches& matches, std::span<const int> indices) {
  Matrix3 correlation = Matrix3::Zero();
  for (const int i : indices)
    correlation += matches.bearing(i, 1) * matches.bearing(i, 0).transpose();
  return NearestRotation(correlation);
}

double LogChoose(double n, double k) {
  int sign = 0;
  return lgamma_r(n + 1, &sign) - lgamma_r(k + 1, &sign) - lgamma_r(n - k + 1, &sign);
}

}  // namespace

Matrix3 FitRotation(const TwoViewMatches& matches, const std::optional<Matrix3>& guess,
                    double threshold, int max_iterations, Random& random) {
  const auto fit = [&matches](std::span<const int> indices) {
    return RotationOf(matches, indices);
  };
  return FitHomography<2>(matches, threshold, fit, {2, max_iterations},
                          {guess.value_or(Matrix3::Identity())}, random);
}

Matrix3 MeanRotation(const TwoViewMatches& matches) {
  std::vector<int> all(matches.size());
  std::iota(all.begin(), all.end(), 0);
  return RotationOf(matches, all);
}

Matrix3 FitPlane(const TwoViewMatches& inliers, const Rigid& pose, double threshold,
                 Random& random) {
  const TwoViewMatches some =
      inliers.Subset(ShuffledIndices(inliers.size(), kMaxPlaneMatches, random));
  // On the plane, a point's inverse distance is n . bearing. The epipolar normal measures it.
  const auto fit = [&](std::span<const int> indices) -> Matrix3 {
    Matrix3 hessian = Matrix3::Zero();
    Vector3 gradient = Vector3::Zero();
    for (const int i : indices) {
      const Vector3 first = some.bearing(i, 0);
      const Vector3 sideways = some.bearing(i, 1).cross(pose.translation);
      hessian += sideways.squaredNorm() * first * first.transpose();
      gradient += sideways.dot(some.bearing(i, 1).cross(pose.rotation * first)) * first;
    }
    if (!InvertPositiveDefinite(hessian)) return pose.rotation;
    return pose.rotation - pose.translation * (hessian * gradient).transpose();
  };
  return FitHomography<3>(some, threshold, fit, {3, 10}, {}, random);
}

std::optional<Rigid> DualPose(const Matrix3& homography, const Rigid& pose) {
  // A homography keeps the lengths of the vectors in two planes, and each gives one pose.
  const Svd3 svd(homography);
  const Vector3 squares = (svd.values / svd.values[1]).cwiseAbs2();
  if (!(squares[0] - squares[2] > 1e-12)) return std::nullopt;
  const Matrix3 h = homography / svd.values[1];
  std::optional<Rigid> dual;
  for (const double sign : {1.0, -1.0}) {
    const Vector3 middle = svd.v.col(1);
    const Vector3 kept =
        (std::sqrt(1 - squares[2]) * svd.v.col(0) + sign * std::sqrt(squares[0] - 1) * svd.v.col(2))
            .normalized();
    Matrix3 before;
    Matrix3 after;
    before << middle, kept, middle.cross(kept);
    after << h * middle, h * kept, (h * middle).cross(h * kept);
    const Matrix3 rotation = after * before.transpose();
    if (!dual || (rotation - pose.rotation).norm() > (dual->rotation - pose.rotation).norm()) {
      dual = {rotation, ((h - rotation) * before.col(2)).normalized()};
    }
  }
  return dual;
}

double ChanceOfInlier(const TwoViewMatches& matches, double threshold,
                      const std::function<std::vector<double>(const TwoViewMatches&)>& errors_of) {
  constexpr int kPairs = 2048;
  // Counted within a wider band, for enough hits, and scaled back as for the band around a line.
  constexpr double kWidening = 4;
  TwoViewMatches mismatched(kPairs);
  Random random;
  for (int n = 0; n < kPairs; ++n) {
    const auto [first, second] = DrawSample<2>(matches.size(), random);
    mismatched.CopyRay(n, 0, matches, first);
    mismatched.CopyRay(n, 1, matches, second);
  }
  const std::vector<double> errors = errors_of(mismatched);
  const auto share_within = [&](double band) {
    return static_cast<double>(IndicesBelow(errors, band * band).size() + 1) / kPairs;
  };
  return std::min(
      1.0, std::max(share_within(threshold), share_within(kWidening * threshold) / kWidening));
}

bool BeatsChance(int inliers, int count, int sample_size, double chance) {
  const int others = count - sample_size;
  const int hits = inliers - sample_size;
  if (hits <= 0 || hits <= 1.5 * chance * others) return false;
  // The binomial tail's first term, which dominates this far out, times the number of possible
  // models.
  const double log_tail =
      LogChoose(others, hits) + hits * std::log(chance) + (others - hits) * std::log1p(-chance);
  const double log_models = std::min(LogChoose(count, sample_size), std::log(1e8));
  return log_tail + log_models < std::log(1e-3);
}

}  // namespace reckon
