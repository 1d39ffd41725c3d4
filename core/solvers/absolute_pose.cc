#include "reckon/core/solvers/absolute_pose.h"

#include <algorithm>

#include "reckon/core/solvers/generalized_p3p.h"
#include "reckon/core/solvers/mlesac_kernel.h"
#include "reckon/core/solvers/p3p.h"

namespace reckon {
namespace {

// P3P needs finite points; further ones stand in for infinity.
constexpr double kMinInverseDistance = 1e-4;

// Works in the frame of the guess, where coordinates are small enough for floats.
class AbsolutePoseProblem {
 public:
  using Model = Rigid;
  static constexpr int kSampleSize = 3;

  AbsolutePoseProblem(std::span<const LandmarkMatch> matches, const Rigid& guess, double threshold)
      : matches_(matches), threshold_(static_cast<float>(threshold)) {
    for (const auto& [landmark, sighting] : matches) {
      const Vector3& point = points_.emplace_back(
          landmark.SeenFrom(guess) / std::max(landmark.inverse_distance, kMinInverseDistance));
      auto view = std::ranges::find(views_, sighting.centre, &View::centre);
      if (view == views_.end()) view = views_.insert(view, {sighting.centre});
      for (int axis = 0; axis < 3; ++axis) {
        view->columns.points[axis].push_back(static_cast<float>(point[axis]));
        view->columns.bearings[axis].push_back(static_cast<float>(sighting.bearing[axis]));
      }
    }
    constexpr size_t kPadding = PointBearingColumns::kPadding;
    for (auto& [centre, columns] : views_) {
      const size_t padded = (columns.points[0].size() + kPadding - 1) / kPadding * kPadding;
      for (int axis = 0; axis < 3; ++axis) {
        columns.points[axis].resize(padded);
        columns.bearings[axis].resize(padded);
      }
    }
  }

  int size() const { return static_cast<int>(matches_.size()); }

  void Solve(const std::array<int, 3>& sample, std::vector<Rigid>& models) const {
    std::array<Vector3, 3> centres;
    std::array<Vector3, 3> bearings;
    std::array<Vector3, 3> points;
    for (int k = 0; k < 3; ++k) {
      centres[k] = matches_[sample[k]].sighting.centre;
      bearings[k] = matches_[sample[k]].sighting.bearing;
      points[k] = points_[sample[k]];
    }
    if (centres[0] != centres[1] || centres[0] != centres[2])
      return SolveGeneralizedP3P(centres, bearings, points, models);
    const size_t known = models.size();
    SolveP3P(bearings, points, models);
    for (Rigid& model : std::span(models).subspan(known)) model.translation += centres[0];
  }

  RobustScore Score(const Rigid& model, const RobustScore& /*to_beat*/) const {
    RobustScore sum{0, 0};
    for (const auto& [centre, columns] : views_) {
      std::array<float, 12> pose{};
      for (int row = 0; row < 3; ++row) {
        for (int k = 0; k < 3; ++k) pose[4 * row + k] = static_cast<float>(model.rotation(row, k));
        pose[4 * row + 3] = static_cast<float>(model.translation[row] - centre[row]);
      }
      const RobustScore score = MlesacScore(columns, pose, threshold_);
      sum.cost += score.cost;
      sum.inliers += score.inliers;
    }
    return sum;
  }

 private:
  // The matches of one camera.
  struct View {
    Vector3 centre;
    PointBearingColumns columns;
  };

  std::span<const LandmarkMatch> matches_;
  float threshold_;
  std::vector<Vector3> points_;
  std::vector<View> views_;
};

}  // namespace

std::optional<RobustResult<Rigid>> EstimateAbsolutePose(std::span<const LandmarkMatch> matches,
                                                        const Rigid& guess, double threshold,
                                                        Random& random) {
  AbsolutePoseProblem problem(matches, guess, threshold);
  auto result = RunRobustLoop(problem, {.min_iterations = 32}, random, {Rigid()});
  if (result) result->model = guess * result->model.Inverse();
  return result;
}

}  // namespace reckon
