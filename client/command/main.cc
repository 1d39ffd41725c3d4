#include <CLI/CLI.hpp>

#include "reckon/client/command/commands.h"
#include "reckon/client/command/program.h"
#include "reckon/client/command/session_flags.h"

namespace reckon::command {
namespace {

// Adds a subcommand that runs `run` on its own arguments, and leaves the result in `status`.
template <typename Arguments>
std::pair<CLI::App&, Arguments&> Add(CLI::App& app, const char* name, const char* description,
                                     absl::Status (*run)(const Arguments&), absl::Status& status) {
  const auto arguments = std::make_shared<Arguments>();
  CLI::App& command = *app.add_subcommand(name, description);
  command.callback([arguments, run, &status] { status = run(*arguments); });
  return {command, *arguments};
}

void AddOutputs(CLI::App& command, TrackArguments& arguments) {
  command
      .add_option("--out", arguments.out,
                  "The first camera's poses as they come; - is standard output")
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

void AddLiveSource(CLI::App& command, TrackArguments& arguments) {
  constexpr const char* kGroup = "Live sources";
  command
      .add_flag("--live", arguments.live,
                "A pipe cannot wait: skip frames to keep up, and reopen a FIFO")
      ->group(kGroup);
  command.add_option("--camera-size", arguments.camera_size, "What a V4L2 camera is asked for")
      ->type_name("WxH")
      ->group(kGroup);
  command
      .add_option("--camera-format", arguments.camera_format,
                  "Likewise, such as mjpeg, h264 or yuyv422")
      ->type_name("NAME")
      ->group(kGroup);
}

void AddTrack(CLI::App& app, absl::Status& status) {
  auto [command, arguments] =
      Add(app, "track", "Stream a recording and write its trajectory", Track, status);
  command
      .add_option(
          "recording", arguments.recording,
          "A video, a ROS bag, a folder of images or flow, a KITTI, EuRoC or TUM folder, "
          "a CSV of features; or rtsp://, http://, /dev/video0, a FIFO, or - for standard input")
      ->required();
  AddOutputs(command, arguments);
  command.get_option("--out")->required();
  command.add_flag("--watch", arguments.watch, "Open a live page of this run");
  command
      .add_option("--mcap", arguments.mcap,
                  "Write ROS 2's odometry, transforms, path, landmarks and diagnostics")
      ->type_name("FILE");
  AddLiveSource(command, arguments);
  AddTracking(command, arguments);
  command.get_option("--map-origin")->needs("--mcap");
  command
      .add_option("--map-guess", arguments.map_guess,
                  "Where in it the first frame is: x,y,z,radius")
      ->delimiter(',')
      ->expected(4)
      ->allow_extra_args(false)
      ->default_str("")
      ->needs("--map");
  for (const char* output : {"--final", "--cloud"}) command.get_option(output)->needs("--places");
  command.footer(
      "Examples:\n  reckon track walk.mp4 --fov 69 --out walk.txt\n"
      "  reckon track sequences/00 --out 00.txt --format kitti\n"
      "  reckon track MH_01_easy --out mh01.txt --report mh01.html\n"
      "  reckon track rtsp://camera/live --fov 90 --codec h264 --out - --watch");
}

void AddScan(CLI::App& app, absl::Status& status) {
  auto [command, arguments] =
      Add(app, "scan", "Make the best poses of a whole recording, for COLMAP and Nerfstudio", Scan,
          status);
  command
      .add_option("recording", arguments.track.recording,
                  "A video, a ROS bag, a folder of images, or a KITTI, EuRoC or TUM folder")
      ->required();
  command.add_option("--out", arguments.out, "New, empty, or an earlier scan, which is replaced")
      ->required()
      ->type_name("FOLDER");
  AddSessionWithSensors(command, arguments.track);
  command.footer("Example:\n  reckon scan walk.mp4 --fov 69 --out walk");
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

void AddWatch(CLI::App& app, absl::Status& status) {
  auto [command, arguments] =
      Add(app, "watch", "Serve a live page of a server's sessions, on loopback", Watch, status);
  command.add_option("session", arguments.session_id, "The id of the one to show first");
  command.add_option("--port", arguments.port, "Of the page; 0 picks a free one")
      ->check(CLI::Range(0, 65535));
  AddRunningServer(command, arguments.server);
  command.footer("Example:\n  reckon watch --server 127.0.0.1:50051");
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
  AddUplink(command, arguments.track.uplink);
  command.footer(
      "Examples:\n  reckon bench drive --streams 12 --rate 10 --raw\n  reckon bench pairs/*.txt "
      "--batches 20 --streams 2");
}

void AddSolve(CLI::App& app, absl::Status& status) {
  auto [command, arguments] =
      Add(app, "solve", "Find relative poses of pairs of views, or absolute poses", Solve, status);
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
                     "The largest error of an inlier; default: 1, or 3 with --absolute");
  command
      .add_option("--intrinsics", arguments.intrinsics,
                  "fx,fy,cx,cy: the files are images, each of which is paired with the next")
      ->delimiter(',')
      ->expected(4)
      ->allow_extra_args(false)
      ->default_str("");
  command
      .add_option("--guess-focal", arguments.guess_focal, "Which focal lengths are only guesses")
      ->check(CLI::IsMember({"shared", "each", "first", "second"}));
  command
      .add_flag("--absolute", arguments.absolute,
                "The files hold known points: '# K fx fy cx cy', then 'x y X Y Z' lines")
      ->excludes("--method", "--intrinsics", "--guess-focal");
  AddServer(command, arguments.server);
  command.footer(
      "Examples:\n  reckon solve pairs/*.txt --threshold-px 3 --out poses.csv\n"
      "  reckon solve a.jpg b.jpg --intrinsics 900,900,640,360 --guess-focal shared --out "
      "pose.csv");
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

void AddSubcommands(CLI::App& app, absl::Status& status) {
  app.description("Visual odometry from recordings, through a Reckon server.");
  app.require_subcommand(1);
  AddTrack(app, status);
  AddScan(app, status);
  AddInspect(app, status);
  AddReplay(app, status);
  AddSolve(app, status);
  AddEval(app, status);
  AddSessions(app, status);
  AddWatch(app, status);
  AddMaps(app, status);
  AddBench(app, status);
  AddRender(app, status);
}

}  // namespace
}  // namespace reckon::command

int main(int argc, char** argv) {
  return reckon::command::RunProgram("reckon", argc, argv, reckon::command::AddSubcommands);
}
