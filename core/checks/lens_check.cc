#include "reckon/core/checks/lens_check.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "absl/strings/str_format.h"
#include "reckon/core/checks/intrinsics_check.h"
#include "reckon/core/geometry/persist.h"

namespace reckon {
namespace {

// The standard deviations of a LensChange before any evidence.
const Vector2 kPriorSigmas(0.35, 0.2);
// A track's errors last from view to view, so a run knows less than it claims. Beyond that, a
// rolling shutter or an offset principal point biases each run, and all runs alike.
constexpr double kRunOverconfidence = 9;
const Vector2 kRunBias(0.01, 0.008);
const Vector2 kCommonBias(0.02, 0.01);
// Noise passes for a turn of about this size, and would seem to reveal the focal length.
constexpr double kSpuriousTurn = 0.15 * kDegree;
constexpr double kMaxScatter = 30;
constexpr size_t kMaxRuns = 24;
// Where a run's weight halves, in its own standard deviations from the others.
constexpr double kOutlyingRun = 3;

// How wrong a sound calibration may be: a share of the focal length, and of the radius at the side
// of the image.
constexpr double kFocalTolerance = 0.025;
constexpr double kDistortionTolerance = 0.01;
// It is contradicted this many standard deviations beyond that, in this many runs or more.
constexpr double kContradiction = 4;
constexpr size_t kMinRuns = 2;
// A fit that strays this far, yet knows the focal length no better than this, follows the blur.
constexpr double kStrayFocal = 0.25;
constexpr double kVagueFocal = 0.07;
// The standard deviations, as the same shares, under which a guess has become a calibration.
constexpr double kSettledFocal = 0.035;
constexpr double kSettledDistortion = 0.02;
// A guess is replaced when it is off by this many standard deviations.
constexpr double kWorthChanging = 0.25;
// What implausible intrinsics are taken to do to a motion, as a share of it.
constexpr double kImplausibleError = 0.3;
// A lens's error adds up over frames, where their covariances take each error as independent.
constexpr double kErrorPersistence = 2;

// A fit costs as much as a few frames, so after the first runs a calibration that seems sound is
// looked at less and less often: after this many more frames for each run so far, or in a much
// wider turn than any before.
constexpr size_t kFirstRuns = 3;
constexpr int kRestPerRun = 100;
constexpr double kWiderTurn = 2.5;
constexpr double kTellingTurn = 3 * kDegree;
// It no longer seems sound at this many times its tolerance.
constexpr double kSuspicion = 3.5;

// A zoom has shown in the image from the first of these logarithms on: a quick turn hides most of
// it. It is named when so many runs in a row then find the second.
constexpr double kVisibleZoom = 0.03;
constexpr double kNamedZoom = 0.2;
constexpr size_t kRunsOfZoom = 3;

// The widest angle between the first view's axis and another's. Only a turn shows a focal length.
double TurnOf(std::span<const LensView> run) {
  double least_cosine = 1;
  for (const LensView& view : run) {
    least_cosine = std::min(least_cosine, view.world_from_camera.rotation.col(2).dot(
                                              run[0].world_from_camera.rotation.col(2)));
  }
  return std::acos(std::max(least_cosine, -1.0));
}

// Adds a bias to the covariance, without inverting an information that may be singular.
LensEvidence Widened(const LensEvidence& run, double factor, const Vector2& bias) {
  const Matrix2 shrink =
      (factor * Matrix2::Identity() + run.information * bias.cwiseAbs2().asDiagonal()).inverse();
  return {shrink * run.information, shrink * run.pull};
}

// The squared distance of `change` from a run's mean, in its standard deviations.
double Disagreement(const LensEvidence& run, const LensChange& change) {
  const Vector2 gradient = run.information * change - run.pull;
  return gradient.dot((run.information + Matrix2::Identity()).inverse() * gradient);
}

// A run's change of the focal length for the given distortion, with its standard deviation.
std::pair<double, double> FocalOf(const LensEvidence& run) {
  const double information = run.information(0, 0) + 1;
  return {run.pull[0] / information, 1 / std::sqrt(information)};
}

bool Strays(const LensEvidence& run) { return std::abs(FocalOf(run).first) >= kNamedZoom; }

// Such a run neither confirms nor refutes one.
bool IsTooVagueForAZoom(const LensEvidence& run) {
  const auto [change, sigma] = FocalOf(run);
  return !Strays(run) && std::abs(change) + sigma >= kNamedZoom;
}

struct RobustMean {
  LensChange change = LensChange::Zero();
  Vector2 variances;
  // The runs' mean squared distance from it, over what they lead one to expect.
  double excess = 0;
};

// Iteratively reweighted, so that a run with a moving object or a false minimum counts for little.
RobustMean MeanOf(const std::vector<LensEvidence>& runs) {
  RobustMean mean;
  for (int iteration = 0; iteration < 6; ++iteration) {
    LensEvidence sum{kPriorSigmas.cwiseAbs2().cwiseInverse().asDiagonal()};
    mean.excess = 0;
    for (const LensEvidence& run : runs) {
      const double distance2 = iteration == 0 ? 0 : Disagreement(run, mean.change);
      const double weight = 1 / (1 + distance2 / (kOutlyingRun * kOutlyingRun));
      sum.information += weight * run.information;
      sum.pull += weight * run.pull;
      mean.excess += weight * distance2 / std::max(1.0, 2.0 * static_cast<double>(runs.size()) - 2);
    }
    const Matrix2 covariance = sum.information.inverse();
    mean.change = covariance * sum.pull;
    mean.variances = covariance.diagonal();
  }
  return mean;
}

// Zero for a model that has no k1.
double FirstCoefficient(const Camera& camera) {
  const std::vector<double>& coefficients = camera.intrinsics().distortion;
  return coefficients.size() < 4 ? 0 : coefficients[0];
}

}  // namespace

LensCheck::LensCheck(const Camera& given, bool is_guess)
    : given_(given), is_guess_(is_guess), implausible_(ReviewIntrinsics(given.intrinsics())) {
  Combine();
}

void LensCheck::Add(const LensView& frame) {
  frames_since_fit_ = std::min(frames_since_fit_ + 1, 1'000'000);
  const std::vector<LensView> run = views_.Add(frame, given_.width());
  if (run.empty()) return;
  const double magnification = MagnificationOf(run);
  magnification_ += magnification;
  if (!IsWorthFitting(run)) return;
  frames_since_fit_ = 0;
  widest_turn_ = std::max(widest_turn_, TurnOf(run));
  const std::optional<LensEvidence> evidence = FitLens(given_, best_, run);
  if (!evidence) return;
  const LensEvidence widened =
      Widened(*evidence, kRunOverconfidence, {kSpuriousTurn / (TurnOf(run) + 1e-4), 0});
  if ((std::abs(magnification_) > kVisibleZoom || Zoom() != 0) && IsTooVagueForAZoom(widened))
    return;
  if (runs_.size() == kMaxRuns) {
    // The older half keeps its best runs, and the newer half follows a lens that changes.
    runs_.erase(std::min_element(runs_.begin(), runs_.begin() + kMaxRuns / 2,
                                 [](const LensEvidence& a, const LensEvidence& b) {
                                   return a.information(0, 0) < b.information(0, 0);
                                 }));
  }
  runs_.push_back(widened);
  if (!Strays(runs_.back())) {
    // A zoom may have begun at this run's end.
    magnification_ = magnification;
    has_broken_ = false;
  }
  Combine();
}

void LensCheck::Break() {
  views_.Clear();
  has_broken_ = !runs_.empty();
}

bool LensCheck::IsWorthFitting(std::span<const LensView> run) const {
  const Vector2 errors = AsShares(best_);
  const bool is_suspect =
      errors[0] > kSuspicion * kFocalTolerance || errors[1] > kSuspicion * kDistortionTolerance;
  const bool may_have_zoomed = !is_guess_ &&
                               (has_broken_ || std::abs(magnification_) > kVisibleZoom ||
                                (!runs_.empty() && Strays(runs_.back()))) &&
                               Zoom() == 0;
  return (may_have_zoomed && TurnOf(run) > kTellingTurn) || runs_.size() < kFirstRuns ||
         (is_guess_ && !IsSettled()) || ((is_guess_ || is_suspect) && runs_.size() < kMaxRuns) ||
         frames_since_fit_ >= kRestPerRun * std::ssize(runs_) ||
         TurnOf(run) > std::max(kTellingTurn, kWiderTurn * widest_turn_);
}

// A random-effects mean: the runs' bias is raised until it explains their scatter.
void LensCheck::Combine() {
  for (double scatter = 1; scatter < kMaxScatter; scatter *= 1.5) {
    std::vector<LensEvidence> runs;
    for (const LensEvidence& run : runs_) runs.push_back(Widened(run, 1, scatter * kRunBias));
    const RobustMean mean = MeanOf(runs);
    best_ = mean.change;
    // What scatters the runs may also bias them all.
    sigmas_ = (mean.variances + kCommonBias.cwiseMax(scatter * kRunBias).cwiseAbs2()).cwiseSqrt();
    if (mean.excess < 1) break;
  }
  if (!best_.allFinite() || !sigmas_.allFinite() || !WithLensChange(given_, best_)) {
    runs_.clear();
    best_.setZero();
    sigmas_ = kPriorSigmas;
  }
}

bool LensCheck::IsSettled() const {
  const Vector2 sigmas = AsShares(sigmas_);
  return runs_.size() >= kMinRuns && sigmas[0] < kSettledFocal && sigmas[1] < kSettledDistortion;
}

Vector2 LensCheck::AsShares(const LensChange& change) const {
  const double side = 0.5 * std::max(given_.width(), given_.height()) /
                      (given_.focal_length() * std::exp(best_[0]));
  return {std::abs(change[0]), std::abs(change[1]) * std::min(side * side, 1.0)};
}

std::optional<Camera> LensCheck::TakeBetterCamera() {
  if (!is_guess_ || ((best_ - in_use_).cwiseAbs() - kWorthChanging * sigmas_).maxCoeff() < 0)
    return std::nullopt;
  in_use_ = best_;
  return camera();
}

Camera LensCheck::camera() const {
  return in_use_.isZero(0) ? given_ : WithLensChange(given_, in_use_).value_or(given_);
}

// Blur and a rolling shutter also make a few runs stray, so unless they are twice as many, the
// image must have shown it too.
double LensCheck::Zoom() const {
  const auto since = std::find_if_not(runs_.rbegin(), runs_.rend(), Strays);
  const auto confirms = [](const LensEvidence& run) {
    const auto [change, sigma] = FocalOf(run);
    return std::abs(change) + 2 * sigma < kNamedZoom / 2;
  };
  if (std::cmp_less(since - runs_.rbegin(), kRunsOfZoom) ||
      std::none_of(since, runs_.rend(), confirms))
    return 0;
  double mean = 0;
  for (const LensEvidence& run : std::span(runs_).last(kRunsOfZoom))
    mean += FocalOf(run).first / kRunsOfZoom;
  const bool has_shown = std::cmp_greater_equal(since - runs_.rbegin(), 2 * kRunsOfZoom) ||
                         has_broken_ || std::copysign(1.0, mean) * magnification_ > kVisibleZoom;
  return has_shown && std::abs(mean) >= kNamedZoom ? mean : 0;
}

double LensCheck::NameFaults(std::vector<Warning>& warnings) const {
  if (const double zoom = Zoom(); zoom != 0) {
    warnings.push_back(
        {WarningCode::kFocalLength,
         absl::StrFormat(
             "the focal length fitted the calibration, and has since become %s: was there a zoom, "
             "or a change of lens?",
             zoom > 0 ? "longer" : "shorter")});
    return std::abs(zoom);
  }
  if (runs_.size() < kMinRuns) return 0;
  const Vector2 errors = AsShares(best_);
  if (errors[0] > kStrayFocal && sigmas_[0] > kVagueFocal) return 0;
  const Vector2 certain = errors - kContradiction * AsShares(sigmas_);
  double error = 0;
  if (certain[0] > kFocalTolerance) {
    const double fitted = given_.intrinsics().fx * std::exp(best_[0]);
    warnings.push_back({WarningCode::kFocalLength,
                        absl::StrFormat("the tracks fit a focal length of %.0f +- %.0f px, and the "
                                        "calibration's fx is %.0f",
                                        fitted, fitted * sigmas_[0], given_.intrinsics().fx)});
    error += errors[0];
  }
  if (certain[1] > kDistortionTolerance) {
    const double k1 = FirstCoefficient(given_);
    warnings.push_back({WarningCode::kDistortion,
                        absl::StrFormat("the tracks fit a radial distortion of k1 = %.3f +- %.3f, "
                                        "and the calibration's is %.3f",
                                        k1 + best_[1], sigmas_[1], k1)});
    // Not its share of the image: k1 bends the very curvature that tells a turn from a shift.
    error += std::abs(best_[1]);
  }
  return error;
}

double LensCheck::ReportGuess(Estimate& estimate) const {
  const Camera lens = camera();
  const Vector2 errors = (sigmas_.cwiseAbs2() + (best_ - in_use_).cwiseAbs2()).cwiseSqrt();
  estimate.lens = {lens.intrinsics(), lens.intrinsics().fx * errors[0], errors[1],
                   IsSettled() && (errors - 1.5 * sigmas_).maxCoeff() < 0};
  if (!estimate.lens->settled) {
    estimate.warnings.push_back(
        {WarningCode::kLensUnknown,
         absl::StrFormat("the focal length is still a guess, good to %.0f%%: turning the camera "
                         "from side to side and up and down reveals it",
                         100 * errors[0])});
  }
  return AsShares(errors).norm();
}

void LensCheck::Review(Estimate& estimate) const {
  if (implausible_) estimate.warnings.push_back(*implausible_);
  const double error = std::max(implausible_ ? kImplausibleError : 0,
                                is_guess_ ? ReportGuess(estimate) : NameFaults(estimate.warnings));
  if (error == 0 || !estimate.motion) return;
  const Vector6 step = kErrorPersistence * error * estimate.motion->previous_from_current.Minus({});
  estimate.motion->covariance.diagonal().head<3>().array() += step.head<3>().squaredNorm() / 3;
  estimate.motion->covariance.diagonal().tail<3>().array() += step.tail<3>().squaredNorm() / 3;
}

void LensCheck::Persist(Archive& archive) {
  archive(views_, runs_, frames_since_fit_, widest_turn_, in_use_, magnification_, has_broken_);
  archive.Require(runs_.size() <= kMaxRuns && frames_since_fit_ >= 0 &&
                  frames_since_fit_ <= 1'000'000 && (is_guess_ || in_use_.isZero(0)));
  if (archive.reading()) Combine();
}

}  // namespace reckon
