#pragma once

#include <optional>
#include <string>
#include <vector>

#include "absl/status/status.h"
#include "reckon/client/recordings/recording.h"
#include "reckon/client/uplink/uplink.h"

// The subcommands of reckon. main.cc describes each argument.
namespace reckon::command {

struct ServerArguments {
  // Empty for a private server.
  std::string address;
  std::string token_file;
  bool tls = false;
  std::string tls_ca;
  std::string tls_cert;
  std::string tls_key;

  bool operator==(const ServerArguments&) const = default;
};

struct TrackArguments {
  std::string recording;
  files::RecordingOptions input;
  std::string out;
  std::string pipeline;
  std::string format = "tum";
  std::optional<double> camera_height_m;
  // x, y, z, qx, qy, qz and qw.
  std::vector<double> base_from_camera;
  // Of the speed, and then of the yaw rate.
  std::vector<double> wheel_sigmas;
  bool planar = false;
  bool no_wheels = false;
  bool no_imu = false;
  bool raw = false;
  client::UplinkOptions uplink;
  bool live = false;
  std::string camera_size;
  std::string camera_format;
  bool watch = false;
  bool places = false;
  std::string map;
  // x, y, z and a radius.
  std::vector<double> map_guess;
  // As `base_from_camera`, of the robot that made the map.
  std::vector<double> map_origin;
  std::string save_map;
  std::vector<std::string> masks;
  std::vector<std::string> options;
  std::string frames;
  std::string base;
  std::string mcap;
  std::string stats;
  std::string report;
  std::string maps;
  std::string final_poses;
  std::string cloud;
  ServerArguments server;

  bool operator==(const TrackArguments&) const = default;
};

struct ScanArguments {
  // The recording, its session and the server.
  TrackArguments track;
  std::string out;
};

struct ReplayArguments {
  std::vector<std::string> files;
  // The outputs and the server.
  TrackArguments track;
};

struct InspectArguments {
  std::vector<std::string> paths;
  // What would be given to `reckon track`.
  TrackArguments track;
  bool json = false;
};

struct SolveArguments {
  std::vector<std::string> files;
  std::string out;
  std::string method = "auto";
  std::optional<double> threshold_px;
  // The files are images of a camera with these: fx, fy, cx and cy.
  std::vector<double> intrinsics;
  // Empty, "shared", "each", "first" or "second".
  std::string guess_focal;
  bool absolute = false;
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
  // In a ring, in place of a pair.
  std::optional<int> cameras;
  bool wheels = false;
  std::string image_format = "png";
};

struct EvalArguments {
  std::string estimate;
  std::string truth;
  bool fit_scale = false;
  bool json = false;
};

struct SessionsArguments {
  std::vector<std::string> delete_ids;
  ServerArguments server;
};

struct WatchArguments {
  std::string session_id;
  int port = 0;
  ServerArguments server;
};

struct MapsArguments {
  // NAME or NAME@VERSION.
  std::string name;
  std::string file;
  ServerArguments server;
};

struct BenchArguments {
  std::vector<std::string> inputs;
  // The session of each stream, and the server.
  TrackArguments track;
  int streams = 1;
  int frames = 200;
  double rate_hz = 0;
  int batches = 0;
  bool json = false;
};

absl::Status Eval(const EvalArguments& arguments);
absl::Status Inspect(const InspectArguments& arguments);
absl::Status Sessions(const SessionsArguments& arguments);
absl::Status Watch(const WatchArguments& arguments);
absl::Status ListMaps(const MapsArguments& arguments);
absl::Status ImportMap(const MapsArguments& arguments);
absl::Status ExportMap(const MapsArguments& arguments);
absl::Status DeleteMap(const MapsArguments& arguments);
absl::Status Bench(const BenchArguments& arguments);
absl::Status Track(const TrackArguments& arguments);
absl::Status Scan(const ScanArguments& arguments);
absl::Status Replay(const ReplayArguments& arguments);
absl::Status Solve(const SolveArguments& arguments);
absl::Status Render(const RenderArguments& arguments);

}  // namespace reckon::command
