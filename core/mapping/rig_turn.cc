#include "reckon/core/mapping/rig_turn.h"

#include <Eigen/Cholesky>
#include <algorithm>

#include "reckon/core/solvers/reduced_bundle.h"

namespace reckon {
namespace {

using Eigen::MatrixXd;
using Eigen::VectorXd;

constexpr size_t kMinPoints = 30;
constexpr size_t kMaxPoints = 200;
constexpr int kMaxIterations = 10;
// A step that gains less than this, in variances, is the last.
constexpr double kSmallGain = 10;

// Those that both cameras saw, and more than one keyframe, from keyframe `first` on.
std::vector<const MapPoint*> TellingPoints(const LocalMap& map, int64_t first, Vector3& centre) {
  std::vector<const MapPoint*> points;
  for (const auto& [id, point] : map.points()) {
    bool in_second = false;
    bool again = false;
    for (const auto& [number, sighting, sensor] : point.observations) {
      if (number < first) continue;
      again = again || number != point.observations.back().keyframe;
      if (sensor != Sensor::kSecondCamera) continue;
      in_second = true;
      centre = sighting.centre;
    }
    if (in_second && again) points.push_back(&point);
  }
  return points;
}

// The bundle gives each camera of each keyframe a pose, and holds the very first. This maps the
// unknowns, a step for each later keyframe and then the turn, to the steps of those poses.
MatrixXd StepsByUnknowns(Eigen::Index keyframes, const Vector3& centre) {
  MatrixXd chain = MatrixXd::Zero(12 * keyframes - 6, 6 * keyframes - 3);
  for (Eigen::Index k = 0; k < keyframes; ++k) {
    chain.block<6, 3>(12 * k, chain.cols() - 3) << Matrix3::Identity(), Skew(centre);
    if (k > 0)
      chain.block<12, 6>(12 * k - 6, 6 * k - 6) << Matrix6::Identity(), Matrix6::Identity();
  }
  return chain;
}

// The derivative of the logarithm of the keyframes' spread about the first, by the unknowns.
VectorXd ScaleByUnknowns(std::span<const StampedPose> keyframes) {
  VectorXd slope = VectorXd::Zero(6 * std::ssize(keyframes) - 3);
  double spread2 = 1e-12;
  for (Eigen::Index k = 1; k < std::ssize(keyframes); ++k) {
    const Rigid& pose = keyframes[k].world_from_camera;
    const Vector3 offset = pose.translation - keyframes[0].world_from_camera.translation;
    slope.segment<3>(6 * k - 3) = pose.rotation.transpose() * offset;
    spread2 += offset.squaredNorm();
  }
  return slope / spread2;
}

}  // namespace

std::optional<RigTurn> MeasureRigTurn(const LocalMap& map, int keyframes) {
  const int64_t first = map.newest_number() + 1 - keyframes;
  Vector3 centre = Vector3::Zero();
  const std::vector<const MapPoint*> points = TellingPoints(map, first, centre);
  if (points.size() < kMinPoints) return std::nullopt;

  Bundle bundle;
  const auto window = std::span(map.keyframes()).last(keyframes);
  for (const StampedPose& pose : window)
    bundle.poses.insert(bundle.poses.end(), 2, pose.world_from_camera);
  std::vector<Landmark> landmarks(std::min(points.size(), kMaxPoints));
  for (size_t i = 0; i < landmarks.size(); ++i) {
    const MapPoint& point = *points[i * points.size() / landmarks.size()];
    landmarks[i] = point.landmark;
    for (const auto& [number, sighting, sensor] : point.observations) {
      const int pose =
          2 * static_cast<int>(number - first) + (sensor == Sensor::kSecondCamera ? 1 : 0);
      if (number >= first) bundle.observations.push_back({pose, &sighting});
    }
    bundle.points.push_back({&landmarks[i], static_cast<int>(bundle.observations.size())});
  }

  ReducedBundle reduced(bundle);
  const MatrixXd chain = StepsByUnknowns(keyframes, centre);
  VectorXd unknowns = VectorXd::Zero(chain.cols());
  Eigen::LLT<MatrixXd> factor;
  for (int iteration = 0; iteration < kMaxIterations; ++iteration) {
    reduced.MoveTo(chain * unknowns);
    reduced.Linearize();
    const MatrixXd hessian = reduced.hessian().selfadjointView<Eigen::Lower>();
    factor.compute(chain.transpose() * hessian * chain);
    if (factor.info() != Eigen::Success) return std::nullopt;
    const VectorXd gradient = chain.transpose() * reduced.gradient();
    const VectorXd step = factor.solve(gradient);
    unknowns -= step;
    if (step.dot(gradient) < kSmallGain) break;
  }
  const MatrixXd with_turn =
      factor.solve(MatrixXd::Identity(chain.cols(), chain.cols()).rightCols(3));
  RigTurn measured{unknowns.tail<3>(), with_turn.bottomRows<3>()};
  // The regression of the scale on the turn.
  measured.scale_by_turn =
      measured.covariance.inverse() * Vector3(with_turn.transpose() * ScaleByUnknowns(window));
  if (!measured.turn.allFinite() || !measured.scale_by_turn.allFinite()) return std::nullopt;
  return measured;
}

}  // namespace reckon
