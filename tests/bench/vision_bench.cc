// Each vector kernel beside its own scalar build and OpenCV's nearest equivalent.
#include <benchmark/benchmark.h>
#include <hwy/targets.h>

#include <numeric>
#include <opencv2/features2d.hpp>
#include <opencv2/imgproc.hpp>
#include <opencv2/video/tracking.hpp>

#include "reckon/core/base/opencv_view.h"
#include "reckon/core/vision/affine_patch.h"
#include "reckon/core/vision/brief.h"
#include "reckon/core/vision/shi_tomasi.h"
#include "reckon/core/vision/small_patch_kernel.h"
#include "reckon/tests/support/flow_drive.h"
#include "reckon/tests/support/images.h"
#include "reckon/tests/support/two_view.h"

namespace reckon::testing {
namespace {

constexpr int kThreshold = 12;
constexpr int kPoints = 500;

struct Scene2D {
  GrayImage image = TexturedImage(1242, 375);
  GrayImage moved = TexturedImage(1242, 375, Matrix2::Identity(), {0.8, -0.6});
  std::vector<FastCorner> corners = FastDetector().Detect(image, kThreshold, 32);
  std::vector<cv::Point2f> points;

  Scene2D() {
    corners.resize(std::min<size_t>(corners.size(), kPoints));
    for (const FastCorner& corner : corners) points.emplace_back(corner.x, corner.y);
  }
};

void Add(const std::string& name, const std::function<void()>& ours,
         const std::function<void()>& opencv = {}) {
  const auto add = [&name](const char* kind, const std::function<void()>& run, int64_t targets) {
    benchmark::RegisterBenchmark((name + kind).c_str(), [=](benchmark::State& state) {
      hwy::SetSupportedTargetsForTest(targets);
      while (state.KeepRunning()) run();
      hwy::SetSupportedTargetsForTest(0);
    })->Unit(benchmark::kMillisecond);
  };
  add("/vector", ours, 0);
  add("/scalar", ours, HWY_STATIC_TARGET);
  if (opencv) add("/opencv", opencv, 0);
}

void AddCorners(const Scene2D& scene) {
  Add(
      "Fast",
      [&, detector = FastDetector()]() mutable { detector.Detect(scene.image, kThreshold, 8); },
      [&, found = std::vector<cv::KeyPoint>()]() mutable {
        cv::FAST(AsMat(scene.image), found, kThreshold);
      });
  Add(
      "ShiTomasi",
      [&, detector = ShiTomasiDetector()]() mutable { detector.Detect(scene.image, 32, 8, 10); },
      [&, scores = cv::Mat()]() mutable { cv::cornerMinEigenVal(AsMat(scene.image), scores, 3); });
}

void AddDescriptors(const Scene2D& scene) {
  static std::vector<Descriptor> descriptors(scene.corners.size());
  Add(
      "Brief",
      [&, smoothed = GrayImage()]() mutable {
        SmoothForBrief(scene.image, smoothed);
        DescribeCorners(smoothed, scene.corners, descriptors);
      },
      [&, orb = cv::ORB::create(kPoints, 1.2F, 1), rows = cv::Mat()]() mutable {
        std::vector<cv::KeyPoint> keypoints;
        cv::KeyPoint::convert(scene.points, keypoints);
        orb->compute(AsMat(scene.image), keypoints, rows);
      });
  std::vector<int> all(descriptors.size());
  std::iota(all.begin(), all.end(), 0);
  Add(
      "Hamming",
      [all, distances = all]() mutable {
        for (const Descriptor& query : descriptors)
          HammingDistances(query, descriptors, all, distances);
      },
      [distances = cv::Mat()]() mutable {
        const cv::Mat rows(static_cast<int>(descriptors.size()), sizeof(Descriptor), CV_8U,
                           descriptors.data());
        cv::batchDistance(rows, rows, distances, CV_32S, cv::noArray(), cv::NORM_HAMMING);
      });
}

void AddPatches(const Scene2D& scene) {
  Add(
      "PatchAlignment",
      [&] {
        for (const FastCorner& corner : scene.corners) {
          const Vector2 pixel(corner.x, corner.y);
          benchmark::DoNotOptimize(
              AffinePatch::Cut(scene.image, pixel)->Align(scene.moved, {pixel}, 3));
        }
      },
      [&, ends = scene.points, found = std::vector<uint8_t>()]() mutable {
        cv::calcOpticalFlowPyrLK(AsMat(scene.image), AsMat(scene.moved), scene.points, ends, found,
                                 cv::noArray(), {patch_kernel::kSide, patch_kernel::kSide}, 0);
      });
  Add(
      "PatchSearch",
      [&] {
        small_patch::Template patch{};
        for (const cv::Point2f& point : scene.points) {
          small_patch::Cut(scene.image, {point.x, point.y, 1, 0, 0, 1}, patch);
          benchmark::DoNotOptimize(
              small_patch::Scan(patch, scene.moved, {{point.x - 4, point.y - 4}, {0, 0}, 4.5F}));
        }
      },
      [&, scores = cv::Mat()]() mutable {
        for (const FastCorner& at : scene.corners)
          cv::matchTemplate(AsMat(scene.moved)({at.x - 8, at.y - 8, 16, 16}),
                            AsMat(scene.image)({at.x - 4, at.y - 4, 8, 8}), scores,
                            cv::TM_CCOEFF_NORMED);
      });
}

// These kernels have no equivalent, and are timed within what uses them.
void AddWholeJobs() {
  Random random{1};
  const TwoViewScene views({.matches = 1000, .outlier_share = 0.6}, random);
  Add("RelativePose", [views] { benchmark::DoNotOptimize(SolveRelativePose(views.Problem())); });
  Add("RenderedFlowDrive", [] { benchmark::DoNotOptimize(FlowDrive(false, {}).estimates); });
}

}  // namespace
}  // namespace reckon::testing

int main(int argc, char** argv) {
  cv::setNumThreads(0);
  benchmark::Initialize(&argc, argv);
  const reckon::testing::Scene2D scene;
  reckon::testing::AddCorners(scene);
  reckon::testing::AddDescriptors(scene);
  reckon::testing::AddPatches(scene);
  reckon::testing::AddWholeJobs();
  benchmark::RunSpecifiedBenchmarks();
}
