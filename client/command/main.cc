#include <CLI/CLI.hpp>
#include <iostream>

#include "absl/synchronization/mutex.h"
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
  command
      .add_option("--token-file", server.token_file,
                  "Holds the bearer token; default: $RECKON_TOKEN")
      ->type_name("FILE");
  command.add_flag("--tls", server.tls, "Use TLS, trusting the system's authorities");
  command.add_option("--tls-ca", server.tls_ca, "Use TLS, trusting this PEM authority")
      ->type_name("FILE");
  command.add_option("--tls-cert", server.tls_cert, "The client's PEM certificate")
      ->type_name("FILE");
  command.add_option("--tls-key", server.tls_key, "Its PEM private key")->type_name("FILE");
}

// What says which cameras took a recording.
void AddCameras(CLI::App& command, files::RecordingOptions& input) {
  CLI::Option* calibration = command
                                 .add_option("--calibration", input.calibration,
                                             "From Kalibr, ROS, OpenCV, COLMAP, KITTI, a ZED, a "
                                             "SLAM system, a scanning app or a 3x3 matrix; "
                                             "repeat it for a second camera or an IMU")
                                 ->type_name("FILE")
                                 ->allow_extra_args(false)
                                 ->default_str("");
  CLI::Option* intrinsics =
      command.add_option("--intrinsics", input.intrinsics, "fx,fy,cx,cy in pixels")
          ->delimiter(',')
          ->expected(4)
          ->allow_extra_args(false)
          ->default_str("")
          ->excludes(calibration);
  CLI::Option* fov =
      command
          .add_option("--fov", input.fov_deg, "Across the image's width, in place of a calibration")
          ->type_name("DEGREES")
          ->check(CLI::Range(0.1, 179.0))
          ->excludes(calibration, intrinsics);
  const auto needs_lens = [intrinsics, fov](const std::string&) -> std::string {
    return intrinsics->empty() && fov->empty() ? "requires --intrinsics or --fov" : "";
  };
  CLI::Option* distortion = command
                                .add_option("--distortion", input.distortion,
                                            "k1[,k2[,p1,p2[,k3]]] for --intrinsics or --fov")
                                ->delimiter(',')
                                ->allow_extra_args(false)
                                ->default_str("")
                                ->check(needs_lens);
  command
      .add_option("--baseline", input.baseline_m,
                  "Makes --intrinsics or --fov those of a rectified pair")
      ->type_name("METRES")
      ->check(needs_lens);
  command
      .add_option("--cameras", input.cameras,
                  "Which of the recording's cameras, such as 0,1,2,3; default: the first pair")
      ->type_name("LIST")
      ->delimiter(',')
      ->allow_extra_args(false)
      ->default_str("")
      ->check(CLI::Range(0, 99));
  command.add_flag("--side-by-side", input.side_by_side,
                   "Each image holds the left view and the right");
  command
      .add_flag("--rectified", input.rectified,
                "The images are already rectified: use the calibration's projection")
      ->excludes(distortion);
}

// What picks among a bag's topics.
void AddTopics(CLI::App& command, files::TopicChoice& topics) {
  const auto add = [&command](const char* flag, auto& value, const char* description) {
    return command.add_option(flag, value, description)
        ->type_name("TOPIC")
        ->allow_extra_args(false)
        ->default_str("")
        ->group("Bags, where the choice is not found by itself");
  };
  add("--image-topic", topics.images,
      "The camera; once for each of a rig, the left of a pair first");
  add("--camera-info-topic", topics.camera_infos, "The calibration; once for each camera");
  add("--depth-topic", topics.depth, "Depth for the first camera");
  add("--imu-topic", topics.imu, "The IMU; give it twice for a gyroscope and an accelerometer");
  add("--wheels-topic", topics.wheels, "Odometry or a twist that the wheels measured");
  add("--truth-topic", topics.truth, "Poses or odometry to score the run against");
  add("--truth-frame", topics.truth_frame, "The frame whose pose that is")->type_name("FRAME");
}

