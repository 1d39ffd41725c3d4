#include "reckon/core/solvers/two_view/verdict.h"

#include <algorithm>

#include "reckon/core/base/median.h"
#include "reckon/core/base/small_matrix.h"
#include "reckon/core/solvers/robust_loop.h"
#include "reckon/core/solvers/two_view/competing_minima.h"
#include "reckon/core/solvers/two_view/degeneracy.h"
#include "reckon/core/solvers/two_view/refinement.h"

namespace reckon {
namespace {

// The simpler models are judged on this many inliers at most.
constexpr int kMaxJudged = 384;
// With this many inliers and a majority, chance need not be worked out.
constexpr int kClearInliers = 50;
// Of a sum of two squared standard normal variables.
constexpr double kMedianChiSquare2 = 1.386;
// In standard deviations: the median parallax, after the best rotation, below which the loss may
// have several minima.
constexpr double kLittleParallax = 25;
constexpr size_t kMaxWeighed = 5000;
// The variance reported for an angle that the matches leave open.
constexpr double kUnknownVariance = 10;

class Judge {
 public:
  Judge(const TwoViewMatches& matches, const VerdictOptions& options, Random& random)
      : matches_(matches), options_(options), threshold_(options.threshold), random_(random) {}

  RelativePose OfPose(const Rigid& pose) {
    Adopt(pose);
    const auto errors_of = [this](const TwoViewMatches& some) {
      return SquaredEpipolarErrors(some, pose_, 2 * threshold_);
    };
    if (!IsSignificant(inliers_, 5, errors_of)) return OfRotation(std::nullopt);

    const Matrix3 rotation = FitRotation(judged_, pose_.rotation, TransferLimit(), 4, random_);
    if (Explains(rotation, 2)) return OfRotation(rotation);

    RelativePose result;
    const Matrix3 plane = FitPlane(judged_, pose_, TransferLimit(), random_);
    std::optional<Rigid> alternative = WeighDual(plane);
    // A robust rotation fits only the points at one depth, and so overstates the parallax.
    if (const Matrix3 mean = MeanRotation(judged_); HasLittleParallax(mean))
      alternative = WeighMinima(mean, alternative);
    result.verdict = Explains(plane, 3) ? Verdict::kPlanar : Verdict::kGeneral;
    result.alternative = alternative;
    result.cam2_from_cam1 = pose_;
    Describe(inliers_, plane, result);
    result.noise_px = RmsError(errors_, inliers_, static_cast<double>(inliers_.size()) - 5);
    result.covariance =
        LinearizeEpipolar(matches_, pose_, {.cutoff = threshold_, .slack = 2 * threshold_}).hessian;
    const bool determined = InvertPositiveDefinite(result.covariance);
    result.covariance *= std::pow(options_.noise.value_or(result.noise_px), 2);
    if (!determined || !(result.covariance.norm() < kUnknownVariance))
      result.covariance = kUnknownVariance * Matrix5::Identity();
    result.ambiguous = alternative || MostlyTurns(rotation) ||
                       result.covariance.diagonal().maxCoeff() > kVagueAngle * kVagueAngle;
    return result;
  }

  RelativePose OfRotation(const std::optional<Matrix3>& guess) {
    // Two dimensions of noise reach further than the one that the threshold is for.
    const double limit = 1.25 * threshold_;
    Matrix3 rotation = guess.value_or(Matrix3::Identity());
    if (!guess)
      rotation = FitRotation(matches_.Subset(ShuffledIndices(matches_.size(), 1000, random_)), {},
                             limit, 700, random_);
    rotation = FitRotation(matches_, rotation, limit, 1, random_);
    const auto errors_of = [&rotation](const TwoViewMatches& some) {
      return SquaredTransferErrors(some, rotation);
    };
    errors_ = errors_of(matches_);
    const std::vector<int> inliers = IndicesBelow(errors_, limit * limit);
    RelativePose result;
    result.inlier_mask.resize(matches_.size());
    if (!IsSignificant(inliers, 2, errors_of)) return result;

    result.verdict = Verdict::kRotationOnly;
    result.cam2_from_cam1.rotation = rotation;
    Describe(inliers, rotation, result);
    result.noise_px = RmsError(errors_, inliers, 2 * static_cast<double>(inliers.size()) - 3);
    Matrix3 information = Matrix3::Zero();
    for (const int i : inliers) {
      const Vector3 bearing = matches_.bearing(i, 1);
      const double variance =
          matches_.by_pixel(i, 0, 0).squaredNorm() + matches_.by_pixel(i, 1, 0).squaredNorm();
      information += (Matrix3::Identity() - bearing * bearing.transpose()) / variance;
    }
    result.covariance = kUnknownVariance * Matrix5::Identity();
    if (InvertPositiveDefinite(information)) {
      result.covariance.topLeftCorner<3, 3>() =
          information * std::pow(options_.noise.value_or(result.noise_px), 2);
    }
    return result;
  }

