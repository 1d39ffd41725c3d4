#include "reckon/core/checks/rig_fit.h"

#include <algorithm>

#include "reckon/core/base/median.h"
#include "reckon/core/base/small_matrix.h"
#include "reckon/core/mapping/rig_turn.h"

namespace reckon {
namespace {

constexpr size_t kMaxRays = 200;
constexpr int kIterations = 10;

// The second ray's angles across the epipolar plane, and within it if the distance is known.
Vector2 ErrorOf(const RigView::Rays& rays, const Rigid& cam2_from_cam1) {
  const Vector3 far = cam2_from_cam1.rotation * rays.first;
  const Vector3 normal = far.cross(cam2_from_cam1.translation).normalized();
  if (!rays.inverse_distance) return {normal.dot(rays.second), 0};
  const Vector3 expected = (far + *rays.inverse_distance * cam2_from_cam1.translation).normalized();
  return {normal.dot(rays.second), normal.cross(expected).dot(rays.second)};
}

// Gauss-Newton from zero, with Cauchy weights whose scale is each view's misfit so far. `rig_of`
// gives cam2_from_cam1 for a view and the unknowns; `prior` holds those that the views leave open.
template <int N, typename RigOf>
Eigen::Matrix<double, N, 1> Fit(std::span<const RigView> views, double prior, const RigOf& rig_of) {
  using Vector = Eigen::Matrix<double, N, 1>;
  using Matrix = Eigen::Matrix<double, N, N>;
  constexpr double kNudge = 1e-6;
  Vector unknowns = Vector::Zero();
  for (int iteration = 0; iteration < kIterations; ++iteration) {
    Matrix hessian = prior * Matrix::Identity();
    Vector gradient = prior * unknowns;
    for (const RigView& view : views) {
      const Rigid rig = rig_of(view, unknowns);
      std::array<Rigid, N> nudged;
      for (int k = 0; k < N; ++k) nudged[k] = rig_of(view, unknowns + kNudge * Vector::Unit(k));
      const double scale = 2 * MisfitOf(view, rig).total() + 1e-5;
      for (const RigView::Rays& rays : view.rays) {
        const Vector2 error = ErrorOf(rays, rig);
        Eigen::Matrix<double, 2, N> jacobian;
        for (int k = 0; k < N; ++k) jacobian.col(k) = (ErrorOf(rays, nudged[k]) - error) / kNudge;
        const double weight = 1 / (1 + error.squaredNorm() / (scale * scale));
        hessian += weight * jacobian.transpose() * jacobian;
        gradient += weight * jacobian.transpose() * error;
      }
    }
    if (!InvertPositiveDefinite(hessian)) break;
    unknowns -= hessian * gradient;
  }
  return unknowns.allFinite() ? unknowns : Vector::Zero();
}

}  // namespace

RigView RigView::Of(const Rig& rig, std::span<const StereoPair> pairs) {
  RigView view;
  for (size_t i = 0; i < pairs.size(); i += 1 + pairs.size() / kMaxRays) {
    const std::optional<Vector3> first = rig.cameras[0].Unproject(pairs[i].first);
    const std::optional<Vector3> second = rig.cameras[1].Unproject(pairs[i].second);
    if (first && second) view.rays.push_back({*first, *second, pairs[i].inverse_distance});
  }
  return view;
}

RigMisfit MisfitOf(const RigView& view, const Rigid& cam2_from_cam1) {
  std::vector<double> rows;
  std::vector<double> disparities;
  for (const RigView::Rays& rays : view.rays) {
    const Vector2 error = ErrorOf(rays, cam2_from_cam1);
    if (!error.allFinite()) continue;
    rows.push_back(std::abs(error.x()));
    if (rays.inverse_distance) disparities.push_back(error.y());
  }
  return {RoughMedian(rows), RoughMedian(disparities)};
}

int CountInFront(const RigView& view, const Rigid& cam2_from_cam1, double max_row_error,
                 double min_parallax) {
  return static_cast<int>(std::ranges::count_if(view.rays, [&](const RigView::Rays& rays) {
    const Vector2 from_infinity = ErrorOf({rays.first, rays.second, 0}, cam2_from_cam1);
    return std::abs(from_infinity.x()) < max_row_error && from_infinity.y() > min_parallax;
  }));
}

Rigid WithSecondDelayed(const Rigid& cam2_from_cam1, const std::optional<Vector6>& velocity,
                        double seconds) {
  return cam2_from_cam1 * Rigid().Plus(seconds * velocity.value_or(Vector6::Zero())).Inverse();
}

Vector3 FitTurn(std::span<const RigView> views, const Rigid& cam2_from_cam1) {
  // Rows hardly show the turn that shifts disparities, so no turn at all counts as one match.
  return Fit<3>(views, 1, [&](const RigView& /*view*/, const Vector3& turn) {
    return WithSecondTurned(cam2_from_cam1, turn);
  });
}

double FitDelay(std::span<const RigView> views, const Rigid& cam2_from_cam1) {
  return Fit<1>(views, 1e-4, [&](const RigView& view, const Eigen::Matrix<double, 1, 1>& delay) {
    return WithSecondDelayed(cam2_from_cam1, view.velocity, delay[0]);
  })[0];
}

}  // namespace reckon
