#include "reckon/client/command/session_flags.h"

#include <CLI/CLI.hpp>

namespace reckon::command {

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

void AddTopics(CLI::App& command, files::TopicChoice& topics) {
  const auto add = [&command](const char* flag, auto& value, const char* description) {
    return command.add_option(flag, value, description)
        ->type_name("TOPIC")
        ->allow_extra_args(false)
        ->default_str("")
        ->group("Topics, where the choice is not found by itself");
  };
  add("--image-topic", topics.images,
      "The camera; once for each of a rig, the left of a pair first");
  add("--camera-info-topic", topics.camera_infos, "The calibration; once for each camera");
  add("--depth-topic", topics.depth, "Depth for the first camera");
  add("--imu-topic", topics.imu, "The IMU; give it twice for a gyroscope and an accelerometer");
  add("--wheels-topic", topics.wheels, "Odometry or a twist that the wheels measured");
  add("--base-frame", topics.base_frame, "The robot's base; default: base_link")
      ->type_name("FRAME");
  add("--truth-topic", topics.truth, "Poses or odometry to score the run against");
  add("--truth-frame", topics.truth_frame, "The frame whose pose that is")->type_name("FRAME");
}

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

void AddUplink(CLI::App& command, client::UplinkOptions& uplink) {
  command
      .add_option("--shrink", uplink.shrink, "Divide the width and height of what is sent by this")
      ->check(CLI::Range(1.0, 16.0));
  command.add_option("--jpeg-quality", uplink.jpeg_quality, "Send grey JPEG of this quality")
      ->check(CLI::Range(1, 100));
  CLI::Option* codec =
      command
          .add_option_function<std::string>(
              "--codec", [&uplink](const std::string&) { uplink.codec = client::Codec::kH264; },
              "Send grey H.264, or the source's own where that suits")
          ->check(CLI::IsMember({"h264"}))
          ->excludes("--jpeg-quality");
  command
      .add_option("--bitrate", uplink.bitrate_kbit,
                  "Of all cameras together; default: a constant quality")
      ->type_name("KBIT")
      ->check(CLI::Range(10.0, 1e6))
      ->needs(codec);
}

void AddMap(CLI::App& command, TrackArguments& arguments) {
  command
      .add_option("--map", arguments.map,
                  "Localise in this map. With --server, a value without '.' or '/' is a stored "
                  "map's NAME[@VERSION]")
      ->type_name("FILE");
}

void AddSessionWithSensors(CLI::App& command, TrackArguments& arguments) {
  command.add_flag("--no-imu", arguments.no_imu, "Leave the IMU out");
  command.add_flag("--no-wheels", arguments.no_wheels, "Leave the wheels out");
  AddSession(command, arguments);
  command.get_option("--no-wheels")->excludes("--wheels", "--wheels-topic");
}

void AddTracking(CLI::App& command, TrackArguments& arguments) {
  AddUplink(command, arguments.uplink);
  AddSessionWithSensors(command, arguments);
  AddMap(command, arguments);
  command
      .add_option("--map-origin", arguments.map_origin,
                  "For ROS's map frame: the --base-from-camera of the robot that made the map; "
                  "default: this one's")
      ->delimiter(',')
      ->expected(7)
      ->allow_extra_args(false)
      ->default_str("")
      ->needs("--map");
  command
      .add_option("--save-map", arguments.save_map,
                  "With --places: save the map, or --map with what this run adds. A name is taken "
                  "as by --map")
      ->type_name("FILE")
      ->needs("--places");
}

}  // namespace reckon::command
