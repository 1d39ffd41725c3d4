#include "reckon/core/mapping/ground_plane.h"

#include <algorithm>
#include <cmath>
#include <vector>

namespace reckon {
namespace {

// The horizon is averaged over this many camera heights of travel.
constexpr double kHorizonMemory = 6;
// The paper's 80 and 40 pixels, over KITTI's focal length.
constexpr double kPositionMiddle = 0.11;
constexpr double kPositionAperture = 0.055;
// The best stretch of road is this far below the horizon, and reaches this much further sideways
// than down.
constexpr double kBestDepression = 0.22;
constexpr double kWidening = 1.5;
constexpr double kMinDepression = 0.07;
// The spread of true road points' heights, as a share.
constexpr double kHeightSpread = 0.04;
// What camber, pitch and bumps leave of a whole frame's vote.
constexpr double kVoteError = 0.05;
constexpr double kMeasuredSigma = 0.06;

// Falls from 1 to 0 as `x` passes `middle`.
double Sigmoid(double x, double middle, double aperture) {
  return 1 / (1 + std::exp((x - middle) / aperture));
}

struct Vote {
  // Of the true height over the one that the point gives.
  double log_factor;
  double weight;
};

std::vector<Vote> VotesOf(const GroundPlane& ground, std::span<const GroundCandidate> candidates) {
  // Depth agreement: a point far from where the road is expected is a car or a kerb.
  const double tolerance = 0.1 + 3 * ground.scale_sigma();
  std::vector<Vote> votes;
  for (const auto& [bearing, inverse_distance, weight] : candidates) {
    const double position = ground.PositionScore(bearing);
    if (!(position > 0.02 && inverse_distance > 0)) continue;
    const double log_factor = std::log(inverse_distance / ground.InverseDistance(bearing));
    votes.push_back(
        {log_factor, weight * position * Sigmoid(std::abs(log_factor), tolerance, tolerance / 4)});
  }
  return votes;
}

// The kernel-weighted mean around `centre`, and the weight that went into it.
Vote Gather(const std::vector<Vote>& votes, double centre) {
  Vote sum{0, 1e-12};
  for (const Vote& vote : votes) {
    const double closeness = 1 - std::pow((vote.log_factor - centre) / (2.5 * kHeightSpread), 2);
    if (closeness <= 0) continue;
    sum.weight += vote.weight * closeness * closeness;
    sum.log_factor += vote.weight * closeness * closeness * (vote.log_factor - centre);
  }
  return {centre + sum.log_factor / sum.weight, sum.weight};
}

Vote Mode(const std::vector<Vote>& votes) {
  Vote best{0, 0};
  for (size_t i = 0; i < votes.size(); i += 1 + votes.size() / 64) {
    if (const Vote around = Gather(votes, votes[i].log_factor); around.weight > best.weight)
      best = around;
  }
  for (int step = 0; step < 4; ++step) best = Gather(votes, best.log_factor);
  return best;
}

}  // namespace

void GroundPlane::Travelled(const Vector3& step) {
  const double length = step.norm();
  if (!(std::abs(step.z()) > 0.5 * length)) return;
  travelled_m_ = std::min(travelled_m_ + length, std::max(kHorizonMemory * height_m_, length));
  slope_ += length / travelled_m_ * (step.y() / step.z() - slope_);
}

Vector3 GroundPlane::normal() const { return Vector3(0, 1, -slope_).normalized(); }

double GroundPlane::PositionScore(const Vector3& bearing) const {
  const Vector3 down = normal();
  const double ahead = bearing.dot(Vector3::UnitX().cross(down));
  const double depression = bearing.dot(down) / ahead;
  if (!(ahead > 0 && depression > kMinDepression)) return 0;
  // Nearer road than the best stretch is no worse, where a camera sees it.
  const double distance =
      std::hypot(std::min(depression - kBestDepression, 0.0),
                 bearing.x() / ahead / kWidening * std::min(1.0, kBestDepression / depression));
  // Pereira et al.'s equation 4, on the position.
  return Sigmoid(distance, kPositionMiddle, kPositionAperture);
}

void GroundPlane::Drift(double metres, double turn) {
  // One camera loses its scale slowly on a straight, and faster in a turn.
  log_scale_variance_ += std::pow(0.005, 2) * metres / height_m_ + std::pow(0.02, 2) * turn;
}

std::optional<double> GroundPlane::Measure(std::span<const GroundCandidate> candidates) {
  const Vote mode = Mode(VotesOf(*this, candidates));
  if (mode.weight < 0.5) return std::nullopt;
  return Update(mode.log_factor, mode.weight);
}

std::optional<double> GroundPlane::MeasureByBest(std::span<const GroundCandidate> candidates) {
  const std::vector<Vote> votes = VotesOf(*this, candidates);
  const auto best = std::ranges::max_element(votes, {}, &Vote::weight);
  if (best == votes.end() || best->weight < 0.1) return std::nullopt;
  return Update(best->log_factor, best->weight);
}

double GroundPlane::Update(double log_factor, double weight) {
  const double variance = kVoteError * kVoteError + kHeightSpread * kHeightSpread / weight;
  const double gain = log_scale_variance_ / (log_scale_variance_ + variance);
  log_scale_variance_ *= 1 - gain;
  return std::exp(gain * log_factor);
}

bool GroundPlane::scale_is_measured() const {
  return log_scale_variance_ < kMeasuredSigma * kMeasuredSigma;
}

}  // namespace reckon
