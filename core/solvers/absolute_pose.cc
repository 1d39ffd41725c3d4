#include "reckon/core/solvers/absolute_pose.h"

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
    constexpr size_t kPadding = PointBearingColumns::kPadding;
    for (int axis = 0; axis < 3; ++axis) {
      columns_.points[axis].resize((matches.size() + kPadding - 1) / kPadding * kPadding);
      columns_.bearings[axis].resize(columns_.points[axis].size());
    }
    for (size_t i = 0; i < matches.size(); ++i) {
      const Landmark& landmark = matches[i].landmark;
      points_.emplace_back(landmark.SeenFrom(guess) /
                           std::max(landmark.inverse_distance, kMinInverseDistance));
      for (int axis = 0; axis < 3; ++axis) {
        columns_.points[axis][i] = static_cast<float>(points_[i][axis]);
        columns_.bearings[axis][i] = static_cast<float>(matches[i].sighting.bearing[axis]);
      }
    }
  }

  int size() const { return static_cast<int>(matches_.size()); }

  void Solve(const std::array<int, 3>& sample, std::vector<Rigid>& models) const {
    const auto bearing = [&](int k) { return matches_[sample[k]].sighting.bearing; };
    SolveP3P({bearing(0), bearing(1), bearing(2)},
             {points_[sample[0]], points_[sample[1]], points_[sample[2]]}, models);
  }

  RobustScore Score(const Rigid& model, const RobustScore& /*to_beat*/) const {
    std::array<float, 12> pose{};
    for (int row = 0; row < 3; ++row) {
      for (int k = 0; k < 3; ++k) pose[4 * row + k] = static_cast<float>(model.rotation(row, k));
      pose[4 * row + 3] = static_cast<float>(model.translation[row]);
    }
    return MlesacScore(columns_, pose, threshold_);
  }

 private:
  std::span<const LandmarkMatch> matches_;
  float threshold_;
  std::vector<Vector3> points_;
  PointBearingColumns columns_;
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
