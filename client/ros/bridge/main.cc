#include <CLI/CLI.hpp>
#include <algorithm>

#include "absl/strings/ascii.h"
#include "reckon/client/command/program.h"
#include "reckon/client/command/session_flags.h"
#include "reckon/client/ros/bridge/bridge.h"

namespace reckon::ros {
namespace {

void AddFlags(CLI::App& app, absl::Status& status) {
  app.description("A ROS 2 node that tracks the robot's cameras through a Reckon server.");
  const auto arguments = std::make_shared<BridgeArguments>();
  OutputOptions& output = arguments->output;
  app.add_option("--name", output.name, "Of the node, and of the namespace of its topics")
      ->check([](const std::string& name) {
        const auto is_allowed = [](char c) { return absl::ascii_isalnum(c) || c == '_'; };
        return !name.empty() && !absl::ascii_isdigit(name[0]) &&
                       std::ranges::all_of(name, is_allowed)
                   ? ""
                   : "takes letters, digits and '_', and no digit first";
      });
  app.add_option("--odom-frame", output.odom_frame)->type_name("FRAME");
  app.add_option("--map-frame", output.map_frame)->type_name("FRAME");
  app.add_flag_callback(
      "--no-odom-tf", [&output] { output.publishes_odom_transform = false; },
      "Leave the transform from odom to the base to the robot's own filter");
  app.add_flag_callback(
      "--no-map-tf", [&output] { output.publishes_map_transform = false; },
      "Leave out the transform from map to odom");
  command::AddTracking(app, arguments->track);
  // These are for files.
  for (const char* flag : {"--imu", "--wheels", "--video-stream", "--fps", "--side-by-side",
                           "--raw", "--truth-topic", "--truth-frame"})
    app.remove_option(app.get_option(flag));
  app.footer(
      "Examples:\n  reckon-ros --server fleet:50051\n"
      "  reckon-ros --server fleet:50051 --shrink 2 --codec h264 --map site --no-odom-tf");
  app.callback([arguments, &status] { status = RunBridge(*arguments); });
}

}  // namespace
}  // namespace reckon::ros

int main(int argc, char** argv) {
  return reckon::command::RunProgram("reckon-ros", argc, argv, reckon::ros::AddFlags);
}
