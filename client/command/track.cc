#include "absl/strings/str_cat.h"
#include "reckon/client/command/connection.h"
#include "reckon/client/command/imu_fitting.h"
#include "reckon/client/command/interrupts.h"
#include "reckon/client/command/print_notices.h"
#include "reckon/client/command/self_calibration.h"
#include "reckon/client/command/stream_recording.h"
#include "reckon/client/command/tracking.h"
#include "reckon/core/base/field_error.h"

namespace reckon::command {

absl::Status Track(const TrackArguments& arguments) {
  if (const auto source = live::LiveSourceNamed(arguments.recording))
    return TrackLive(*source, arguments);
  if (arguments.live || !(arguments.camera_size + arguments.camera_format).empty())
    PrintNotices({"--live, --camera-size and --camera-format are not used with a recording"});
  RECKON_ASSIGN_OR_RETURN(const files::Recording recording,
                          files::OpenRecording(arguments.recording, arguments.input));
  const size_t count = recording.timestamps_ns.size();
  RECKON_ASSIGN_OR_RETURN(v1::OpenSession open,
                          PlanSession(recording, absl::StrCat(count, " frames"), arguments));
  RECKON_ASSIGN_OR_RETURN(const auto connection, Connection::Open(arguments.server));
  CatchInterrupts();
  RunMaps maps(connection->client(), arguments);
  RECKON_RETURN_IF_ERROR(maps.Provide(open));
  if (open.rig().camera_is_guess())
    RECKON_RETURN_IF_ERROR(
        CalibrateFromMotion(connection->client(), arguments.uplink, recording, open));
  RECKON_RETURN_IF_ERROR(FitImuToMotion(connection->client(), arguments, recording, open));
  return RunSession(connection->client(), open, arguments, count, maps, recording.truth,
                    [&](client::TrackSession& session, RunWriter& writer) {
                      return StreamRecording(recording, open, arguments, session,
                                             [&](absl::StatusOr<v1::Frame> frame) {
                                               return writer.Add(session, std::move(frame));
                                             });
                    });
}

}  // namespace reckon::command
