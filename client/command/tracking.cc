#include "reckon/client/command/tracking.h"

#include <unistd.h>

#include <iostream>

#include "absl/strings/str_format.h"
#include "reckon/client/command/interrupts.h"
#include "reckon/client/command/output_check.h"
#include "reckon/client/command/print_notices.h"
#include "reckon/client/command/ros_setup.h"
#include "reckon/client/command/track_setup.h"
#include "reckon/client/command/watch.h"
#include "reckon/client/watch/page_server.h"
#include "reckon/core/base/field_error.h"
#include "reckon/proto/enum_label.h"

namespace reckon::command {

void AnnounceChoice(const files::Recording& recording, const std::string& extent,
                    const TrackArguments& arguments, const v1::OpenSession& open) {
  std::cerr << absl::StrFormat("%s: %s, %s; pipeline %s%s%s\n", arguments.recording,
                               recording.layout, extent, EnumLabel(open.pipeline()),
                               open.rig().has_imu() ? " with the IMU" : "",
                               !open.rig().has_wheels() ? ""
                               : open.rig().has_imu()   ? " and the wheels"
                                                        : " with the wheels");
  for (const files::Stream& topic : recording.topics) {
    if (!topic.use.empty()) std::cerr << "  " << topic.use << ": " << topic.name << "\n";
  }
}

absl::StatusOr<v1::OpenSession> PlanSession(const files::Recording& recording,
                                            const std::string& extent,
                                            const TrackArguments& arguments) {
  if ((recording.holds_flow || recording.holds_features) &&
      arguments.uplink != client::UplinkOptions())
    return files::FileError(arguments.recording,
                            "holds no images for --shrink or --jpeg-quality, or for --codec");
  files::Notices notices = recording.notices;
  absl::StatusOr<v1::OpenSession> open = SessionFor(recording, arguments, notices);
  if (open.ok() && !arguments.mcap.empty()) {
    EnsureBase(arguments, *open->mutable_rig(), notices);
    if (open->pipeline() == v1::PIPELINE_MONO && !open->rig().has_wheels())
      notices.emplace_back("--mcap gets only diagnostics, since the mono pipeline has no metres");
  }
  if (open.ok()) AnnounceChoice(recording, extent, arguments, *open);
  // Before a refusal too, which they may explain.
  PrintNotices(notices);
  RECKON_RETURN_IF_ERROR(open.status());
  RECKON_RETURN_IF_ERROR(CheckOutputs(arguments, open->pipeline() == v1::PIPELINE_FLOW,
                                      recording.sources, recording.truth_paths));
  return open;
}

absl::Status RunSession(const client::Client& client, const v1::OpenSession& open,
                        const TrackArguments& arguments, std::optional<size_t> frame_count,
                        RunMaps& maps, const files::Trajectory& truth,
                        absl::FunctionRef<absl::Status(client::TrackSession&, RunWriter&)> stream) {
  std::optional<ros::RobotFrames::SavedMap> saved_map;
  if (!arguments.mcap.empty()) {
    RECKON_ASSIGN_OR_RETURN(saved_map, DescribeSavedMap(client, open, arguments));
  }
  RECKON_ASSIGN_OR_RETURN(const auto session,
                          client::OpenWithUplink(client, open, arguments.uplink));
  std::unique_ptr<watch::PageServer> page;
  if (arguments.watch) {
    RECKON_ASSIGN_OR_RETURN(page, watch::PageServer::Start(client, session->id(), 0));
    std::cerr << "watch it at " << page->url() << "\n";
    OpenInBrowser(page->url());
  }
  RunWriter writer(arguments, open, frame_count);
  if (!arguments.mcap.empty()) writer.StartMcap(open.rig(), saved_map);
  const absl::Status streamed = stream(*session, writer);
  absl::Status status = writer.Finish(streamed, *session, maps, truth);
  // A recording may be over before the browser has started.
  if (page && !Interrupted() && isatty(STDERR_FILENO) != 0) {
    std::cerr << "the page stays until Ctrl-C" << std::endl;
    AwaitInterrupt();
  }
  return status;
}

bool MayForwardH264(const TrackArguments& arguments) {
  return arguments.uplink == client::UplinkOptions{.codec = client::Codec::kH264} &&
         arguments.report.empty() && !arguments.raw && !arguments.input.side_by_side;
}

}  // namespace reckon::command
