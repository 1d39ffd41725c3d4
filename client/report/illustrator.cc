#include "reckon/client/report/illustrator.h"

#include "absl/strings/str_format.h"
#include "reckon/client/report/pictures.h"
#include "reckon/proto/geometry_conversion.h"

namespace reckon::report {
namespace {

constexpr size_t kMaxSamples = 24;
constexpr size_t kMaxLandmarkFrames = 200;
// Beyond this many times a frame's median distance, a landmark is more a direction than a place.
constexpr double kFarthestDrawn = 3;

}  // namespace

void KeepLandmarks(const v1::Estimate& estimate, TrackRun& run) {
  const Vector3 camera = ReadVector(estimate.world_from_camera().translation());
  const auto distance = [&](const v1::Landmark& landmark) {
    return (ReadVector(landmark.position()) - camera).norm();
  };
  std::vector<double> distances;
  for (const v1::Landmark& landmark : estimate.landmarks()) {
    if (landmark.has_position()) distances.push_back(distance(landmark));
  }
  const double farthest = kFarthestDrawn * Percentile(distances, 0.5);
  for (const v1::Landmark& landmark : estimate.landmarks()) {
    if (!landmark.has_position() || distance(landmark) > farthest) continue;
    run.landmarks[{estimate.epoch(), landmark.id()}] = {estimate.timestamp_ns(),
                                                        ReadVector(landmark.position())};
  }
}

Illustrator::Illustrator(const v1::Rig& rig, size_t frame_count)
    : cameras_(rig.cameras().begin(), rig.cameras().end()),
      frame_count_(frame_count),
      // A sample has a picture for each camera that tracks.
      sample_spacing_(std::max<size_t>(
          2, (frame_count * std::max<size_t>(1, cameras_.size() / 2) + kMaxSamples - 1) /
                 kMaxSamples)),
      landmark_spacing_(1 + frame_count / kMaxLandmarkFrames) {}

void Illustrator::Double(TrackRun& run) {
  frame_count_ *= 2;
  sample_spacing_ *= 2;
  landmark_spacing_ = 1 + frame_count_ / kMaxLandmarkFrames;
  std::map<int64_t, size_t> numbers;
  for (const TrackRun::Picture& picture : run.pictures)
    numbers.try_emplace(picture.timestamp_ns, numbers.size());
  std::erase_if(run.pictures, [&](const TrackRun::Picture& picture) {
    return numbers[picture.timestamp_ns] % 2 == 1;
  });
}

void Illustrator::Ask(size_t index, v1::Outputs& outputs) const {
  // A sample shows each landmark's way since the frame before.
  if (IsSample(index) || IsSample(index + 1) || index % landmark_spacing_ == 0)
    outputs.set_landmarks(true);
  if (!IsSample(index)) return;
  outputs.set_depth(true);
  outputs.set_rigidness(true);
}

void Illustrator::Add(size_t index, const v1::Frame& frame, const v1::Estimate& before,
                      const v1::Estimate& estimate, TrackRun& run) const {
  KeepLandmarks(estimate, run);
  if (!IsSample(index)) return;
  const auto add = [&](std::string caption, std::string bytes) {
    run.pictures.push_back({std::move(caption), std::move(bytes), estimate.timestamp_ns()});
  };
  for (int camera = 0; camera < std::ssize(cameras_); ++camera) {
    const auto tracks = std::ranges::count(estimate.landmarks(), camera, &v1::Landmark::camera);
    if (tracks == 0 && (camera > 0 || frame.images().empty())) continue;
    add(absl::StrFormat("Frame %d%s: %d tracks", index,
                        tracks < estimate.landmarks_size() || camera > 0
                            ? absl::StrFormat(", camera %d", camera + 1)
                            : "",
                        estimate.landmarks().empty() ? estimate.tracks().inliers() : tracks),
        TracksPicture(frame, camera, cameras_[camera], before, estimate));
  }
  if (const std::optional<MeasuredDepth> depth = MeasuredDepthPicture(frame.depth())) {
    add(absl::StrFormat("Depth of frame %d: near is red; median %.3g m, %.0f%% known", index,
                        depth->median_m, 100 * depth->known_share),
        depth->picture);
  }
  if (!estimate.has_rigidness()) return;
  add(absl::StrFormat("Depth of frame %d: near is red", index - 1), DepthPicture(estimate.depth()));
  add(absl::StrFormat("Rigidness of frame %d: static is white", index - 1),
      RigidnessPicture(estimate.rigidness()));
}

}  // namespace reckon::report
