#include "reckon/client/scan/odometry_log.h"

#include <opencv2/imgproc.hpp>

#include "reckon/client/raw_pixels.h"
#include "reckon/client/report/verdict.h"
#include "reckon/core/base/median.h"
#include "reckon/core/base/opencv_view.h"
#include "reckon/core/scan/lens.h"
#include "reckon/core/vision/halving.h"
#include "reckon/proto/geometry_conversion.h"

namespace reckon::scan {
namespace {

Camera ShrunkCamera(const Camera& camera, int shrink) {
  return Resized(camera, 1.0 / shrink, (camera.width() + shrink - 1) / shrink,
                 (camera.height() + shrink - 1) / shrink)
      .value_or(camera);
}

double SharpnessOf(const GrayImage& image) {
  cv::Mat curvature;
  cv::Laplacian(AsMat(image), curvature, CV_16S);
  return cv::norm(curvature) / std::sqrt(static_cast<double>(image.size()));
}

}  // namespace

OdometryFrame FrameOf(const v1::Estimate& estimate, int shrink,
                      std::span<const OdometryFrame> earlier) {
  OdometryFrame frame{estimate.timestamp_ns(),
                      report::QualityOf(estimate) != report::PoseQuality::kUnmeasured,
                      estimate.epoch(), estimate.metric_scale(),
                      ReadTransform(estimate.world_from_camera()).value_or(Rigid())};
  if (estimate.inertial().has_gravity()) {
    frame.down = frame.world_from_camera.rotation.transpose() *
                 ReadVector(estimate.inertial().gravity()).normalized();
  }
  std::vector<double> known;
  for (const v1::Landmark& landmark : estimate.landmarks()) {
    if (landmark.camera() != 0) continue;
    OdometryFrame::Track& track = frame.tracks.emplace_back(landmark.id());
    track.pixel = Eigen::Vector2f(landmark.x(), landmark.y()) / static_cast<float>(shrink);
    const double distance =
        (ReadVector(landmark.position()) - frame.world_from_camera.translation).norm();
    if (landmark.has_position() && distance > 0)
      track.inverse_distance = static_cast<float>(known.emplace_back(1 / distance));
  }
  std::ranges::sort(frame.tracks, {}, &OdometryFrame::Track::id);
  if (!known.empty()) {
    frame.inverse_distance = RoughMedian(known);
  } else if (!earlier.empty()) {
    frame.inverse_distance = earlier.back().inverse_distance;
  }
  return frame;
}

OdometryLog::OdometryLog(const Camera& camera, const GrayImage& mask)
    : shrink_(ShrinkToMegapixel(camera.width(), camera.height())),
      footage_{ShrunkCamera(camera, shrink_)} {
  footage_.image_of = [this](int index) { return spool_.Read(index); };
  if (mask.empty()) return;
  footage_.mask.Resize(footage_.camera.width(), footage_.camera.height());
  const cv::Mat shrunk = AsMat(footage_.mask);
  cv::resize(AsMat(mask), shrunk, shrunk.size(), 0, 0, cv::INTER_NEAREST);
}

// About the last frame's position, as `length_factor` asks.
void OdometryLog::ScaleEpoch(uint32_t epoch, double factor) {
  if (footage_.frames.empty()) return;
  const Vector3 centre = footage_.frames.back().world_from_camera.translation;
  for (OdometryFrame& frame : footage_.frames) {
    if (frame.epoch != epoch) continue;
    Vector3& position = frame.world_from_camera.translation;
    position = centre + factor * (position - centre);
    frame.inverse_distance /= factor;
    for (OdometryFrame::Track& track : frame.tracks)
      track.inverse_distance /= static_cast<float>(factor);
  }
}

absl::Status OdometryLog::Add(v1::Estimate estimate, const v1::RawImage& image) {
  if (image.data().empty()) return Skip(estimate.timestamp_ns());
  if (estimate.has_length_factor()) ScaleEpoch(estimate.epoch(), estimate.length_factor());
  Pixels pixels = client::PixelsOf(image);
  window_ = FollowLevels(window_, {&pixels, 1});
  const GrayImage shrunk = Halved(ToEightBits(std::move(pixels), window_), shrink_);
  footage_.frames.emplace_back(FrameOf(estimate, shrink_, footage_.frames)).sharpness =
      SharpnessOf(shrunk);
  for (const v1::Warning& warning : estimate.warnings())
    run_.CountWarning(warning, footage_.frames.size() - 1);
  estimate.clear_landmarks();
  // A copy, since clearing frees nothing.
  run_.frames.push_back({estimate});
  return spool_.Add(shrunk);
}

absl::Status OdometryLog::Skip(int64_t timestamp_ns) {
  OdometryFrame frame = footage_.frames.empty() ? OdometryFrame() : footage_.frames.back();
  frame.timestamp_ns = timestamp_ns;
  frame.is_measured = false;
  frame.sharpness = 0;
  footage_.frames.push_back(std::move(frame));
  ++run_.left_out_frames;
  return spool_.Add({});
}

}  // namespace reckon::scan