 private:
  void Adopt(const Rigid& pose) {
    pose_ = pose;
    errors_ = SquaredEpipolarErrors(matches_, pose, 2 * threshold_);
    inliers_ = IndicesBelow(errors_, threshold_ * threshold_);
    std::vector<int> some;
    for (size_t i = 0; i < inliers_.size(); i += 1 + inliers_.size() / kMaxJudged)
      some.push_back(inliers_[i]);
    judged_ = matches_.Subset(some);
    const double estimate =
        std::max(EstimateNoise(judged_, pose, threshold_), options_.least_noise);
    noise_ = std::max(options_.noise.value_or(estimate), 1e-4 * threshold_);
  }

  double TransferLimit() const { return std::max(4 * noise_, 0.1 * threshold_); }

  bool IsSignificant(
      const std::vector<int>& inliers, int sample_size,
      const std::function<std::vector<double>(const TwoViewMatches&)>& errors_of) const {
    // A match that is listed twice is one piece of evidence.
    std::vector<double> keys;
    for (size_t i = 0; i < std::min<size_t>(inliers.size(), kMaxJudged); ++i) {
      keys.push_back(matches_.bearing(inliers[i], 0).dot(Vector3(1, 3.1, 0.7)) +
                     matches_.bearing(inliers[i], 1).dot(Vector3(5.3, 1.9, 0.2)));
    }
    const double pixel_angle = inliers.empty() ? 0 : matches_.by_pixel(inliers[0], 1, 0).norm();
    const bool wide_band = threshold_ * pixel_angle > 0.01;
    if (!wide_band && std::ssize(inliers) > std::max(kClearInliers, matches_.size() / 2) &&
        std::ranges::count(keys, keys[0]) < 3 && std::ranges::count(keys, keys.back()) < 3) {
      return true;
    }
    std::ranges::sort(keys);
    const double distinct_share =
        static_cast<double>(std::unique(keys.begin(), keys.end()) - keys.begin()) /
        std::max<double>(1, static_cast<double>(keys.size()));
    const auto count = static_cast<int>(distinct_share * static_cast<double>(inliers.size()));
    const int total = matches_.size() - static_cast<int>(inliers.size()) + count;
    const double chance = ChanceOfInlier(matches_, threshold_, errors_of);
    // A few matches can still convince by agreeing far more closely than the threshold asks.
    double worst = 1e-12 * threshold_ * threshold_;
    for (const int i : inliers) worst = std::max(worst, errors_[i]);
    return BeatsChance(count, total, sample_size,
                       chance * std::min(1.0, 3 * std::sqrt(worst) / threshold_));
  }

  // Whether a homography does as well as the pose, which has `spare` more parameters and each
  // point's depth.
  bool Explains(const Matrix3& homography, int spare) const {
    const std::vector<double> errors = SquaredTransferErrors(judged_, homography);
    const auto count = static_cast<double>(errors.size());
    const double far = std::max(5 * noise_, 1.5 * threshold_);
    const double unexplained = count - static_cast<double>(IndicesBelow(errors, far * far).size());
    // Outliers near their epipolar lines, and those that the spare parameters bend to, are no
    // evidence.
    const double outliers = (matches_.size() - static_cast<double>(inliers_.size())) * count /
                            static_cast<double>(inliers_.size());
    const double excusable = std::min<double>(spare, outliers) + 0.04 * count + 0.012 * outliers;
    const double excess = RoughMedian(errors) / kMedianChiSquare2 / (noise_ * noise_);
    return unexplained <= excusable && excess < 1.6 + 12 / std::sqrt(count) + 60 / count;
  }

