#include <google/protobuf/util/json_util.h>

#include <iostream>

#include "absl/strings/ascii.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "reckon/client/calibration/calibration.h"
#include "reckon/client/command/commands.h"
#include "reckon/client/command/json.h"
#include "reckon/core/base/field_error.h"
#include "reckon/proto/geometry_conversion.h"

namespace reckon::command {
namespace {

std::string PlaceText(const v1::Transform& message, bool inverted) {
  const Rigid transform = ReadTransform(message).value_or(Rigid());
  // Adding zero clears the sign of a negative zero.
  const Vector3 place = (inverted ? transform.Inverse() : transform).translation.array() + 0.0;
  return absl::StrFormat("at (%.4f, %.4f, %.4f) m from camera 1, turned by %.2f deg", place.x(),
                         place.y(), place.z(), LogRotation(transform.rotation).norm() / kDegree);
}

std::string RigText(const v1::Rig& rig) {
  std::string text;
  for (int number = 1; const v1::Camera& camera : rig.cameras()) {
    absl::StrAppendFormat(
        &text, "camera %d  %s, fx %.6g, fy %.6g, cx %.6g, cy %.6g%s\n", number++,
        camera.width() > 0 ? absl::StrCat(camera.width(), "x", camera.height()) : "of any size",
        camera.fx(), camera.fy(), camera.cx(), camera.cy(),
        rig.camera_is_guess() ? " (a guess)" : "");
    if (camera.distortion().empty()) continue;
    const bool is_fisheye = camera.distortion_model() == v1::DISTORTION_MODEL_EQUIDISTANT;
    absl::StrAppend(&text, "          ", is_fisheye ? "equidistant " : "radial-tangential ",
                    absl::StrJoin(camera.distortion(), ", "), "\n");
  }
  if (rig.has_cam2_from_cam1()) text += "          " + PlaceText(rig.cam2_from_cam1(), true) + "\n";
  if (rig.has_imu()) text += "IMU       " + PlaceText(rig.imu().camera_from_imu(), false) + "\n";
  return text;
}

std::string RigJson(const v1::Rig& rig) {
  google::protobuf::util::JsonPrintOptions options;
  options.add_whitespace = true;
  options.preserve_proto_field_names = true;
  std::string json;
  if (!google::protobuf::util::MessageToJsonString(rig, &json, options).ok()) return "null";
  return std::string(absl::StripTrailingAsciiWhitespace(json));
}

}  // namespace

absl::Status Inspect(const InspectArguments& arguments) {
  files::Notices notices;
  RECKON_ASSIGN_OR_RETURN(const v1::Rig rig,
                          files::ReadCalibration({arguments.paths.begin(), arguments.paths.end()},
                                                 {arguments.track.input.rectified}, &notices));
  if (arguments.json) {
    for (std::string& notice : notices) notice = JsonString(notice);
    std::cout << JsonObject({{"rig", RigJson(rig)}, {"notices", JsonList(notices)}}) << "\n";
    return absl::OkStatus();
  }
  std::cout << RigText(rig);
  for (const std::string& notice : notices) std::cout << "notice: " << notice << "\n";
  return absl::OkStatus();
}

}  // namespace reckon::command
