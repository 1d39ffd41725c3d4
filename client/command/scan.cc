#include <iostream>

#include "absl/strings/str_cat.h"
#include "reckon/client/command/connection.h"
#include "reckon/client/command/description.h"
#include "reckon/client/command/imu_fitting.h"
#include "reckon/client/command/interrupts.h"
#include "reckon/client/command/progress.h"
#include "reckon/client/command/self_calibration.h"
#include "reckon/client/command/stream_recording.h"
#include "reckon/client/command/track_setup.h"
#include "reckon/client/command/tracking.h"
#include "reckon/client/raw_pixels.h"
#include "reckon/client/recordings/image_file.h"
#include "reckon/client/scan/backward_run.h"
#include "reckon/client/scan/presentation.h"
#include "reckon/client/scan/scan_report.h"
#include "reckon/core/base/field_error.h"
#include "reckon/proto/camera_conversion.h"
#include "reckon/proto/enum_label.h"
#include "reckon/proto/geometry_conversion.h"

namespace reckon::command {
namespace {

// A bar for one stage, which Ctrl-C stops.
scan::OnProgress ProgressOf(const char* stage) {
  constexpr size_t kSteps = 100;
  return [stage, bar = std::make_shared<Progress>(kSteps)](double share) {
    bar->Update(static_cast<size_t>(share * kSteps), stage);
    return !Interrupted();
  };
}

absl::StatusOr<GrayImage> FirstMaskOf(const TrackArguments& arguments) {
  if (arguments.masks.empty()) return GrayImage();
  RECKON_ASSIGN_OR_RETURN(const v1::Image mask,
                          files::ReadImage(arguments.masks[0], {.decode = true}));
  return ToEightBits(client::PixelsOf(mask.raw()), WindowOfBits(1));
}

absl::Status RunOdometry(const client::Client& client, const files::Recording& recording,
                         const v1::OpenSession& open, const TrackArguments& arguments,
                         scan::OdometryLog& log) {
  RECKON_ASSIGN_OR_RETURN(const auto session, client.Open(open));
  Progress progress(recording.timestamps_ns.size());
  const auto track = [&](absl::StatusOr<v1::Frame> frame) -> absl::Status {
    if (Interrupted()) return absl::CancelledError("interrupted");
    const size_t index = log.footage().frames.size();
    if (frame.ok()) frame->mutable_outputs()->set_landmarks(true);
    absl::StatusOr<v1::Estimate> estimate = frame.ok() ? session->Track(*frame) : frame.status();
    RECKON_RETURN_IF_ERROR(session->status());
    SayRefusedSamples(*session, progress);
    progress.Update(index + 1, "tracking");
    if (estimate.ok()) return log.Add(*std::move(estimate), frame->images(0).raw());
    progress.Say(absl::StrCat("frame ", index, " skipped: ", estimate.status().message()));
    return log.Skip(recording.timestamps_ns[index]);
  };
  RECKON_RETURN_IF_ERROR(StreamRecording(recording, open, arguments, *session, track));
  return session->Close().status();
}

absl::Status WriteScan(const files::Recording& recording, const v1::OpenSession& open,
                       const ScanArguments& arguments, const Camera& camera,
                       const scan::OdometryLog& log, scan::Scan made) {
  const report::Verdict verdict = scan::VerdictOn(log, made);
  if (verdict.grade == report::Grade::kUnreliable)
    return absl::FailedPreconditionError("nothing is written\n" + report::Summary(verdict));
  const std::string vertical_source =
      scan::StandUpright(log.footage(), BaseFromCamera(open.rig()), made);
  RECKON_RETURN_IF_ERROR(scan::Enlarge(log.shrink(), camera, made.model));
  RECKON_ASSIGN_OR_RETURN(
      const scan::FolderContent content,
      scan::WriteFolder(arguments.out, recording, RequestFor(0, open, arguments.track), made.model,
                        scan::TrajectoryOf(log.footage(), made), ProgressOf("writing")));
  const std::string summary = scan::Summary(made, vertical_source, content);
  std::cout << summary << report::Summary(verdict);
  report::TrackRun run = log.run();
  run.recording = arguments.track.recording;
  run.pipeline = "scan";
  run.setup = "pipeline " + EnumLabel(open.pipeline()) + "\n" + RigText(open.rig());
  return files::WriteBytes(files::fs::path(arguments.out) / scan::kReportName,
                           scan::ReportPage(std::move(run), log.footage(), made, verdict, summary));
}

}  // namespace

absl::Status Scan(const ScanArguments& arguments) {
  TrackArguments track = arguments.track;
  // The scan needs the pixels too.
  track.raw = true;
  // It closes the loops itself.
  track.places = false;
  if (live::LiveSourceNamed(track.recording))
    return absl::InvalidArgumentError("a scan needs a whole recording, not a live source");
  RECKON_ASSIGN_OR_RETURN(const files::Recording recording,
                          files::OpenRecording(track.recording, track.input));
  if (recording.holds_flow || recording.holds_features)
    return files::FileError(track.recording, "holds no images, which a scan is made of");
  RECKON_ASSIGN_OR_RETURN(
      v1::OpenSession open,
      PlanSession(recording, absl::StrCat(recording.timestamps_ns.size(), " frames"), track));
  open.set_label("reckon scan");
  RECKON_RETURN_IF_ERROR(scan::PrepareFolder(arguments.out));
  RECKON_ASSIGN_OR_RETURN(const auto connection, Connection::Open(track.server));
  CatchInterrupts();
  if (open.rig().camera_is_guess())
    RECKON_RETURN_IF_ERROR(CalibrateFromMotion(connection->client(), {}, recording, open));
  RECKON_RETURN_IF_ERROR(FitImuToMotion(connection->client(), track, recording, open));

  RECKON_ASSIGN_OR_RETURN(const Camera camera, ReadCamera(open.rig().cameras(0)));
  RECKON_ASSIGN_OR_RETURN(const GrayImage mask, FirstMaskOf(track));
  scan::OdometryLog log(camera, mask);
  RECKON_RETURN_IF_ERROR(RunOdometry(connection->client(), recording, open, track, log));
  if (!std::ranges::any_of(log.footage().frames, &scan::OdometryFrame::metric)) {
    RECKON_ASSIGN_OR_RETURN(const auto backward,
                            scan::TrackBackwards(connection->client(), log.footage(),
                                                 ProgressOf("tracking backwards")));
    log.SpliceIn(backward);
  }
  RECKON_ASSIGN_OR_RETURN(scan::Scan made, scan::MakeScan(log.footage(), ProgressOf("adjusting")));
  return WriteScan(recording, open, arguments, camera, log, std::move(made));
}

}  // namespace reckon::command
