// absolute_bench THRESHOLD FILE...   OpenGV's world_from_camera (by columns) and CPU for each
#include <cstdio>
#include <opengv/absolute_pose/CentralAbsoluteAdapter.hpp>
#include <opengv/absolute_pose/methods.hpp>
#include <opengv/sac/Ransac.hpp>
#include <opengv/sac_problems/absolute_pose/AbsolutePoseSacProblem.hpp>

#include "reckon/client/recordings/pair_file.h"
#include "reckon/core/base/cpu_timer.h"

namespace {

// Kneip's P3P in RANSAC, then OpenGV's refinement on the inliers.
void PrintPose(const reckon::v1::PointMatches& matches, double threshold_px) {
  using Problem = opengv::sac_problems::absolute_pose::AbsolutePoseSacProblem;
  const reckon::v1::Camera& k = matches.camera();
  opengv::bearingVectors_t bearings;
  opengv::points_t points;
  for (int i = 0; i < matches.pixels_size() / 2; ++i) {
    bearings.push_back(Eigen::Vector3d((matches.pixels(2 * i) - k.cx()) / k.fx(),
                                       (matches.pixels(2 * i + 1) - k.cy()) / k.fy(), 1)
                           .normalized());
    points.emplace_back(&matches.points()[3 * i]);
  }
  reckon::CpuTimer timer;
  opengv::absolute_pose::CentralAbsoluteAdapter adapter(bearings, points);
  opengv::sac::Ransac<Problem> ransac(1000, 1 - std::cos(threshold_px / k.fx()), 0.999);
  ransac.sac_model_ = std::make_shared<Problem>(adapter, Problem::KNEIP, false);
  opengv::transformation_t pose = opengv::transformation_t::Identity();
  if (ransac.computeModel())
    ransac.sac_model_->optimizeModelCoefficients(ransac.inliers_, ransac.model_coefficients_, pose);
  const double cpu_ms = timer.Lap();
  for (const double value : pose.reshaped()) std::printf("%.12f ", value);
  std::printf("%.4f\n", cpu_ms);
}

}  // namespace

int main(int argc, char** argv) {
  for (int i = 2; i < argc; ++i)
    PrintPose(reckon::files::ReadPointFile(argv[i]).value().cameras(0), std::atof(argv[1]));
}
