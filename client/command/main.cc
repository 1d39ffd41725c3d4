#include <CLI/CLI.hpp>
#include <iostream>

#include "reckon/client/command/commands.h"
#include "reckon/core/base/allocator.h"

namespace reckon::command {
namespace {

constexpr int kExitFailed = 1;
constexpr int kExitUsage = 2;
constexpr int kExitInterrupted = 130;

// Adds a subcommand that runs `run` on its own arguments, and leaves the result in `status`.
template <typename Arguments>
std::pair<CLI::App&, Arguments&> Add(CLI::App& app, const char* name, const char* description,
                                     absl::Status (*run)(const Arguments&), absl::Status& status) {
  const auto arguments = std::make_shared<Arguments>();
  CLI::App& command = *app.add_subcommand(name, description);
  command.callback([arguments, run, &status] { status = run(*arguments); });
  return {command, *arguments};
}

void AddServer(CLI::App& command, ServerArguments& server) {
  command
      .add_option("--server", server.address, "HOST:PORT of a server; default: start a private one")
      ->type_name("ADDRESS");
}

void AddTrack(CLI::App& app, absl::Status& status) {
  auto [command, arguments] =
      Add(app, "track", "Stream a recording and write its trajectory", Track, status);
  command
      .add_option("recording", arguments.recording,
                  "A KITTI, EuRoC or TUM folder, or a CSV of tracked features")
      ->required();
  command.add_option("--out", arguments.out, "The first camera's poses, as first replied")
      ->required()
      ->type_name("FILE");
  command.add_option("--pipeline", arguments.pipeline, "Default: the one that suits the recording")
      ->check(CLI::IsMember({"stereo", "mono", "vehicle", "flow"}));
  command
      .add_option("--format", arguments.format,
                  "tum leaves out lost frames; kitti has a row a frame")
      ->check(CLI::IsMember({"tum", "kitti"}));
  command
      .add_option("--calibration", arguments.calibration,
                  "From Kalibr, ROS, OpenCV, ORB-SLAM, EuRoC or KITTI; repeat it for a second "
                  "camera or an IMU")
      ->type_name("FILE")
      ->allow_extra_args(false);
  command.add_option("--camera-height", arguments.camera_height_m, "Above the road")
      ->type_name("METRES");
  command
      .add_option("--fps", arguments.rate_hz, "Frames a second, where the recording has no times")
      ->check(CLI::Range(1e-3, 1e6));
  command.add_flag("--no-imu", arguments.no_imu, "Leave the recording's IMU out");
  command.add_flag("--raw", arguments.raw, "Decode images here and send their pixels");
  command
      .add_option("--mask", arguments.masks,
                  "An image whose black pixels are ignored; once for each camera")
      ->type_name("FILE")
      ->allow_extra_args(false);
  command
      .add_option("--option", arguments.options,
                  "A pipeline option, such as target_tracks=300; may be repeated")
      ->type_name("NAME=VALUE")
      ->allow_extra_args(false);
  command.add_option("--stats", arguments.stats, "Write counts, times and errors as JSON")
      ->type_name("FILE");
  command.add_option("--report", arguments.report, "Write an HTML page of plots")
      ->type_name("FILE");
  command
      .add_option("--maps", arguments.maps,
                  "Save the flow pipeline's depth and rigidness as pictures")
      ->type_name("FOLDER");
  AddServer(command, arguments.server);
  command.footer(
      "Examples:\n  reckon track sequences/00 --out 00.txt --format kitti\n"
      "  reckon track MH_01_easy --out mh01.txt --report mh01.html");
}

void AddSolve(CLI::App& app, absl::Status& status) {
  auto [command, arguments] =
      Add(app, "solve", "Find the relative pose of each pair of views", Solve, status);
  command
      .add_option("files", arguments.files,
                  "Pair files: '# K1 fx fy cx cy', '# K2 ...', then 'x1 y1 x2 y2' lines")
      ->required();
  command.add_option("--out", arguments.out, "One CSV row for each file")
      ->required()
      ->type_name("FILE");
  command
      .add_option("--method", arguments.method,
                  "auto copes with outliers; cecme and warm need clean matches")
      ->check(CLI::IsMember({"auto", "cecme", "warm"}));
  command.add_option("--threshold-px", arguments.threshold_px,
                     "The largest error of an inlier; default: 1");
  AddServer(command, arguments.server);
  command.footer("Example:\n  reckon solve pairs/*.txt --threshold-px 3 --out poses.csv");
}

void AddRender(CLI::App& app, absl::Status& status) {
  auto [command, arguments] =
      Add(app, "render", "Write a synthetic recording with exact ground truth", Render, status);
  command.add_option("folder", arguments.out, "Where the recording goes, in KITTI's layout")
      ->required();
  command.add_option("--scene", arguments.scene, "What the camera sees")
      ->check(CLI::IsMember({"street", "motorway", "room"}));
  command
      .add_option("--motion", arguments.motion,
                  "A folder with KITTI's poses.txt and times.txt; default: a built-in path")
      ->type_name("FOLDER");
  command.add_option("--frames", arguments.frames, "Default: 200, or all of --motion")
      ->check(CLI::Range(1, 1'000'000));
  command.add_option("--width", arguments.width, "Pixels")->check(CLI::Range(64, 8192));
  command.add_option("--height", arguments.height, "Pixels")->check(CLI::Range(64, 8192));
  command.add_flag("--mono", arguments.mono, "One camera in place of two");
  command
      .add_option("--image-format", arguments.image_format, "pgm is the quickest, jpg the smallest")
      ->check(CLI::IsMember({"png", "jpg", "pgm"}));
  command.footer("Example:\n  reckon render drive && reckon track drive --out drive.txt");
}

int Main(int argc, char** argv) {
  CLI::App app("Visual odometry from recordings, through a Reckon server.", "reckon");
  app.set_version_flag("--version", "reckon " RECKON_VERSION);
  app.require_subcommand(1);
  app.option_defaults()->always_capture_default();
  absl::Status status;
  AddTrack(app, status);
  AddSolve(app, status);
  AddRender(app, status);
  try {
    app.parse(argc, argv);
  } catch (const CLI::ParseError& error) {
    return app.exit(error) == 0 ? 0 : kExitUsage;
  }
  if (status.ok()) return 0;
  std::cerr << "reckon: " << status.message() << "\n";
  return absl::IsCancelled(status) ? kExitInterrupted : kExitFailed;
}

}  // namespace
}  // namespace reckon::command

int main(int argc, char** argv) {
  reckon::KeepFreedBuffers();
  try {
    return reckon::command::Main(argc, argv);
  } catch (const std::exception& error) {
    // The file system library reports what it cannot read by throwing.
    std::cerr << "reckon: " << error.what() << "\n";
    return reckon::command::kExitFailed;
  }
}
