#pragma once

#include <functional>
#include <optional>
#include <span>
#include <vector>

#include "absl/status/statusor.h"
#include "reckon/core/geometry/camera.h"

// proto/reckon/v1/relative_pose.proto defines each of these fields, and numbers the enums alike.
namespace reckon {

enum class RelativePoseMethod { kAuto = 1, kCecme, kWarm };

enum class Verdict { kGeneral = 1, kPlanar, kRotationOnly, kNoSolution };

enum class FocalVerdict {
  kAsStated,
  kEstimated,
  kParallelAxes,
  kAxesMeet,
  kPlanar,
  kUndetermined,
  kContradicted
};

// A standard deviation beyond which a pose is called ambiguous.
inline constexpr double kVagueAngle = 2 * kDegree;

// One view's side of the matches: x, y pairs with a camera, or x, y, z triples.
struct ViewPoints {
  std::optional<Camera> camera;
  std::span<const double> pixels;
  std::span<const double> bearings;
  bool camera_is_guess = false;
};

struct RelativePoseProblem {
  ViewPoints view1;
  ViewPoints view2;
  RelativePoseMethod method = RelativePoseMethod::kAuto;
  std::optional<double> threshold_px;
  std::optional<double> noise_px;
  std::optional<Matrix3> rotation_guess;
  std::span<const float> scores;
  uint64_t seed = 0;
  bool shared_focal_guess = false;
  // For the verdict, an estimated noise is taken to be at least this.
  double least_noise_px = 0;
};

struct FocalEstimate {
  double focal_px = 0;
  double sigma_px = 0;
};

struct RelativePose {
  Verdict verdict = Verdict::kNoSolution;
  Rigid cam2_from_cam1;
  bool ambiguous = false;
  std::optional<Rigid> alternative;
  std::vector<bool> inlier_mask;
  int inlier_count = 0;
  double noise_px = 0;
  // The direction's two coordinates are along TangentBasis(translation).
  Eigen::Matrix<double, 5, 5> covariance = Eigen::Matrix<double, 5, 5>::Zero();
  double pure_rotation_statistic = 0;
  double coplanarity_statistic = 0;
  FocalVerdict focal_verdict = FocalVerdict::kAsStated;
  // For each view.
  std::array<std::optional<FocalEstimate>, 2> focal;
};

// An invalid problem gives an error that names the field. `keep_going`, if given, is asked about
// once a millisecond of search; false gives kCancelled. Thread-safe.
absl::StatusOr<RelativePose> SolveRelativePose(const RelativePoseProblem& problem,
                                               const std::function<bool()>& keep_going = {});

}  // namespace reckon
