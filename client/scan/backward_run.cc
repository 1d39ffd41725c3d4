#include "reckon/client/scan/backward_run.h"

#include "reckon/client/recordings/image_file.h"
#include "reckon/client/scan/odometry_log.h"
#include "reckon/core/base/field_error.h"
#include "reckon/proto/camera_conversion.h"

namespace reckon::scan {

absl::StatusOr<std::vector<OdometryFrame>> TrackBackwards(const client::Client& client,
                                                          const Footage& footage,
                                                          const OnProgress& progress) {
  v1::OpenSession open;
  open.set_label("reckon scan, backwards");
  open.set_pipeline(v1::PIPELINE_MONO);
  WriteCamera(footage.camera.intrinsics(), *open.mutable_rig()->add_cameras());
  if (!footage.mask.empty()) *open.add_masks() = files::RawImageOf(footage.mask);
  RECKON_ASSIGN_OR_RETURN(const auto session, client.Open(open));
  std::vector<OdometryFrame> frames;
  for (int i = static_cast<int>(footage.frames.size()) - 1; i >= 0; --i) {
    if (!progress(1.0 * frames.size() / footage.frames.size()))
      return absl::CancelledError("interrupted");
    v1::Frame frame;
    frame.set_timestamp_ns(footage.frames.back().timestamp_ns - footage.frames[i].timestamp_ns);
    *frame.add_images() = files::RawImageOf(footage.image_of(i));
    frame.mutable_outputs()->set_landmarks(true);
    // The forward run has named the frames that the server refuses.
    const absl::StatusOr<v1::Estimate> estimate = session->Track(frame);
    RECKON_RETURN_IF_ERROR(session->status());
    frames.push_back(estimate.ok() ? FrameOf(*estimate, 1, frames) : OdometryFrame());
  }
  RECKON_RETURN_IF_ERROR(session->Close().status());
  std::ranges::reverse(frames);
  return frames;
}

}  // namespace reckon::scan