// What adds to a recording's images, or picks among them.
void AddSensors(CLI::App& command, files::RecordingOptions& input) {
  command
      .add_option(
          "--depth-scale", input.depth_scale,
          "Depth units to a metre. Default: the calibration's, 5000 in TUM's layout, or else 1000")
      ->type_name("N")
      ->check(CLI::Range(0.1, 1e6));
  command
      .add_option("--imu", input.imu_files,
                  "An IMU's log; give it twice for a gyroscope's and an accelerometer's")
      ->type_name("FILE")
      ->allow_extra_args(false)
      ->default_str("");
  command
      .add_option("--wheels", input.wheels_file,
                  "CSV of timestamp_ns, speed (m/s), and optionally yaw_rate (rad/s, to the left)")
      ->type_name("FILE");
  command
      .add_option("--video-stream", input.video_stream, "Which of a file's video streams, from 0")
      ->type_name("N")
      ->check(CLI::Range(0, 1000));
}

// What turns a recording into a session.
void AddSession(CLI::App& command, TrackArguments& arguments) {
  command.add_option("--pipeline", arguments.pipeline, "Default: the one that suits the recording")
      ->check(CLI::IsMember(
          {"stereo", "mono", "mono_inertial", "multicam", "rgbd", "vehicle", "flow"}));
  AddCameras(command, arguments.input);
  AddSensors(command, arguments.input);
  AddTopics(command, arguments.input.topics);
  command.add_option("--camera-height", arguments.camera_height_m, "Above the road")
      ->type_name("METRES");
  command
      .add_option("--base-from-camera", arguments.base_from_camera,
                  "x,y,z,qx,qy,qz,qw of the first camera on a base with x forward and z up")
      ->delimiter(',')
      ->expected(7)
      ->allow_extra_args(false)
      ->default_str("");
  command
      .add_option("--wheel-sigmas", arguments.wheel_sigmas,
                  "Of one wheel sample: m/s[,rad/s]; default: 0.05,0.02")
      ->delimiter(',')
      ->expected(1, 2)
      ->allow_extra_args(false)
      ->default_str("");
  command.add_flag("--planar", arguments.planar, "The wheels move in one plane, as on a floor");
  command
      .add_option("--fps", arguments.input.rate_hz,
                  "Frames a second, where the recording has no times")
      ->check(CLI::Range(1e-3, 1e6));
  command.add_flag("--places", arguments.places, "Remember places and close loops");
  command.add_flag("--raw", arguments.raw, "Decode images here and send their pixels");
  command
      .add_option("--mask", arguments.masks,
                  "An image whose black pixels are ignored; once for each camera")
      ->type_name("FILE")
      ->allow_extra_args(false)
      ->default_str("");
  command
      .add_option("--option", arguments.options,
                  "A pipeline option, such as target_tracks=300; may be repeated")
      ->type_name("NAME=VALUE")
      ->allow_extra_args(false)
      ->default_str("");
  AddServer(command, arguments.server);
}

void AddOutputs(CLI::App& command, TrackArguments& arguments) {
  command.add_option("--out", arguments.out, "The first camera's poses, as first replied")
      ->type_name("FILE");
  command
      .add_option("--format", arguments.format,
                  "tum leaves out lost frames; kitti has a row a frame")
      ->check(CLI::IsMember({"tum", "kitti"}));
  command
      .add_option("--base", arguments.base, "Write the pose and twist of the robot's base as CSV")
      ->type_name("FILE");
  command
      .add_option("--frames", arguments.frames,
                  "Write each frame's state, pose, uncertainty and warnings as CSV")
      ->type_name("FILE");
  command
      .add_option("--final", arguments.final_poses,
                  "With --places: write every frame's pose as known at the end, in --format")
      ->type_name("FILE");
  command.add_option("--cloud", arguments.cloud, "With --places: write the landmarks as PLY")
      ->type_name("FILE");
  command.add_option("--stats", arguments.stats, "Write counts, times and errors as JSON")
      ->type_name("FILE");
  command.add_option("--report", arguments.report, "Write an HTML page of plots")
      ->type_name("FILE");
  command
      .add_option("--maps", arguments.maps,
                  "Save the flow pipeline's depth and rigidness as pictures")
      ->type_name("FOLDER");
}

