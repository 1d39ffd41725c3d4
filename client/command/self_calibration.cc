#include "reckon/client/command/self_calibration.h"

#include <cmath>
#include <iostream>
#include <numbers>
#include <optional>

#include "absl/strings/str_format.h"
#include "reckon/client/command/interrupts.h"
#include "reckon/client/command/progress.h"
#include "reckon/core/base/field_error.h"

namespace reckon::command {
namespace {

// A pass ends early with a focal length this sure, or with a settled lens after this many frames.
constexpr double kSureFocal = 0.021;
constexpr size_t kEnoughFrames = 900;
// Tracks that were chosen under a wrong lens lean towards it, so a pass that moves the lens by more
// than this is followed by another.
constexpr double kSmallChange = 0.03;
constexpr int kMaxPasses = 3;

constexpr char kAdvice[] =
    ". Give --fov DEGREES, the field of view across the image's width, or a calibration";

absl::StatusOr<v1::LensEstimate> RefineGuess(const client::Client& client,
                                             const client::UplinkOptions& uplink,
                                             const files::Recording& recording,
                                             const v1::OpenSession& wanted) {
  v1::OpenSession open;
  open.set_pipeline(v1::PIPELINE_MONO);
  open.set_label("reckon track");
  *open.mutable_rig()->add_cameras() = wanted.rig().cameras(0);
  if (!wanted.masks().empty()) *open.add_masks() = wanted.masks(0);
  open.mutable_rig()->set_camera_is_guess(true);
  RECKON_ASSIGN_OR_RETURN(const auto session, reckon::client::OpenWithUplink(client, open, uplink));
  Progress progress(recording.timestamps_ns.size());
  v1::LensEstimate lens;
  for (size_t index = 0; index < recording.timestamps_ns.size() && !Interrupted(); ++index) {
    // The tracking that follows reports each frame that is unreadable or refused.
    absl::StatusOr<v1::Frame> frame = recording.read_frame({index});
    if (!frame.ok()) continue;
    frame->set_timestamp_ns(recording.timestamps_ns[index]);
    const absl::StatusOr<v1::Estimate> estimate = session->Track(*std::move(frame));
    RECKON_RETURN_IF_ERROR(session->status());
    if (estimate.ok()) lens = estimate->lens();
    progress.Update(index + 1, "calibrating");
    if (lens.settled() &&
        (lens.focal_sigma() < kSureFocal * lens.camera().fx() || index >= kEnoughFrames))
      break;
  }
  RECKON_RETURN_IF_ERROR(session->Close().status());
  if (Interrupted()) return absl::CancelledError("interrupted");
  if (lens.has_camera()) return lens;
  return absl::FailedPreconditionError(
      std::string("there is no calibration, and the server found none") + kAdvice);
}

double FirstCoefficient(const v1::Camera& camera) {
  return camera.distortion().empty() ? 0 : camera.distortion(0);
}

void Announce(const v1::LensEstimate& lens) {
  const v1::Camera& camera = lens.camera();
  std::cerr << absl::StrFormat(
      "calibrated from the motion: focal length %.1f +- %.1f px (--fov %.1f), k1 %.3f +- %.3f\n"
      "to reuse it: --intrinsics %.1f,%.1f,%.1f,%.1f --distortion %.4f,%.4f,0,0\n",
      camera.fx(), lens.focal_sigma(),
      360 / std::numbers::pi * std::atan(0.5 * camera.width() / camera.fx()),
      FirstCoefficient(camera), lens.k1_sigma(), camera.fx(), camera.fy(), camera.cx(), camera.cy(),
      FirstCoefficient(camera), camera.distortion().empty() ? 0 : camera.distortion(1));
}

}  // namespace

absl::Status CalibrateFromMotion(const client::Client& client, const client::UplinkOptions& uplink,
                                 const files::Recording& recording, v1::OpenSession& open) {
  if (recording.holds_flow) {
    return absl::FailedPreconditionError(
        std::string("there is no calibration, and flow does not reveal one") + kAdvice);
  }
  v1::Camera& camera = *open.mutable_rig()->mutable_cameras(0);
  v1::LensEstimate lens;
  std::optional<v1::LensEstimate> before;
  double change = HUGE_VAL;
  for (int pass = 0; pass < kMaxPasses && change > kSmallChange; ++pass) {
    if (pass > 0) before = lens;
    RECKON_ASSIGN_OR_RETURN(lens, RefineGuess(client, uplink, recording, open));
    change = std::hypot(std::log(lens.camera().fx() / camera.fx()),
                        FirstCoefficient(lens.camera()) - FirstCoefficient(camera));
    camera = lens.camera();
  }
  // A pass tends to confirm the lens that it was given, so the one that found it must be sure too.
  if (before && !before->settled()) lens = *before;
  if (!lens.settled()) {
    return absl::FailedPreconditionError(
        absl::StrFormat("there is no calibration, and the motion does not reveal the lens, which "
                        "takes clear turns: the focal "
                        "length is known only to %.0f%%, and k1 to %.2f%s",
                        100 * lens.focal_sigma() / lens.camera().fx(), lens.k1_sigma(), kAdvice));
  }
  open.mutable_rig()->clear_camera_is_guess();
  Announce(lens);
  return absl::OkStatus();
}

}  // namespace reckon::command
