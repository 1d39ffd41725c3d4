// two_view_bench                     the papers' simulations
// two_view_bench THRESHOLD FILE...   OpenGV's pose (rotation by columns, direction) and CPU for
// each
#include <cstdio>
#include <numeric>
#include <opengv/relative_pose/CentralRelativeAdapter.hpp>
#include <opengv/relative_pose/methods.hpp>
#include <opengv/sac/Ransac.hpp>
#include <opengv/sac_problems/relative_pose/CentralRelativePoseSacProblem.hpp>

#include "reckon/client/recordings/pair_file.h"
#include "reckon/core/base/allocator.h"
#include "reckon/core/base/cpu_timer.h"
#include "reckon/tests/support/constant_depth.h"
#include "reckon/tests/support/two_view.h"

namespace reckon::testing {
namespace {

opengv::bearingVectors_t BearingsOf(const v1::View& view) {
  const v1::Camera& k = view.camera();
  opengv::bearingVectors_t bearings;
  for (int i = 0; i < view.pixels_size(); i += 2) {
    bearings.push_back(
        Vector3((view.pixels(i) - k.cx()) / k.fx(), (view.pixels(i + 1) - k.cy()) / k.fy(), 1)
            .normalized());
  }
  return bearings;
}

// Nistér's solver in RANSAC, then OpenGV's refinement on the inliers.
void PrintOpenGvPose(const char* path, double threshold_px) {
  using Problem = opengv::sac_problems::relative_pose::CentralRelativePoseSacProblem;
  const v1::RelativePoseProblem pair = files::ReadPairFile(path).value();
  const opengv::bearingVectors_t first = BearingsOf(pair.view1());
  const opengv::bearingVectors_t second = BearingsOf(pair.view2());
  CpuTimer timer;
  opengv::relative_pose::CentralRelativeAdapter adapter(second, first);
  opengv::sac::Ransac<Problem> ransac(1000, 1 - std::cos(threshold_px / pair.view1().camera().fx()),
                                      0.9999);
  ransac.sac_model_ = std::make_shared<Problem>(adapter, Problem::NISTER, false);
  opengv::transformation_t pose = opengv::transformation_t::Identity();
  if (ransac.computeModel() && ransac.inliers_.size() > 6) {
    ransac.sac_model_->optimizeModelCoefficients(ransac.inliers_, ransac.model_coefficients_, pose);
  }
  for (int k = 0; k < 12; ++k) std::printf("%.12g ", pose.data()[k]);
  std::printf("%g\n", timer.Lap());
}

void PrintCecme() {
  std::printf(
      "\n| CECME: noise | Matches | MSE / bound, rotation | MSE / bound, direction | Estimated / "
      "true noise |\n|---|---|---|---|---|\n");
  for (const auto& [noise, matches] :
       {std::pair{0.5, 300}, {1.0, 300}, {1.0, 1000}, {2.0, 1000}, {2.0, 3000}}) {
    const Efficiency e = CecmeEfficiency({.matches = matches, .noise_px = noise}, 1000);
    std::printf("| %g px | %d | %.2f | %.2f | %.3f |\n", noise, matches, e.rotation, e.direction,
                e.noise);
  }
  Random random;
  for (const int matches : {1000, 100'000}) {
    const TwoViewScene scene({.matches = matches, .exact_first_view = true}, random);
    std::vector<double> times;
    for (int run = 0; run < 41; ++run) {
      CpuTimer timer;
      if (SolveRelativePose(scene.Problem(RelativePoseMethod::kCecme)).ok())
        times.push_back(timer.Lap());
    }
    std::printf("\nThe whole answer for %d matches: %.3f ms\n", matches, Median(times));
  }
}

void PrintErrors(const std::string& name, const std::vector<double>& errors) {
  std::printf("| %s | %.3f° | %.3f° |\n", name.c_str(), Median(errors),
              std::reduce(errors.begin(), errors.end()) / static_cast<double>(errors.size()));
}

void PrintWarm() {
  std::printf("\n| 5-DoF rotation error | Median | Mean |\n|---|---|---|\n");
  for (const int weight : {0, 15, 50, 250})
    PrintErrors("Poor guess, W = " + std::to_string(weight), ErrorsFromPoorGuesses(weight, 500));
  Random random;
  std::array<std::vector<double>, 2> errors;
  for (int trial = 0; trial < 500; ++trial) {
    const TwoViewScene scene(WideLensSpec(random), random);
    RelativePoseProblem problem = scene.Problem(RelativePoseMethod::kWarm);
    const Matrix3 guess = ExpRotation(0.7 * LogRotation(scene.truth.rotation));
    problem.rotation_guess = guess;
    errors[0].push_back(
        AngleDeg(SolveRelativePose(problem).value().cam2_from_cam1.rotation, scene.truth.rotation));
    const TwoViewMatches matches = scene.Matches();
    std::array<opengv::bearingVectors_t, 2> bearings;
    for (int i = 0; i < 2 * matches.size(); ++i)
      bearings[i % 2].push_back(matches.bearing(i / 2, i % 2));
    const opengv::relative_pose::CentralRelativeAdapter adapter(bearings[1], bearings[0], guess);
    errors[1].push_back(
        AngleDeg(opengv::relative_pose::eigensolver(adapter), scene.truth.rotation));
  }
  PrintErrors("Guess 30% wrong, `warm`", errors[0]);
  PrintErrors("Guess 30% wrong, OpenGV's eigensolver", errors[1]);
}

void PrintConstantDepth() {
  std::printf("\n| Median translation error | Unknown depth | Known depth |\n|---|---|---|\n");
  for (const bool ours : {true, false}) {
    std::printf("| %s | %.1f%% | %.1f%% |\n", ours ? "5 + 1 DoF" : "Classical 6-DoF",
                MedianTranslationErrorPct(ours, false), MedianTranslationErrorPct(ours, true));
  }
}

}  // namespace
}  // namespace reckon::testing

int main(int argc, char** argv) {
  reckon::KeepFreedBuffers();
  for (int i = 2; i < argc; ++i) reckon::testing::PrintOpenGvPose(argv[i], std::atof(argv[1]));
  if (argc > 1) return 0;
  reckon::testing::PrintCecme();
  reckon::testing::PrintWarm();
  reckon::testing::PrintConstantDepth();
}