void AddMap(CLI::App& command, TrackArguments& arguments) {
  command
      .add_option("--map", arguments.map,
                  "Localise in this map. With --server, a value without '.' or '/' is a stored "
                  "map's NAME[@VERSION]")
      ->type_name("FILE");
}

void AddTrack(CLI::App& app, absl::Status& status) {
  auto [command, arguments] =
      Add(app, "track", "Stream a recording and write its trajectory", Track, status);
  command
      .add_option("recording", arguments.recording,
                  "A video, a ROS bag, a folder of images or flow, a KITTI, EuRoC or TUM folder, "
                  "or a CSV of features")
      ->required();
  AddOutputs(command, arguments);
  command.get_option("--out")->required();
  command.add_flag("--no-imu", arguments.no_imu, "Leave the recording's IMU out");
  command.add_flag("--no-wheels", arguments.no_wheels, "Leave a bag's wheels out");
  command
      .add_option("--shrink", arguments.uplink.shrink,
                  "Divide the width and height of what is sent by this")
      ->check(CLI::Range(1.0, 16.0));
  command
      .add_option("--jpeg-quality", arguments.uplink.jpeg_quality, "Send grey JPEG of this quality")
      ->check(CLI::Range(1, 100));
  AddSession(command, arguments);
  command.get_option("--no-wheels")->excludes("--wheels", "--wheels-topic");
  AddMap(command, arguments);
  command
      .add_option("--map-guess", arguments.map_guess,
                  "Where in it the first frame is: x,y,z,radius")
      ->delimiter(',')
      ->expected(4)
      ->allow_extra_args(false)
      ->default_str("")
      ->needs("--map");
  command
      .add_option("--save-map", arguments.save_map,
                  "With --places: save the map, or --map with what this run adds. A name is taken "
                  "as by --map")
      ->type_name("FILE");
  for (const char* output : {"--final", "--cloud", "--save-map"})
    command.get_option(output)->needs("--places");
  command.footer(
      "Examples:\n  reckon track walk.mp4 --fov 69 --out walk.txt\n"
      "  reckon track sequences/00 --out 00.txt --format kitti\n"
      "  reckon track MH_01_easy --out mh01.txt --report mh01.html");
}

void AddReplay(CLI::App& app, absl::Status& status) {
  auto [command, arguments] =
      Add(app, "replay", "Track a session that a server recorded, and compare the poses", Replay,
          status);
  command.add_option("files", arguments.files, "One session's files from reckond --record-dir")
      ->required();
  AddOutputs(command, arguments.track);
  AddMap(command, arguments.track);
  AddServer(command, arguments.track.server);
  command.footer("Example:\n  reckon replay logs/3f2a*.requests --report session.html");
}

void AddInspect(CLI::App& app, absl::Status& status) {
  auto [command, arguments] =
      Add(app, "inspect", "Describe a recording or a calibration", Inspect, status);
  command.add_option("paths", arguments.paths, "A recording, or the files of one calibration")
      ->required()
      ->default_str("");
  command.add_flag("--json", arguments.json, "Print JSON");
  AddCameras(command, arguments.track.input);
  AddSensors(command, arguments.track.input);
  AddTopics(command, arguments.track.input.topics);
  command.footer("Examples:\n  reckon inspect flight.bag\n  reckon inspect left.yaml right.yaml");
}

void AddEval(CLI::App& app, absl::Status& status) {
  auto [command, arguments] =
      Add(app, "eval", "Give a trajectory's drift, ATE and relative error", Eval, status);
  command
      .add_option("estimate", arguments.estimate,
                  "In the TUM, KITTI or EuRoC format, or with named columns")
      ->required();
  command.add_option("truth", arguments.truth, "In any of the same formats")->required();
  command.add_flag("--scale", arguments.fit_scale, "Fit a scale too, as one camera needs");
  command.add_flag("--json", arguments.json, "Print JSON");
  command.footer("Example:\n  reckon eval walk.txt groundtruth.txt --scale");
}

void AddRunningServer(CLI::App& command, ServerArguments& server) {
  AddServer(command, server);
  command.get_option("--server")->description("HOST:PORT; default: 127.0.0.1:50051");
}

