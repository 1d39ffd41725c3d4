#include "reckon/client/command/self_calibration.h"

#include <cmath>
#include <iostream>
#include <numbers>
#include <span>

#include "absl/strings/str_format.h"
#include "reckon/client/command/mono_pass.h"
#include "reckon/client/command/print_notices.h"
#include "reckon/core/base/field_error.h"

namespace reckon::command {
namespace {

// A pass ends early with a focal length this sure, or with a settled lens after this many frames.
constexpr double kSureFocal = 0.021;
constexpr size_t kEnoughFrames = 900;
// Tracks that were chosen under a wrong lens lean towards it, so a pass that moves the lens by more
// than this is followed by another.
constexpr double kSmallChange = 0.03;
constexpr size_t kMaxPasses = 3;
// A user would guess worse than a lens that is known this well: as a share of the focal length, and
// in k1.
constexpr double kUsableFocal = 0.065;
constexpr double kUsableDistortion = 0.1;
// Where turns and steps are confounded, so are the focal length and k1, beyond what their sigmas
// say.
constexpr double kMaxUncertainShare = 0.1;

constexpr char kAdvice[] =
    ". Give --fov DEGREES, the field of view across the image's width, or a calibration";

struct LensPass {
  v1::LensEstimate lens;
  // Of its frames.
  double uncertain_share = 0;

  double focal_share() const { return lens.focal_sigma() / lens.camera().fx(); }
  bool is_usable() const {
    return lens.settled() || (focal_share() < kUsableFocal && lens.k1_sigma() < kUsableDistortion &&
                              uncertain_share < kMaxUncertainShare);
  }
};

absl::StatusOr<LensPass> RefineGuess(const client::Client& client,
                                     const client::UplinkOptions& uplink,
                                     const files::Recording& recording,
                                     const v1::OpenSession& wanted) {
  v1::LensEstimate lens;
  double frames = 0;
  double uncertain = 0;
  const auto take = [&](const v1::Estimate& estimate, size_t index) {
    lens = estimate.lens();
    ++frames;
    for (const v1::Warning& warning : estimate.warnings())
      uncertain += warning.code() == v1::WARNING_CODE_POSE_UNCERTAIN ? 1 : 0;
    return !lens.settled() ||
           (lens.focal_sigma() >= kSureFocal * lens.camera().fx() && index < kEnoughFrames);
  };
  RECKON_RETURN_IF_ERROR(RunMonoPass(client, uplink, recording, wanted, take));
  if (lens.has_camera()) return LensPass{lens, uncertain / frames};
  return absl::FailedPreconditionError(
      std::string("there is no calibration, and the server found none") + kAdvice);
}

double FirstCoefficient(const v1::Camera& camera) {
  return camera.distortion().empty() ? 0 : camera.distortion(0);
}

absl::Status NotRevealed(const std::string& cause) {
  return absl::FailedPreconditionError(
      "there is no calibration, and the motion does not reveal the lens, which takes clear "
      "turns and steps to the side: " +
      cause + kAdvice);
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
  std::vector<LensPass> passes;
  bool has_converged = false;
  // A pass tends to confirm the lens that it was given, so the one that found it must be sure too.
  const auto witnesses = [&] { return std::span(passes).last(std::min<size_t>(passes.size(), 2)); };
  while (passes.size() < kMaxPasses) {
    RECKON_ASSIGN_OR_RETURN(passes.emplace_back(), RefineGuess(client, uplink, recording, open));
    const v1::Camera& found = passes.back().lens.camera();
    const double change = std::hypot(std::log(found.fx() / camera.fx()),
                                     FirstCoefficient(found) - FirstCoefficient(camera));
    has_converged =
        change <= std::max(kSmallChange, passes.size() > 1 ? passes.back().focal_share() : 0);
    camera = found;
    const bool lacks_a_witness = passes.back().is_usable() && !witnesses().front().is_usable();
    if (has_converged && !lacks_a_witness) break;
  }
  double rough_share = 0;
  for (const LensPass& pass : witnesses()) {
    if (!pass.is_usable()) {
      return NotRevealed(absl::StrFormat(
          "the focal length is known only to %.0f%% and k1 to %.2f, and %.0f%% of the poses are "
          "uncertain",
          100 * pass.focal_share(), pass.lens.k1_sigma(), 100 * pass.uncertain_share));
    }
    if (!pass.lens.settled()) rough_share = std::max(rough_share, pass.focal_share());
  }
  if (rough_share > 0 && !has_converged) return NotRevealed("each pass finds another focal length");
  open.mutable_rig()->clear_camera_is_guess();
  Announce(passes.back().lens);
  if (rough_share > 0) {
    PrintNotices(
        {absl::StrFormat("the motion shows the focal length only to %.0f%%, and turns may be off "
                         "by as much; --fov or a calibration would do better",
                         100 * rough_share)});
  }
  return absl::OkStatus();
}

}  // namespace reckon::command
