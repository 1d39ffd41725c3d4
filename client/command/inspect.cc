#include <iostream>

#include "reckon/client/calibration/calibration.h"
#include "reckon/client/command/commands.h"
#include "reckon/client/command/description.h"
#include "reckon/client/command/track_setup.h"
#include "reckon/client/recordings/bags/bag_files.h"
#include "reckon/client/recordings/describe.h"
#include "reckon/client/recordings/layouts.h"
#include "reckon/core/base/field_error.h"
#include "reckon/proto/enum_label.h"

namespace reckon::command {
namespace {

absl::StatusOr<Description> DescribeCalibration(const InspectArguments& arguments) {
  const files::RecordingOptions& options = arguments.track.input;
  Description description{"calibration"};
  RECKON_ASSIGN_OR_RETURN(
      description.rig,
      files::ReadCalibration({arguments.paths.begin(), arguments.paths.end()},
                             {.rectified = options.rectified, .cameras = options.cameras},
                             &description.notices));
  if (options !=
      files::RecordingOptions{.rectified = options.rectified, .cameras = options.cameras})
    description.notices.emplace_back(
        "of the flags, only --rectified and --cameras apply to a calibration");
  return description;
}

// One that cannot be tracked is still described, if its layout was understood.
absl::StatusOr<Description> DescribeRecording(const InspectArguments& arguments) {
  TrackArguments track = arguments.track;
  track.recording = arguments.paths[0];
  files::Recording recording;
  const absl::Status status = files::ReadRecording(track.recording, track.input, recording);
  if (!status.ok() && recording.layout.empty()) return status;
  Description description{recording.layout, files::StreamsOf(recording), recording.rig,
                          recording.notices, recording.timestamps_ns.size()};
  const absl::StatusOr<v1::OpenSession> open =
      status.ok() ? SessionFor(recording, track, description.notices) : status;
  if (open.ok()) {
    description.pipeline = EnumLabel(open->pipeline());
    description.uses_imu = open->rig().has_imu() || open->pipeline() == v1::PIPELINE_MONO_INERTIAL;
  } else {
    description.refusal = std::string(open.status().message());
  }
  return description;
}

absl::StatusOr<Description> Describe(const InspectArguments& arguments) {
  const files::fs::path path = arguments.paths[0];
  if (arguments.paths.size() > 1) {
    if (files::fs::is_directory(path) || files::bags::IsBag(path))
      return files::FileError(path, "is a recording, and those are inspected one at a time");
    return DescribeCalibration(arguments);
  }
  if (files::fs::is_directory(path) || files::bags::IsBag(path) || files::IsBinary(path))
    return DescribeRecording(arguments);
  // Text is a calibration, or else tracked features.
  absl::StatusOr<Description> calibration = DescribeCalibration(arguments);
  if (calibration.ok()) return calibration;
  absl::StatusOr<Description> features = DescribeRecording(arguments);
  return features.ok() ? features : calibration;
}

}  // namespace

absl::Status Inspect(const InspectArguments& arguments) {
  RECKON_ASSIGN_OR_RETURN(const Description description, Describe(arguments));
  std::cout << (arguments.json ? DescriptionJson(description) : DescriptionText(description));
  return absl::OkStatus();
}

}  // namespace reckon::command