void AddMaps(CLI::App& app, absl::Status& status) {
  CLI::App& maps = *app.add_subcommand("maps", "List, import, export or delete a server's maps");
  const auto arguments = std::make_shared<MapsArguments>();
  AddRunningServer(maps, arguments->server);
  maps.require_subcommand(0, 1)->fallthrough();
  maps.add_subcommand("list", "Every version of every map; the default");
  CLI::App* import = maps.add_subcommand("import", "Store a file as the next version of a name");
  import->add_option("file", arguments->file, "A map file")->required();
  import->add_option("name", arguments->name, "Default: the file's, without its ending");
  CLI::App* fetch = maps.add_subcommand("export", "Write a map as a file");
  fetch->add_option("name", arguments->name, "NAME for the newest, or NAME@VERSION")->required();
  fetch->add_option("file", arguments->file, "Where it goes")->required();
  CLI::App* remove =
      maps.add_subcommand("delete", "Sessions that use the map keep it until they end");
  remove->add_option("name", arguments->name, "NAME for every version, or NAME@VERSION")
      ->required();
  maps.callback([=, &status] {
    const auto run = *import ? ImportMap : *fetch ? ExportMap : *remove ? DeleteMap : ListMaps;
    status = run(*arguments);
  });
  maps.footer(
      "Examples:\n  reckon maps --server 127.0.0.1:50051\n  reckon maps import site.reckonmap\n  "
      "reckon maps export site@2 site.reckonmap");
}

void AddSessions(CLI::App& app, absl::Status& status) {
  auto [command, arguments] =
      Add(app, "sessions", "List a server's sessions, or delete some", Sessions, status);
  command.add_option("--delete", arguments.delete_ids, "The sessions to delete")
      ->type_name("ID")
      ->default_str("");
  AddRunningServer(command, arguments.server);
  command.footer("Example:\n  reckon sessions --server 127.0.0.1:50051");
}

void AddBench(CLI::App& app, absl::Status& status) {
  auto [command, arguments] =
      Add(app, "bench", "Load a server, and print throughput and latency", Bench, status);
  command.add_option("input", arguments.inputs, "A recording, or pair files with --batches")
      ->required()
      ->default_str("");
  command.add_option("--streams", arguments.streams, "Sessions or callers at once")
      ->check(CLI::Range(1, 1000));
  command
      .add_option("--frames", arguments.frames,
                  "For each stream; the first 100 frames of the recording are repeated")
      ->check(CLI::Range(1, 1'000'000));
  command
      .add_option("--rate", arguments.rate_hz,
                  "Frames or batches a second of each stream; 0 is as fast as it goes")
      ->check(CLI::Range(0.0, 1e4));
  command
      .add_option("--batches", arguments.batches,
                  "Send the pair files as one batch, this many times from each caller")
      ->check(CLI::Range(0, 1'000'000));
  command.add_flag("--json", arguments.json, "Print JSON");
  AddSession(command, arguments.track);
  command.footer(
      "Examples:\n  reckon bench drive --streams 12 --rate 10 --raw\n  reckon bench pairs/*.txt "
      "--batches 20 --streams 2");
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
  CLI::Option* mono = command.add_flag("--mono", arguments.mono, "One camera in place of two");
  command.add_option("--cameras", arguments.cameras, "So many in a ring, looking outwards")
      ->check(CLI::Range(2, 8))
      ->excludes(mono);
  command.add_flag("--wheels", arguments.wheels, "Also write wheels.csv");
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
  AddInspect(app, status);
  AddReplay(app, status);
  AddSolve(app, status);
  AddEval(app, status);
  AddSessions(app, status);
  AddMaps(app, status);
  AddBench(app, status);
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
  // Debian's Abseil checks the order of gRPC's locks at every call.
  absl::SetMutexDeadlockDetectionMode(absl::OnDeadlockCycle::kIgnore);
  try {
    return reckon::command::Main(argc, argv);
  } catch (const std::exception& error) {
    // The file system library reports what it cannot read by throwing.
    std::cerr << "reckon: " << error.what() << "\n";
    return reckon::command::kExitFailed;
  }
}
