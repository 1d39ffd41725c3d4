#include "reckon/core/legacy/format1.h"

#include "reckon/core/vision/flow_image.h"

namespace reckon::legacy {
namespace {

// As format 2's release began a session: the uncertainty of a stereo rig's rotation, and the
// distance of a road's scenery in heights of the camera.
constexpr double kRigSigmaPx = 3;
constexpr double kTypicalHeights = 10;

bool CompleteFlow(const Rig& rig, const Common& common, Flow& flow) {
  // It had no landmarks. The next frame starts them at the flow's depths.
  flow.starts_tracks = !common.motion.empty();
  flow.mapper.mean_inverse_distance =
      rig.camera_height_m ? 1 / (kTypicalHeights * *rig.camera_height_m) : 1;

  // It reduced its images less.
  GrayImage& image = flow.reduced_image;
  if (image.empty()) return true;
  const Camera& camera = rig.cameras[0];
  const auto [width, height] = FlowImageSize(camera.width(), camera.height());
  if (image.width() < width || image.width() > camera.width() || image.height() < height ||
      image.height() > camera.height())
    return false;
  image = ReduceForFlow(image, {width, height});
  return true;
}

}  // namespace

bool CompleteFormat1(const Session& session, Checkpoint& checkpoint) {
  switch (session.kind) {
    case PipelineKind::kStereo: {
      const double sigma = kRigSigmaPx * (1 / session.rig.cameras[1].focal_length());
      checkpoint.stereo.refiner.covariance = sigma * sigma * Matrix3::Identity();
      return true;
    }
    case PipelineKind::kMono:
    case PipelineKind::kVehicle:
      return true;
    case PipelineKind::kFlow:
      return CompleteFlow(session.rig, checkpoint.common, checkpoint.flow);
    default:
      // The other pipelines came with format 2.
      return false;
  }
}

}  // namespace reckon::legacy
