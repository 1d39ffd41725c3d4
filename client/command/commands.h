#pragma once

#include <optional>
#include <string>
#include <vector>

#include "absl/status/status.h"

// The subcommands of reckon. main.cc describes each argument.
namespace reckon::command {

struct ServerArguments {
  // Empty for a private server.
  std::string address;
};

struct TrackArguments {
  std::string recording;
  std::vector<std::string> calibration;
  std::string out;
  std::string pipeline;
  std::string format = "tum";
  std::optional<double> camera_height_m;
  std::optional<double> rate_hz;
  bool no_imu = false;
  bool raw = false;
  std::vector<std::string> masks;
  std::vector<std::string> options;
  std::string stats;
  std::string report;
  std::string maps;
  ServerArguments server;
};

struct SolveArguments {
  std::vector<std::string> files;
  std::string out;
  std::string method = "auto";
  std::optional<double> threshold_px;
  ServerArguments server;
};

struct RenderArguments {
  std::string out;
  std::string scene = "street";
  std::string motion;
  int frames = 0;
  int width = 1242;
  int height = 375;
  bool mono = false;
  std::string image_format = "png";
};

absl::Status Track(const TrackArguments& arguments);
absl::Status Solve(const SolveArguments& arguments);
absl::Status Render(const RenderArguments& arguments);

}  // namespace reckon::command