  // A dominant plane has a second pose that a search easily takes for the first. Adopts the better
  // of the two, and returns the other if the matches cannot tell them apart.
  std::optional<Rigid> WeighDual(const Matrix3& plane) {
    const double limit = TransferLimit();
    if (std::ssize(IndicesBelow(SquaredTransferErrors(judged_, plane), limit * limit)) <
        judged_.size() / 2)
      return std::nullopt;
    const std::optional<Rigid> start = DualPose(plane, pose_);
    if (!start) return std::nullopt;
    Rigid dual = FacingThePoints(judged_, *start, 10 * threshold_);
    if (ScoreEpipolar(judged_, dual, 2 * threshold_).inliers < judged_.size() / 2)
      return std::nullopt;
    dual = PolishRelativePose(
        matches_,
        RefineRelativePose(matches_, dual, {threshold_, 4 * threshold_, 2 * threshold_}, 5),
        threshold_);
    if ((dual.rotation - pose_.rotation).norm() + (dual.translation - pose_.translation).norm() <
        0.01)
      return std::nullopt;

    // In variances, with each match's say capped. On a plane, the two poses see different halves of
    // the noise, so the difference itself is noisy in proportion to the root of the count.
    const double cap = std::max(threshold_, 3 * noise_);
    const EpipolarLoss loss{2 * noise_, cap, 2 * threshold_};
    const double gain = (LinearizeEpipolar(matches_, pose_, loss).cost -
                         LinearizeEpipolar(matches_, dual, loss).cost) /
                        (noise_ * noise_);
    const double per_outlier = 4 * std::log1p(std::pow(cap / (2 * noise_), 2));
    const double outliers = matches_.size() - static_cast<double>(inliers_.size());
    const bool close = std::abs(gain) < 10 + 5 * std::sqrt(inliers_.size()) +
                                            0.3 * per_outlier * std::sqrt(outliers);
    if (gain > 0) {
      const Rigid first = pose_;
      Adopt(dual);
      dual = first;
    }
    return close ? std::optional(dual) : std::nullopt;
  }

  // Then the direction rests on a few matches, which may as well be of one thing that moves.
  bool MostlyTurns(const Matrix3& rotation) const {
    return RoughMedian(SquaredTransferErrors(judged_, rotation)) <
           kMedianChiSquare2 * noise_ * noise_;
  }

  bool HasLittleParallax(const Matrix3& rotation) const {
    return RoughMedian(SquaredTransferErrors(judged_, rotation)) <
           std::pow(kLittleParallax * noise_, 2);
  }

  // Adopts the deepest minimum, and returns another if the matches cannot tell the two apart.
  // `dual` is one that already fits as well as the pose.
  std::optional<Rigid> WeighMinima(const Matrix3& rotation, const std::optional<Rigid>& dual) {
    // The pose's own inliers alone would favour it.
    const double reach = 4 * threshold_;
    const std::vector<int> near =
        IndicesBelow(SquaredEpipolarErrors(matches_, pose_, 2 * reach), reach * reach);
    // So many matches settle the question, and a sample of them would only add noise.
    if (near.size() > kMaxWeighed) return dual;
    const CompetingMinima minima =
        FindCompetingMinima(matches_.Subset(near), pose_, rotation, noise_);
    const Rigid first = pose_;
    Adopt(minima.best);
    if (minima.alternative || !dual) return minima.alternative;
    for (const Rigid& other : {*dual, first}) {
      if (!AreOneAnswer(other, pose_)) return other;
    }
    return std::nullopt;
  }

  static double RmsError(const std::vector<double>& errors, const std::vector<int>& inliers,
                         double freedom) {
    double sum = 0;
    for (const int i : inliers) sum += errors[i];
    return std::sqrt(sum / std::max(freedom, 1.0));
  }

  void Describe(const std::vector<int>& inliers, const Matrix3& homography,
                RelativePose& result) const {
    const std::vector<double> transfer = SquaredTransferErrors(matches_, homography);
    const auto count = static_cast<double>(inliers.size());
    result.inlier_mask.assign(matches_.size(), false);
    result.inlier_count = static_cast<int>(inliers.size());
    for (const int i : inliers) {
      result.inlier_mask[i] = true;
      result.pure_rotation_statistic += (result.cam2_from_cam1.rotation * matches_.bearing(i, 0))
                                            .cross(matches_.bearing(i, 1))
                                            .norm() /
                                        count;
      result.coplanarity_statistic += std::min(std::sqrt(transfer[i]), 10 * threshold_) / count;
    }
  }

  const TwoViewMatches& matches_;
  const VerdictOptions& options_;
  const double threshold_;
  Random& random_;

  Rigid pose_;
  std::vector<double> errors_;
  std::vector<int> inliers_;
  TwoViewMatches judged_{0};
  double noise_ = 0;
};

}  // namespace

RelativePose JudgeTwoViews(const TwoViewMatches& matches, const std::optional<Rigid>& pose,
                           const VerdictOptions& options, Random& random) {
  Judge judge(matches, options, random);
  return pose && pose->IsFinite() ? judge.OfPose(*pose) : judge.OfRotation(std::nullopt);
}

}  // namespace reckon
