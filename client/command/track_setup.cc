#include "reckon/client/command/track_setup.h"

#include <google/protobuf/io/tokenizer.h>
#include <google/protobuf/text_format.h>

#include "absl/strings/ascii.h"
#include "absl/strings/str_replace.h"
#include "reckon/client/recordings/image_file.h"
#include "reckon/client/text/transform_rows.h"
#include "reckon/core/base/field_error.h"
#include "reckon/proto/enum_label.h"
#include "reckon/proto/geometry_conversion.h"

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
  if (arguments.camera_height_m) return v1::PIPELINE_VEHICLE;
  if (recording.holds_depth) return v1::PIPELINE_RGBD;
  const bool has_imu = (recording.rig.has_imu() || recording.imu_is_loose) &&
                       !recording.imu.empty() && !arguments.no_imu;
  return has_imu ? v1::PIPELINE_MONO_INERTIAL : v1::PIPELINE_MONO;
}

absl::Status SetOption(const std::string& assignment, v1::OpenSession& open) {
  std::string text = absl::StrReplaceAll(assignment, {{"=", ": "}});
  const v1::Pipeline owner =
      open.pipeline() == v1::PIPELINE_MONO_INERTIAL ? v1::PIPELINE_MONO : open.pipeline();
  if (!text.starts_with("seed:")) text = EnumLabel(owner) + " {" + text + "}";
  google::protobuf::TextFormat::Parser parser;
  LastError error;
  parser.RecordErrorsTo(&error);
  if (parser.MergeFromString(text, open.mutable_options())) return absl::OkStatus();
  return absl::InvalidArgumentError("--option " + assignment + ": " + error.message);
}

absl::Status SetBase(const TrackArguments& arguments, v1::Rig& rig) {
  if (!arguments.base_from_camera.empty()) {
    const std::optional<Rigid> pose = files::TransformFromSeven(arguments.base_from_camera);
    if (!pose)
      return absl::InvalidArgumentError(
          "--base-from-camera ends in qx,qy,qz,qw, whose length must be 1");
    Write(*pose, *rig.mutable_base_from_camera());
  }
  if (arguments.base.empty() || rig.has_base_from_camera()) return absl::OkStatus();
  return absl::InvalidArgumentError(
      "--base needs --base-from-camera, or a bag whose transforms lead to base_link");
}

// What the recording or the user offers, and the session leaves out.
void NoteUnusedInputs(const files::Recording& recording, const TrackArguments& arguments,
                      const v1::OpenSession& open, files::Notices& notices) {
  const std::string pipeline = "the " + EnumLabel(open.pipeline()) + " pipeline";
  if (recording.rig.cameras_size() > open.rig().cameras_size()) {
    notices.push_back(
        recording.cameras == 2
            ? pipeline + " does not use the second camera"
            : "the recording has one camera, so the calibration's second is not used");
  }
  if (arguments.no_imu && !arguments.input.imu_files.empty())
    notices.emplace_back("--imu is not used with --no-imu");
  if (!recording.imu.empty() && !open.rig().has_imu() && !arguments.no_imu) {
    notices.emplace_back(open.pipeline() == v1::PIPELINE_MONO_INERTIAL
                             ? "no calibration places the IMU, so it is taken to be at the camera, "
                               "turned as the motion shows"
                             : "the IMU is not used, since it has no calibration");
  }
  if (!arguments.base.empty() && open.pipeline() == v1::PIPELINE_MONO)
    notices.emplace_back("--base stays empty, since the mono pipeline has no metres");
  if (recording.holds_depth && open.pipeline() != v1::PIPELINE_RGBD)
    notices.push_back(pipeline + " does not use the depth");
  if (arguments.camera_height_m && open.pipeline() != v1::PIPELINE_VEHICLE &&
      open.pipeline() != v1::PIPELINE_FLOW)
    notices.push_back(pipeline + " does not use --camera-height");
}

}  // namespace

absl::StatusOr<v1::OpenSession> SessionFor(const files::Recording& recording,
                                           const TrackArguments& arguments,
                                           files::Notices& notices) {
  v1::OpenSession open;
  open.set_pipeline(ChoosePipeline(recording, arguments));
  v1::Rig& rig = *open.mutable_rig() = recording.rig;
  const bool wants_stereo = open.pipeline() == v1::PIPELINE_STEREO ||
                            (arguments.input.baseline_m && arguments.pipeline.empty());
  if (wants_stereo && recording.cameras < 2) {
    return files::FileError(arguments.recording,
                            std::string("has one camera, and ") +
                                (arguments.input.baseline_m ? "--baseline" : "stereo") +
                                " needs two; if each image holds both views, give --side-by-side");
  }
  if (open.pipeline() == v1::PIPELINE_RGBD && !recording.holds_depth)
    return files::FileError(arguments.recording, "has no depth maps, which rgbd needs");
  if (open.pipeline() != v1::PIPELINE_STEREO) {
    while (rig.cameras_size() > 1) rig.mutable_cameras()->RemoveLast();
    rig.clear_cam2_from_cam1();
  }
  if (arguments.no_imu || recording.imu.empty()) rig.clear_imu();
  if (arguments.camera_height_m) rig.set_camera_height_m(*arguments.camera_height_m);
  RECKON_RETURN_IF_ERROR(SetBase(arguments, rig));
  for (const std::string& mask : arguments.masks) {
    RECKON_ASSIGN_OR_RETURN(*open.add_masks(), files::ReadImage(mask, false));
  }
  while (open.masks_size() < rig.cameras_size()) open.add_masks();
  for (const std::string& option : arguments.options)
    RECKON_RETURN_IF_ERROR(SetOption(option, open));
  if (arguments.places && recording.holds_features)
    return files::FileError(arguments.recording, "holds features, and --places needs images");
  open.set_places(arguments.places);
  open.set_label("reckon track");
  NoteUnusedInputs(recording, arguments, open, notices);
  return open;
}

files::FrameRequest RequestFor(size_t index, const v1::OpenSession& open,
                               const TrackArguments& arguments) {
  return {
      index, open.rig().cameras_size(), arguments.raw, {}, open.pipeline() == v1::PIPELINE_RGBD};
}

}  // namespace reckon::command
