#include "reckon/core/scan/scan.h"

#include "reckon/core/base/field_error.h"
#include "reckon/core/scan/adjustment.h"
#include "reckon/core/scan/lens.h"
#include "reckon/core/scan/observer.h"
#include "reckon/core/scan/revisits.h"
#include "reckon/core/scan/seeding.h"

namespace reckon::scan {
namespace {

// What a measurement may err by while the model is still settling, and at the end.
constexpr double kLoosePx = 4;
constexpr double kTightPx = 1;
// Without metres, a point that is seen from a narrower angle has no position to speak of.
constexpr double kMinParallax = 1 * kDegree;
constexpr size_t kMinKeyframes = 3;
constexpr size_t kMinPoints = 100;
constexpr double kEvenSigmaPx = 0.7;
// Passes through the images, for the progress.
constexpr double kPasses = 5;

void DropPointsWithoutPosition(const Footage& footage, Model& model) {
  std::erase_if(model.points, [&](const Point& point) {
    const bool is_sensed = footage.frames[model.keyframes[point.reference()].frame].metric &&
                           point.landmark.IsKnownTo(0.1);
    return !(point.landmark.inverse_distance > 0) ||
           (!is_sensed && model.Parallax(point) < kMinParallax);
  });
}

// The tools that take the model over weigh all measurements alike, so its points should fit that
// way.
void RefitPointsEvenly(Model& model) {
  for (Point& point : model.points) {
    for (Measurement& seen : point.measurements)
      seen.whitening = Matrix2::Identity() / kEvenSigmaPx;
    const Landmark refitted = model.Triangulated(point);
    if (refitted.inverse_distance > 0) point.landmark = refitted;
  }
  model.Prune(kLoosePx, 2);
}

absl::Status CheckSize(const Model& model) {
  if (model.keyframes.size() >= kMinKeyframes && model.points.size() >= kMinPoints)
    return absl::OkStatus();
  return absl::FailedPreconditionError(
      "too few frames show the same things from different places. Walk round the scene in good "
      "light, with things of clear texture in view; turning on the spot shows no depth");
}

void TakeSensors(const Footage& footage, Scan& scan) {
  Vector3 down = Vector3::Zero();
  for (const Keyframe& keyframe : scan.model.keyframes) {
    const OdometryFrame& frame = footage.frames[keyframe.frame];
    scan.metric = scan.metric || frame.metric;
    if (frame.down) down += keyframe.world_from_camera.rotation * *frame.down;
  }
  if (down.norm() > 0) scan.down = down.normalized();
}

}  // namespace

void Scan::Move(const Similarity& new_from_old) {
  std::vector<Similarity> moved;
  for (const Keyframe& keyframe : model.keyframes)
    moved.push_back(new_from_old * Similarity{keyframe.world_from_camera});
  model.Move(moved);
  for (std::optional<Rigid>& pose : poses) {
    if (pose) pose = (new_from_old * Similarity{*pose}).rigid;
  }
  if (down) down = new_from_old.rigid.rotation * *down;
}

absl::StatusOr<Scan> MakeScan(const Footage& footage, const OnProgress& progress) {
  const absl::Status stopped = absl::CancelledError("interrupted");
  double passes = 0;
  const auto next_pass = [&]() -> OnProgress {
    return [&, done = passes++](double share) { return progress((done + share) / kPasses); };
  };
  RECKON_ASSIGN_OR_RETURN(const Camera given, ExportableCamera(footage.camera));
  Scan scan{SeedModel(footage, given)};
  Model& model = scan.model;
  RECKON_RETURN_IF_ERROR(CheckSize(model));
  const auto settle = [&] {
    Adjust(footage, given, Loss::kHuber, model);
    model.Prune(kLoosePx, 2);
  };
  // The lens settles on odometry's tracks, before any feature is given a ray.
  settle();
  if (!DescribeKeyframes(footage, next_pass(), model)) return stopped;
  CloseLoops(footage, model);
  if (!TiePasses(footage, next_pass(), model)) return stopped;
  settle();
  if (!ObserveForwards(footage, next_pass(), model)) return stopped;
  model.Prune(HUGE_VAL, 2);
  settle();
  if (!ObserveBackwards(footage, next_pass(), model)) return stopped;
  Adjust(footage, given, Loss::kCauchy, model);
  model.Prune(kTightPx, 3);

  KeepLargestPart(footage, model);
  DropPointsWithoutPosition(footage, model);
  settle();
  DropPointsWithoutPosition(footage, model);
  RECKON_RETURN_IF_ERROR(CheckSize(model));
  scan.poses = LocaliseFrames(footage, model, next_pass());
  if (scan.poses.empty()) return stopped;
  RefitPointsEvenly(model);
  TakeSensors(footage, scan);
  return scan;
}

}  // namespace reckon::scan
