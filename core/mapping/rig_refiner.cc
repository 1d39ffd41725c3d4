#include "reckon/core/mapping/rig_refiner.h"

#include <algorithm>
#include <cmath>

#include "reckon/core/mapping/rig_turn.h"

namespace reckon {
namespace {

constexpr int kMinWindow = 2;
constexpr int kWindow = 6;
// Between measurements, while the turn is at rest.
constexpr int kSkippedKeyframes = 3;
// Standard deviations in pixels: of the turn at first, of its change between measurements, and of
// what lenses and patches add to a measurement however many points it has.
constexpr double kFirstSigmaPx = 3;
constexpr double kWalkPx = 0.02;
constexpr double kSystematicPx = 0.3;
// A track's errors in successive keyframes are far from independent.
constexpr double kVarianceInflation = 9;
// In standard deviations.
constexpr double kSurprise = 2;
// A good calibration may seem to be off by this much.
constexpr double kGoodPx = 0.3;
// Less is not worth triangulating the map again.
constexpr double kMinChangePx = 0.05;
constexpr double kRestingPx = 0.15;
constexpr double kSigmaDecay = 0.7;
constexpr double kMaxLogScale = 0.5;

Matrix3 Isotropic(double sigma) { return sigma * sigma * Matrix3::Identity(); }

}  // namespace

RigRefiner::RigRefiner(double focal_length)
    : pixel_(1 / focal_length), covariance_(Isotropic(kFirstSigmaPx * pixel_)) {}

bool RigRefiner::is_measured() const { return covariance_ != Isotropic(kFirstSigmaPx * pixel_); }

void RigRefiner::Jump(const Vector3& turn, LocalMap& map) {
  Apply(turn_ + turn, map);
  mean_ = turn_;
  has_jumped_ = true;
  covariance_ = Isotropic(kFirstSigmaPx * pixel_);
  keyframes_to_wait_ = 0;
}

void RigRefiner::Apply(const Vector3& turn, LocalMap& map) {
  map.TurnSecondCamera(map.newest_number() + 1 - keyframes_,
                       ExpRotation(turn) * ExpRotation(-turn_));
  sigma_ = std::max(sigma_, (turn - turn_).norm());
  turn_ = turn;
}

// Each axis counts for nothing up to a threshold, and in full from twice that. Unlike a Gaussian
// prior, this neither disturbs a good calibration nor holds back the mending of a bad one.
Vector3 RigRefiner::ClearTurn() const {
  if (has_jumped_) return mean_;
  const Eigen::Array3d threshold =
      (kSurprise * covariance_.diagonal().array().sqrt()).max(kGoodPx * pixel_);
  return mean_.array() * (mean_.array().abs() / threshold - 1).max(0).min(1);
}

void RigRefiner::Refine(LocalMap& map, const std::function<void(double)>& rescale) {
  sigma_ *= kSigmaDecay;
  const int window = std::min({keyframes_, kWindow, static_cast<int>(map.keyframes().size())});
  if (window < kMinWindow) return;
  if (keyframes_to_wait_ > 0) {
    --keyframes_to_wait_;
    return;
  }
  const std::optional<RigTurn> measured = MeasureRigTurn(map, window);
  if (!measured) return;

  covariance_ += Isotropic(kWalkPx * pixel_);
  const Matrix3 noise =
      kVarianceInflation * measured->covariance + Isotropic(kSystematicPx * pixel_);
  const Vector3 innovation = turn_ + measured->turn - mean_;
  // A surprise means that the rig has moved, or that a gross error has kept the tracks that show it
  // out of the map. Either way the past counts for less.
  const Eigen::Array3d excess = innovation.array().square() -
                                kSurprise * kSurprise * (covariance_ + noise).diagonal().array();
  covariance_.diagonal().array() += excess.max(0);
  const Matrix3 gain = covariance_ * (covariance_ + noise).inverse();
  mean_ += gain * innovation;
  covariance_ = (covariance_ - gain * covariance_).eval();

  const Vector3 change = ClearTurn() - turn_;
  if (window == kWindow && std::max(sigma_, change.norm()) < kRestingPx * pixel_)
    keyframes_to_wait_ = kSkippedKeyframes;
  // What is measured but not yet believed is uncertainty too.
  if (const double open = measured->turn.norm();
      open * open > kSurprise * kSurprise * noise.trace() / 3)
    sigma_ = std::max(sigma_, open);
  if (change.norm() < kMinChangePx * pixel_) return;
  rescale(std::exp(std::clamp(measured->scale_by_turn.dot(change), -kMaxLogScale, kMaxLogScale)));
  Apply(turn_ + change, map);
}

}  // namespace reckon
