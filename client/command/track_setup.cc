#include "reckon/client/command/track_setup.h"

#include <google/protobuf/io/tokenizer.h>
#include <google/protobuf/text_format.h>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_replace.h"
#include "reckon/client/recordings/image_file.h"
#include "reckon/client/text/transform_rows.h"
#include "reckon/core/base/field_error.h"
#include "reckon/core/geometry/overlap.h"
#include "reckon/proto/camera_conversion.h"
#include "reckon/proto/enum_label.h"
#include "reckon/proto/geometry_conversion.h"

namespace reckon::command {
namespace {

struct LastError : google::protobuf::io::ErrorCollector {
  void AddError(int /*line*/, int /*column*/, const std::string& text) override { message = text; }
  std::string message;
};

// Of the first two cameras. A calibration that is at fault is left for the server to name.
bool Overlap(const v1::Rig& rig) {
  const absl::StatusOr<Camera> first = ReadCamera(rig.cameras(0));
  const absl::StatusOr<Camera> second = ReadCamera(rig.cameras(1));
  const absl::StatusOr<Rigid> pose = ReadTransform(rig.cam2_from_cam1());
  if (!first.ok() || !second.ok() || !pose.ok()) return true;
  const Rig pair{{*first, *second}, *pose};
  return !pair.Check().ok() || IsStereoPair(pair);
}

v1::Pipeline ChoosePipeline(const files::Recording& recording, const TrackArguments& arguments) {
  v1::Pipeline named = v1::PIPELINE_UNSPECIFIED;
  if (v1::Pipeline_Parse("PIPELINE_" + absl::AsciiStrToUpper(arguments.pipeline), &named))
    return named;
  if (recording.holds_flow) return v1::PIPELINE_FLOW;
  if (recording.cameras > 1 && recording.rig.cameras_size() > 1)
    return recording.cameras == 2 && Overlap(recording.rig) ? v1::PIPELINE_STEREO
                                                            : v1::PIPELINE_MULTICAM;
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

absl::Status SetWheels(const files::Recording& recording, const TrackArguments& arguments,
                       v1::Rig& rig, files::Notices& notices) {
  if (recording.wheels.empty() || arguments.no_wheels) {
    if (arguments.planar || !arguments.wheel_sigmas.empty())
      notices.emplace_back("--planar and --wheel-sigmas are not used without wheels");
    return absl::OkStatus();
  }
  if (!rig.has_base_from_camera()) {
    const std::string lack = " --base-from-camera, or a bag whose transforms lead to base_link";
    if (!arguments.input.wheels_file.empty() || !arguments.input.topics.wheels.empty())
      return absl::InvalidArgumentError("wheels measure the base's motion, so they need" + lack);
    notices.push_back("the wheels are not used without" + lack);
    return absl::OkStatus();
  }
  v1::Wheels& wheels = *rig.mutable_wheels();
  wheels.set_planar(arguments.planar);
  const std::vector<double>& sigmas = arguments.wheel_sigmas;
  if (!sigmas.empty()) {
    wheels.set_speed_sigma(sigmas[0]);
    wheels.set_sideways_speed_sigma(sigmas[0]);
  }
  if (sigmas.size() > 1) wheels.set_yaw_rate_sigma(sigmas[1]);
  return absl::OkStatus();
}

// What the recording or the user offers, and the session leaves out.
void NoteUnusedInputs(const files::Recording& recording, const TrackArguments& arguments,
                      const v1::OpenSession& open, files::Notices& notices) {
  const std::string pipeline = "the " + EnumLabel(open.pipeline()) + " pipeline";
  const int used = open.rig().cameras_size();
  if (recording.rig.cameras_size() > used) {
    const bool is_pair = recording.rig.cameras_size() == 2;
    notices.push_back(
        recording.cameras > used
            ? pipeline + " does not use the " + (is_pair ? "second camera" : "later cameras")
            : "the recording has " + (used == 1 ? "one camera" : absl::StrCat(used, " cameras")) +
                  ", so the calibration's " + (is_pair ? "second is" : "others are") + " not used");
  }
  if (arguments.no_imu && !arguments.input.imu_files.empty())
    notices.emplace_back("--imu is not used with --no-imu");
  if (!recording.imu.empty() && !open.rig().has_imu() && !arguments.no_imu) {
    notices.emplace_back(open.pipeline() == v1::PIPELINE_MONO_INERTIAL
                             ? "no calibration places the IMU, so it is taken to be at the camera, "
                               "turned as the motion shows"
                             : "the IMU is not used, since it has no calibration");
  }
  if (!arguments.base.empty() && open.pipeline() == v1::PIPELINE_MONO && !open.rig().has_wheels())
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
  if (open.pipeline() == v1::PIPELINE_MULTICAM && recording.cameras < 2)
    return files::FileError(arguments.recording, "has one camera, and multicam needs two or more");
  const int most = open.pipeline() == v1::PIPELINE_STEREO ? 2 : 1;
  KeepFirstCameras(open.pipeline() == v1::PIPELINE_MULTICAM ? recording.cameras : most, rig);
  if (arguments.no_imu || recording.imu.empty()) rig.clear_imu();
  if (arguments.camera_height_m) rig.set_camera_height_m(*arguments.camera_height_m);
  RECKON_RETURN_IF_ERROR(SetBase(arguments, rig));
  RECKON_RETURN_IF_ERROR(SetWheels(recording, arguments, rig, notices));
  for (const std::string& mask : arguments.masks) {
    RECKON_ASSIGN_OR_RETURN(*open.add_masks(), files::ReadImage(mask));
  }
  while (open.masks_size() < rig.cameras_size()) open.add_masks();
  for (const std::string& option : arguments.options)
    RECKON_RETURN_IF_ERROR(SetOption(option, open));
  if (arguments.places && recording.holds_features)
    return files::FileError(arguments.recording, "holds features, and --places needs images");
  if (!arguments.map.empty() && (recording.holds_features || recording.holds_flow))
    return files::FileError(arguments.recording, "holds no images, which --map needs");
  open.set_places(arguments.places);
  open.set_mapping(!arguments.save_map.empty());
  if (const std::vector<double>& guess = arguments.map_guess; !guess.empty()) {
    Write(Vector3(guess[0], guess[1], guess[2]), *open.mutable_map_guess()->mutable_position());
    open.mutable_map_guess()->set_radius(guess[3]);
  }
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
