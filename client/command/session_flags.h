#pragma once

#include <CLI/App.hpp>

#include "reckon/client/command/commands.h"

// The flags that several subcommands share.
namespace reckon::command {

void AddServer(CLI::App& command, ServerArguments& server);
// What says which cameras took a recording.
void AddCameras(CLI::App& command, files::RecordingOptions& input);
// What picks among a bag's topics.
void AddTopics(CLI::App& command, files::TopicChoice& topics);
// What adds to a recording's images, or picks among them.
void AddSensors(CLI::App& command, files::RecordingOptions& input);
// What turns a recording into a session: all of the above, and more.
void AddSession(CLI::App& command, TrackArguments& arguments);
// The same where the IMU and the wheels are sent too.
void AddSessionWithSensors(CLI::App& command, TrackArguments& arguments);
void AddUplink(CLI::App& command, client::UplinkOptions& uplink);
void AddMap(CLI::App& command, TrackArguments& arguments);
// All of these, and saving a map.
void AddTracking(CLI::App& command, TrackArguments& arguments);

}  // namespace reckon::command
