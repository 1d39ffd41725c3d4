// Each pipeline's covariance must be neither too small nor too large for its errors.
#include <gtest/gtest.h>

#include "reckon/core/base/small_matrix.h"
#include "reckon/tests/support/drive.h"
#include "reckon/tests/support/seeds.h"

namespace reckon::testing {
namespace {

// A mean of 3 is right. Between these, a standard deviation is within a factor of about three on
// the cautious side, as real footage needs, and of under two on the other.
constexpr double kLeastNees = 0.3;
constexpr double kMostNees = 9;
// A real depth camera's errors are shared over whole surfaces. The rendered ones are not.
constexpr double kLeastNeesWithDepth = 0.1;

double NormalizedError(const Vector3& error, Matrix3 covariance) {
  return InvertPositiveDefinite(covariance) ? error.dot(covariance * error) : HUGE_VAL;
}

// Over the motions from frame to frame after the first `settling`. Without metres, one scale is
// fitted.
void ExpectConsistent(std::vector<Estimate> estimates, const SimulatedRig& simulated, int settling,
                      double least = kLeastNees) {
  estimates.erase(estimates.begin(), estimates.begin() + settling);
  const double scale = estimates[0].metric_scale ? 1 : Score(estimates, simulated, true).scale;
  double rotation = 0;
  double translation = 0;
  const auto count = static_cast<double>(estimates.size() - 1);
  for (size_t i = 1; i < estimates.size(); ++i) {
    const auto& [step, covariance] = estimates[i].motion.value();
    Rigid truth = simulated.Pose(estimates[i - 1].timestamp_ns).Inverse() *
                  simulated.Pose(estimates[i].timestamp_ns);
    truth.translation /= scale;
    const Vector6 error = truth.Minus(step);
    rotation += NormalizedError(error.head<3>(), covariance.topLeftCorner<3, 3>()) / count;
    translation += NormalizedError(error.tail<3>(), covariance.bottomRightCorner<3, 3>()) / count;
  }
  EXPECT_GT(rotation, least);
  EXPECT_LT(rotation, kMostNees);
  EXPECT_GT(translation, least);
  EXPECT_LT(translation, kMostNees);
}

void ExpectConsistentInARoom(PipelineKind kind) {
  const Route route = EvenRoute(HandHeldPath(0.6, 0.4), 120, 20);
  Rig rig{{IdealCamera(320, 240, 240)}};
  if (kind == PipelineKind::kMonoInertial) rig.imu.emplace();
  const SimulatedRig simulated(rig, MakeRoom(route.path, route.duration_s()), route.path);
  const auto pipeline = MakePipeline(kind, rig);
  const auto feed = FeedImu(*pipeline, simulated);
  const auto add_sensors = [&](Frame& frame) {
    if (rig.imu) feed(frame);
    if (kind == PipelineKind::kRgbd) frame.depth = simulated.Depth(frame.timestamp_ns);
  };
  ExpectConsistent(TrackAll(*pipeline, simulated, route.timestamps_ns, add_sensors), simulated,
                   rig.imu ? 60 : 10,
                   kind == PipelineKind::kRgbd ? kLeastNeesWithDepth : kLeastNees);
}

void ExpectConsistentInAStreet(PipelineKind kind) {
  const Route route = EvenRoute(TownDrive(7), 70, 10);
  Rig rig = IdealStereoRig(SmallStreetCamera(), 0.54);
  if (kind != PipelineKind::kStereo) rig.cameras.pop_back();
  if (kind == PipelineKind::kVehicle || kind == PipelineKind::kFlow) rig.camera_height_m = 1.65;
  const SimulatedRig simulated(rig, MakeStreet(route.path, route.duration_s()), route.path);
  ExpectConsistent(TrackRoute(kind, simulated, route), simulated, 10);
}

TEST_ON_SEEDS(Covariance, OfMonoInARoom) { ExpectConsistentInARoom(PipelineKind::kMono); }
TEST_ON_SEEDS(Covariance, OfMonoInAStreet) { ExpectConsistentInAStreet(PipelineKind::kMono); }
TEST_ON_SEEDS(Covariance, OfMonoInertial) { ExpectConsistentInARoom(PipelineKind::kMonoInertial); }
TEST_ON_SEEDS(Covariance, OfRgbd) { ExpectConsistentInARoom(PipelineKind::kRgbd); }
TEST_ON_SEEDS(Covariance, OfStereo) { ExpectConsistentInAStreet(PipelineKind::kStereo); }
TEST_ON_SEEDS(Covariance, OfVehicle) { ExpectConsistentInAStreet(PipelineKind::kVehicle); }
TEST_ON_SEEDS(Covariance, OfFlow) { ExpectConsistentInAStreet(PipelineKind::kFlow); }

}  // namespace
}  // namespace reckon::testing
