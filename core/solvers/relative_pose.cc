#include "reckon/core/solvers/relative_pose.h"

#include "absl/strings/str_cat.h"
#include "reckon/core/base/field_error.h"
#include "reckon/core/solvers/two_view/cecme.h"
#include "reckon/core/solvers/two_view/five_dof.h"
#include "reckon/core/solvers/two_view/refinement.h"
#include "reckon/core/solvers/two_view/robust_search.h"
#include "reckon/core/solvers/two_view/unknown_focal.h"

namespace reckon {
namespace {

constexpr double kDefaultFocalLength = 1000;

absl::StatusOr<int> CountPoints(const ViewPoints& view) {
  if (!view.pixels.empty() && !view.bearings.empty())
    return FieldError("bearings", "give pixels or bearings, not both");
  if (!view.pixels.empty() && !view.camera) return FieldError("camera", "is required with pixels");
  if (view.pixels.size() % 2 != 0) return FieldError("pixels", "needs two numbers for each point");
  if (view.bearings.size() % 3 != 0)
    return FieldError("bearings", "needs three numbers for each point");
  return static_cast<int>(view.pixels.size() / 2 + view.bearings.size() / 3);
}

// A pixel outside its camera's model is left as a zero ray, and so becomes an outlier.
absl::Status SetRays(const ViewPoints& view, int side, bool exact, TwoViewMatches& matches) {
  const double pixel_angle = 1 / (view.camera ? view.camera->focal_length() : kDefaultFocalLength);
  for (int i = 0; i < matches.size(); ++i) {
    std::optional<PixelRay> ray;
    if (view.pixels.empty()) {
      const Vector3 bearing(&view.bearings[size_t{3} * i]);
      const double length = bearing.norm();
      if (!(length > 0 && std::isfinite(length)))
        return FieldError("bearings", absl::StrCat("point ", i, " is zero, NaN or infinite"));
      ray = {bearing / length, pixel_angle * TangentBasis(bearing / length)};
    } else {
      const Vector2 pixel(&view.pixels[size_t{2} * i]);
      if (!pixel.allFinite())
        return FieldError("pixels", absl::StrCat("point ", i, " is NaN or infinite"));
      ray = view.camera->RayOf(pixel);
    }
    if (ray && exact) ray->by_pixel.setZero();
    if (ray) matches.Set(i, side, *ray);
  }
  return absl::OkStatus();
}

// Stops counting at `enough`.
int CountDistinct(const TwoViewMatches& matches, int view, int enough) {
  std::vector<Vector3> seen = {Vector3::Zero()};
  for (int i = 0; i < matches.size() && std::ssize(seen) <= enough; ++i) {
    if (std::ranges::find(seen, matches.bearing(i, view)) == seen.end())
      seen.push_back(matches.bearing(i, view));
  }
  return static_cast<int>(seen.size()) - 1;
}

absl::StatusOr<TwoViewMatches> ReadMatches(const RelativePoseProblem& problem) {
  std::array<int, 2> counts{};
  RECKON_RETURN_IF_ERROR(AssignField("view1", CountPoints(problem.view1), counts[0]));
  RECKON_RETURN_IF_ERROR(AssignField("view2", CountPoints(problem.view2), counts[1]));
  if (counts[0] != counts[1])
    return FieldError("view2",
                      absl::StrCat("has ", counts[1], " points, but view1 has ", counts[0]));
  const bool cecme = problem.method == RelativePoseMethod::kCecme;
  // Five matches fit up to ten poses exactly, so they cannot choose one.
  const int needed = cecme ? 9 : 6;
  if (counts[0] < needed)
    return FieldError("view1", absl::StrCat("too few matches: ", counts[0],
                                            ", where this method needs ", needed));
  TwoViewMatches matches(counts[0]);
  RECKON_RETURN_IF_ERROR(WithinField("view1", SetRays(problem.view1, 0, cecme, matches)));
  RECKON_RETURN_IF_ERROR(WithinField("view2", SetRays(problem.view2, 1, false, matches)));
  for (int view = 0; view < 2; ++view) {
    if (const int distinct = CountDistinct(matches, view, needed); distinct < needed) {
      return FieldError(
          view == 0 ? "view1" : "view2",
          absl::StrCat("repeated matches: only ", distinct,
                       " different points within the camera's model, where this method needs ",
                       needed));
    }
  }
  return matches;
}

absl::Status CheckOptions(const RelativePoseProblem& problem, int count) {
  RECKON_RETURN_IF_ERROR(CheckRange("threshold_px", problem.threshold_px.value_or(1), 1e-9, 1e4));
  RECKON_RETURN_IF_ERROR(CheckRange("noise_px", problem.noise_px.value_or(1), 1e-9, 1e4));
  if (!problem.scores.empty() && std::ssize(problem.scores) != count) {
    return FieldError(
        "scores", absl::StrCat("has ", problem.scores.size(), " values for ", count, " matches"));
  }
  if (std::ranges::any_of(problem.scores, [](float score) { return std::isnan(score); }))
    return FieldError("scores", "holds a NaN");
  return absl::OkStatus();
}

// Zero where both focal lengths are stated.
absl::StatusOr<ZoomFreedom> FreedomOf(const RelativePoseProblem& problem) {
  ZoomFreedom freedom = ZoomFreedom::Zero();
  for (int side = 0; side < 2; ++side) {
    const ViewPoints& view = side == 0 ? problem.view1 : problem.view2;
    if (!view.camera_is_guess && !problem.shared_focal_guess) continue;
    const char* field = side == 0 ? "view1" : "view2";
    if (!view.camera || view.pixels.empty())
      return FieldError(field, "a guessed focal length needs pixels or an image");
    if (view.camera->intrinsics().distortion_model != DistortionModel::kNone)
      return FieldError(field, "a camera whose focal length is a guess must have no distortion");
    if (problem.method != RelativePoseMethod::kAuto)
      return FieldError("method", "only AUTO takes a guessed focal length");
    freedom(side, problem.shared_focal_guess ? 0 : side) = 1;
  }
  return freedom;
}

// From factors of the stated ones.
RelativePose WithFocalsInPixels(const RelativePoseProblem& problem, RelativePose result) {
  for (int side = 0; side < 2; ++side) {
    const std::optional<Camera>& camera = (side == 0 ? problem.view1 : problem.view2).camera;
    if (std::optional<FocalEstimate>& focal = result.focal[side]; focal && camera)
      focal = {focal->focal_px * camera->intrinsics().fx,
               focal->sigma_px * camera->intrinsics().fx};
  }
  return result;
}

// Where a detector gives whole pixels, some wrong pose fits many matches exactly, and would make
// the noise seem smaller than the rounding alone is.
double RoundingNoise(const RelativePoseProblem& problem) {
  constexpr double kMinWholeShare = 0.05;
  const std::span<const double> first = problem.view1.pixels;
  const std::span<const double> second = problem.view2.pixels;
  if (first.empty() || second.empty()) return 0;
  double whole = 0;
  for (size_t i = 0; i < first.size(); i += 2) {
    whole += std::ranges::all_of(std::array{first[i], first[i + 1], second[i], second[i + 1]},
                                 [](double value) { return value == std::trunc(value); })
                 ? 2
                 : 0;
  }
  return whole > kMinWholeShare * static_cast<double>(first.size()) ? std::sqrt(1.0 / 12) : 0;
}

// A fast method's pose, unless it fits so poorly that a short search finds a better one. That
// happens on a plane, where the closed form is arbitrary, and from a poor guess.
Rigid Verified(const TwoViewMatches& matches, const Rigid& pose, RelativeSearchOptions search,
               Random& random) {
  const RobustScore score = ScoreEpipolar(matches, pose, search.threshold);
  if (score.cost < 0.15 * search.threshold * search.threshold * matches.size()) return pose;
  search.max_iterations = 100;
  search.rotation_guess.reset();
  const std::optional<Rigid> found = SearchRelativePose(matches, search, random);
  return found && ScoreEpipolar(matches, *found, search.threshold).cost < 0.95 * score.cost ? *found
                                                                                            : pose;
}

// Takes every match as true, and so sets the threshold from the noise that it finds.
std::optional<Rigid> SolveWithCecme(const TwoViewMatches& matches, RelativeSearchOptions& search,
                                    Random& random) {
  const CecmeEstimate estimate = SolveCecme(matches);
  const double noise = estimate.noise * std::sqrt(matches.size() / (matches.size() - 8.0));
  search.threshold = std::isfinite(noise) ? std::max(4 * noise, 1e-3) : 1;
  return Verified(matches, estimate.cam2_from_cam1, search, random);
}

std::optional<Rigid> SolveWarm(const TwoViewMatches& matches, RelativeSearchOptions& search,
                               Random& random) {
  const Rigid pose = SolveFromGuess(matches, search.rotation_guess.value_or(Matrix3::Identity()),
                                    search.threshold, random)
                         .model;
  return Verified(matches, PolishRelativePose(matches, pose, search.threshold), search, random);
}

std::optional<Rigid> SolveAuto(const TwoViewMatches& matches, RelativeSearchOptions& search,
                               Random& random) {
  return SearchRelativePose(matches, search, random);
}

}  // namespace

absl::StatusOr<RelativePose> SolveRelativePose(const RelativePoseProblem& problem,
                                               const std::function<bool()>& keep_going) {
  RECKON_ASSIGN_OR_RETURN(const TwoViewMatches matches, ReadMatches(problem));
  RECKON_RETURN_IF_ERROR(CheckOptions(problem, matches.size()));
  RECKON_ASSIGN_OR_RETURN(const ZoomFreedom freedom, FreedomOf(problem));
  Random random{problem.seed};
  bool cancelled = false;
  RelativeSearchOptions search{
      .threshold = problem.threshold_px.value_or(problem.noise_px ? 3 * *problem.noise_px : 1),
      .rotation_guess = problem.rotation_guess,
      .scores = problem.scores,
      .keep_going = [&] { return !(cancelled = cancelled || (keep_going && !keep_going())); }};
  const auto solve = problem.method == RelativePoseMethod::kCecme  ? SolveWithCecme
                     : problem.method == RelativePoseMethod::kWarm ? SolveWarm
                                                                   : SolveAuto;
  VerdictOptions options{search.threshold, problem.noise_px,
                         std::max(problem.least_noise_px, RoundingNoise(problem))};
  RelativePose result;
  if (freedom.isZero()) {
    const std::optional<Rigid> pose = solve(matches, search, random);
    options.threshold = search.threshold;
    if (!cancelled) result = JudgeTwoViews(matches, pose, options, random);
    // For cecme the first view is exact, and so says nothing of its lens.
    if (!problem.view1.pixels.empty() && !problem.view2.pixels.empty() &&
        problem.method != RelativePoseMethod::kCecme)
      CheckStatedFocal(matches, search.threshold, result);
  } else {
    result = SolveWithUnknownFocal(matches, freedom, search, options, random);
  }
  if (cancelled) return absl::CancelledError("the search was stopped");
  return WithFocalsInPixels(problem, std::move(result));
}

}  // namespace reckon
