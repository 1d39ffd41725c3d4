#include "reckon/client/trajectories/evaluation.h"

#include <Eigen/SVD>
#include <algorithm>
#include <cmath>

namespace reckon::files {
namespace {

// Umeyama's method, which also copes with an estimate that never moved.
void Fit(bool fit_scale, Evaluation& result) {
  const auto count = static_cast<double>(result.truth.size());
  Vector3 from_mean = Vector3::Zero();
  Vector3 to_mean = Vector3::Zero();
  for (const Rigid& pose : result.fitted) from_mean += pose.translation / count;
  for (const Rigid& pose : result.truth) to_mean += pose.translation / count;
  Matrix3 cross = Matrix3::Zero();
  double spread = 1e-18;
  for (size_t i = 0; i < result.truth.size(); ++i) {
    const Vector3 from = result.fitted[i].translation - from_mean;
    cross += (result.truth[i].translation - to_mean) * from.transpose();
    spread += from.squaredNorm();
  }
  const Eigen::JacobiSVD<Matrix3> svd(cross, Eigen::ComputeFullU | Eigen::ComputeFullV);
  const Vector3 signs(1, 1, (svd.matrixU() * svd.matrixV()).determinant());
  const Matrix3 rotation = svd.matrixU() * signs.asDiagonal() * svd.matrixV().transpose();
  if (fit_scale) result.scale = svd.singularValues().dot(signs) / spread;
  double squared = 0;
  for (size_t i = 0; i < result.truth.size(); ++i) {
    Rigid& pose = result.fitted[i];
    pose = {rotation * pose.rotation,
            to_mean + result.scale * rotation * (pose.translation - from_mean)};
    squared += (pose.translation - result.truth[i].translation).squaredNorm();
  }
  result.ate_m = std::sqrt(squared / count);
}

Vector6 MotionError(const Evaluation& result, size_t from, size_t to) {
  return (result.truth[from].Inverse() * result.truth[to])
      .Minus(result.fitted[from].Inverse() * result.fitted[to]);
}

std::optional<Drift> MeanDrift(const Evaluation& result, const std::vector<double>& travelled,
                               bool official) {
  Drift sum;
  int count = 0;
  for (int length = official ? 100 : 20; length <= 800; length += length < 100 ? 20 : 100) {
    for (size_t from = 0; from < travelled.size(); from += official ? 10 : 1) {
      const size_t to =
          std::ranges::lower_bound(travelled, travelled[from] + length) - travelled.begin();
      if (to == travelled.size()) break;
      const double metres = official ? length : travelled[to] - travelled[from];
      const Vector6 error = MotionError(result, from, to);
      sum.translation_pct += 100 * error.tail<3>().norm() / metres;
      sum.rotation_deg_per_100m += 100 * error.head<3>().norm() / kDegree / metres;
      ++count;
    }
  }
  if (count == 0) return std::nullopt;
  return Drift{sum.translation_pct / count, sum.rotation_deg_per_100m / count};
}

std::optional<RelativeError> ErrorPerSecond(const Evaluation& result) {
  const std::vector<int64_t>& times = result.timestamps_ns;
  RelativeError sum;
  size_t from = 0;
  for (; from < times.size(); ++from) {
    const size_t to = std::ranges::lower_bound(times, times[from] + 999'000'000) - times.begin();
    if (to == times.size()) break;
    const Vector6 error = MotionError(result, from, to);
    sum.translation_m += error.tail<3>().squaredNorm();
    sum.rotation_deg += error.head<3>().squaredNorm();
  }
  if (from == 0) return std::nullopt;
  const auto count = static_cast<double>(from);
  return RelativeError{std::sqrt(sum.translation_m / count),
                       std::sqrt(sum.rotation_deg / count) / kDegree};
}

}  // namespace

std::optional<Evaluation> Evaluate(const Trajectory& estimate, const Trajectory& truth,
                                   bool fit_scale) {
  Evaluation result;
  std::vector<double> travelled;
  for (const StampedPose& pose : estimate) {
    const std::optional<Rigid> true_pose = PoseAt(truth, pose.timestamp_ns);
    if (!true_pose) continue;
    if (!result.truth.empty())
      result.path_m += (true_pose->translation - result.truth.back().translation).norm();
    travelled.push_back(result.path_m);
    result.timestamps_ns.push_back(pose.timestamp_ns);
    result.truth.push_back(*true_pose);
    result.fitted.push_back(pose.world_from_camera);
  }
  if (result.truth.size() < 3) return std::nullopt;
  Fit(fit_scale, result);
  result.drift = MeanDrift(result, travelled, false);
  result.kitti_drift = MeanDrift(result, travelled, true);
  result.per_second = ErrorPerSecond(result);
  return result;
}

}  // namespace reckon::files
