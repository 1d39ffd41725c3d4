#include "reckon/client/command/ros_setup.h"

#include "reckon/client/text/transform_rows.h"
#include "reckon/core/base/field_error.h"
#include "reckon/proto/geometry_conversion.h"

namespace reckon::command {

void EnsureBase(const TrackArguments& arguments, v1::Rig& rig, files::Notices& notices) {
  if (rig.has_base_from_camera()) return;
  Write(ros::BaseAtCamera(), *rig.mutable_base_from_camera());
  notices.push_back("no static transform leads from the camera to " +
                    arguments.input.topics.base_frame +
                    ", so that is taken to be at the camera, with x forward and z up; "
                    "--base-frame or --base-from-camera changes this");
}

absl::StatusOr<std::optional<ros::RobotFrames::SavedMap>> DescribeSavedMap(
    const client::Client& client, const v1::OpenSession& open, const TrackArguments& arguments) {
  if (!open.has_map()) return std::nullopt;
  ros::RobotFrames::SavedMap described;
  RECKON_ASSIGN_OR_RETURN(described.base_from_camera, ReadTransform(open.rig().base_from_camera()));
  if (!arguments.map_origin.empty()) {
    const std::optional<Rigid> pose = files::TransformFromSeven(arguments.map_origin);
    if (!pose)
      return absl::InvalidArgumentError("--map-origin ends in qx,qy,qz,qw, whose length must be 1");
    described.base_from_camera = *pose;
  }
  RECKON_ASSIGN_OR_RETURN(const v1::GetMapResponse map,
                          client.GetSavedMap(open.map().name(), open.map().version()));
  if (map.has_down()) described.down = ReadVector(map.down());
  return described;
}

}  // namespace reckon::command
