#include "reckon/client/command/track_setup.h"

#include <google/protobuf/io/tokenizer.h>
#include <google/protobuf/text_format.h>

#include "absl/strings/ascii.h"
#include "absl/strings/str_replace.h"
#include "reckon/client/recordings/image_file.h"
#include "reckon/core/base/field_error.h"
#include "reckon/proto/enum_label.h"

namespace reckon::command {
namespace {

struct LastError : google::protobuf::io::ErrorCollector {
  void AddError(int /*line*/, int /*column*/, const std::string& text) override { message = text; }
  std::string message;
};

v1::Pipeline ChoosePipeline(const files::Recording& recording, const TrackArguments& arguments) {
  v1::Pipeline named = v1::PIPELINE_UNSPECIFIED;
  if (v1::Pipeline_Parse("PIPELINE_" + absl::AsciiStrToUpper(arguments.pipeline), &named))
    return named;
  if (recording.holds_flow) return v1::PIPELINE_FLOW;
  if (recording.cameras == 2 && recording.rig.cameras_size() == 2) return v1::PIPELINE_STEREO;
  return arguments.camera_height_m ? v1::PIPELINE_VEHICLE : v1::PIPELINE_MONO;
}

absl::Status SetOption(const std::string& assignment, v1::OpenSession& open) {
  std::string text = absl::StrReplaceAll(assignment, {{"=", ": "}});
  if (!text.starts_with("seed:")) text = EnumLabel(open.pipeline()) + " {" + text + "}";
  google::protobuf::TextFormat::Parser parser;
  LastError error;
  parser.RecordErrorsTo(&error);
  if (parser.MergeFromString(text, open.mutable_options())) return absl::OkStatus();
  return absl::InvalidArgumentError("--option " + assignment + ": " + error.message);
}

}  // namespace

absl::StatusOr<v1::OpenSession> SessionFor(const files::Recording& recording,
                                           const TrackArguments& arguments) {
  v1::OpenSession open;
  open.set_pipeline(ChoosePipeline(recording, arguments));
  v1::Rig& rig = *open.mutable_rig() = recording.rig;
  if (open.pipeline() == v1::PIPELINE_STEREO) {
    if (recording.cameras < 2)
      return files::FileError(arguments.recording, "has one camera, and stereo needs two");
  } else {
    while (rig.cameras_size() > 1) rig.mutable_cameras()->RemoveLast();
    rig.clear_cam2_from_cam1();
  }
  const bool uses_imu =
      open.pipeline() == v1::PIPELINE_STEREO || open.pipeline() == v1::PIPELINE_MONO;
  if (arguments.no_imu || !uses_imu || recording.imu.empty()) rig.clear_imu();
  if (arguments.camera_height_m) rig.set_camera_height_m(*arguments.camera_height_m);
  for (const std::string& mask : arguments.masks) {
    RECKON_ASSIGN_OR_RETURN(*open.add_masks(), files::ReadImage(mask, false));
  }
  while (open.masks_size() < rig.cameras_size()) open.add_masks();
  for (const std::string& option : arguments.options)
    RECKON_RETURN_IF_ERROR(SetOption(option, open));
  open.set_label("reckon track");
  return open;
}

}  // namespace reckon::command
