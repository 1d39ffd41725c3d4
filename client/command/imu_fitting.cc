#include "reckon/client/command/imu_fitting.h"

#include <iostream>

#include "absl/strings/str_format.h"
#include "reckon/client/command/mono_pass.h"
#include "reckon/client/command/print_notices.h"
#include "reckon/client/recordings/imu/imu_alignment.h"
#include "reckon/core/base/field_error.h"
#include "reckon/proto/geometry_conversion.h"

namespace reckon::command {
namespace {

constexpr size_t kTurnsToFit = 600;
// How far apart a logger may start its camera and its IMU, and how far the stamps of one clock may
// be.
constexpr double kLongestStartDelayS = 30;
constexpr double kLongestLatencyS = 0.3;
// The share of the rates' variance that vision's noise may leave unexplained.
constexpr double kMaxRateMisfit = 0.1;
constexpr double kMaxRotationSigma = 1 * kDegree;

absl::StatusOr<std::vector<files::CameraTurn>> MeasureTurns(const client::Client& client,
                                                            const TrackArguments& arguments,
                                                            const files::Recording& recording,
                                                            const v1::OpenSession& open) {
  std::vector<files::CameraTurn> turns;
  std::optional<int64_t> measured_ns;
  RECKON_RETURN_IF_ERROR(RunMonoPass(
      client, arguments.uplink, recording, open,
      [&](const v1::Estimate& estimate, size_t /*index*/) {
        const bool is_measured = estimate.state() == v1::TRACKING_STATE_TRACKING ||
                                 estimate.state() == v1::TRACKING_STATE_ROTATION_ONLY;
        if (is_measured && measured_ns && estimate.has_motion()) {
          const Rigid step =
              ReadTransform(estimate.motion().previous_from_current()).value_or(Rigid());
          turns.push_back({*measured_ns, estimate.timestamp_ns(), LogRotation(step.rotation)});
        }
        measured_ns = is_measured ? std::optional(estimate.timestamp_ns()) : std::nullopt;
        return turns.size() < kTurnsToFit;
      }));
  return turns;
}

// Empty if it is sound.
std::string FaultOf(const files::ImuAlignment& alignment, bool needs_rotation) {
  if (alignment.misfit > kMaxRateMisfit) {
    return "the gyroscope does not follow the images' turns: the camera turns too little, the "
           "video "
           "is stabilised, or the rates are not in rad/s";
  }
  if (needs_rotation && alignment.rotation_sigma > kMaxRotationSigma)
    return "the camera does not turn clearly about two axes";
  return "";
}

void AnnounceAlignment(const files::ImuAlignment& alignment, bool has_rotation) {
  std::cerr << absl::StrFormat(
      "fitted to the motion: the IMU's clock is %.3f s ahead of the frames'\n",
      alignment.time_offset_s);
  if (!has_rotation) return;
  const Eigen::Quaterniond turn(alignment.camera_from_imu);
  std::cerr << absl::StrFormat(
      "fitted to the motion: camera_from_imu turns by qx %.4f, qy %.4f, qz %.4f, qw %.4f, +- %.2f "
      "deg\n",
      turn.x(), turn.y(), turn.z(), turn.w(), alignment.rotation_sigma / kDegree);
}

}  // namespace

absl::Status FitImuToMotion(const client::Client& client, const TrackArguments& arguments,
                            const files::Recording& recording, v1::OpenSession& open) {
  const bool needs_rotation = open.pipeline() == v1::PIPELINE_MONO_INERTIAL &&
                              !open.rig().has_imu() && !recording.imu.empty() && !arguments.no_imu;
  const bool needs_clock =
      open.rig().has_imu() && recording.imu_clock_is_guess && !recording.holds_flow;
  if (!needs_rotation && !needs_clock) return absl::OkStatus();
  RECKON_ASSIGN_OR_RETURN(const auto turns, MeasureTurns(client, arguments, recording, open));
  const files::ImuAlignment alignment = files::AlignImu(
      turns, recording.imu, recording.imu_clock_is_guess ? kLongestStartDelayS : kLongestLatencyS);
  if (const std::string fault = FaultOf(alignment, needs_rotation); !fault.empty()) {
    if (!needs_rotation) {
      PrintNotices({"the IMU's clock cannot be checked, since " + fault});
    } else if (arguments.pipeline.empty()) {
      open.set_pipeline(v1::PIPELINE_MONO);
      PrintNotices({"the IMU is not used, and the pipeline is mono, since " + fault});
    } else {
      return absl::FailedPreconditionError("no calibration places the IMU, and " + fault);
    }
    return absl::OkStatus();
  }
  v1::Imu& imu = *open.mutable_rig()->mutable_imu();
  imu.set_time_offset_ns(std::llround(1e9 * alignment.time_offset_s));
  if (needs_rotation)
    Write(Rigid{alignment.camera_from_imu, Vector3::Zero()}, *imu.mutable_camera_from_imu());
  AnnounceAlignment(alignment, needs_rotation);
  return absl::OkStatus();
}

}  // namespace reckon::command
