#include "reckon/client/command/mono_pass.h"

#include "reckon/client/command/interrupts.h"
#include "reckon/client/command/progress.h"
#include "reckon/core/base/field_error.h"

namespace reckon::command {

absl::Status RunMonoPass(const client::Client& client, const client::UplinkOptions& uplink,
                         const files::Recording& recording, const v1::OpenSession& wanted,
                         absl::FunctionRef<bool(const v1::Estimate&, size_t)> take) {
  v1::OpenSession open;
  open.set_pipeline(v1::PIPELINE_MONO);
  open.set_label("reckon track");
  *open.mutable_rig()->add_cameras() = wanted.rig().cameras(0);
  if (!wanted.masks().empty()) *open.add_masks() = wanted.masks(0);
  open.mutable_rig()->set_camera_is_guess(wanted.rig().camera_is_guess());
  RECKON_ASSIGN_OR_RETURN(const auto session, reckon::client::OpenWithUplink(client, open, uplink));
  Progress progress(recording.timestamps_ns.size());
  for (size_t index = 0; index < recording.timestamps_ns.size() && !Interrupted(); ++index) {
    // The tracking that follows reports each frame that is unreadable or refused.
    absl::StatusOr<v1::Frame> frame = recording.read_frame({index});
    if (!frame.ok()) continue;
    frame->set_timestamp_ns(recording.timestamps_ns[index]);
    const absl::StatusOr<v1::Estimate> estimate = session->Track(*std::move(frame));
    RECKON_RETURN_IF_ERROR(session->status());
    progress.Update(index + 1, "calibrating");
    if (estimate.ok() && !take(*estimate, index)) break;
  }
  RECKON_RETURN_IF_ERROR(session->Close().status());
  return Interrupted() ? absl::CancelledError("interrupted") : absl::OkStatus();
}

}  // namespace reckon::command
