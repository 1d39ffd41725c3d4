#pragma once

#include "reckon/client/recordings/recording.h"

namespace reckon::command {

// What `reckon inspect` prints.
struct Description {
  // "calibration" for one.
  std::string layout;
  std::vector<files::Stream> streams;
  v1::Rig rig;
  files::Notices notices;
  // What `reckon track` would do, or else why it would not.
  size_t frames = 0;
  std::string pipeline;
  bool uses_imu = false;
  std::string refusal;
};

// A line or two for each sensor.
std::string RigText(const v1::Rig& rig);
std::string DescriptionText(const Description& description);
std::string DescriptionJson(const Description& description);

}  // namespace reckon::command
