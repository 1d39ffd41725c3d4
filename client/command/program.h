#pragma once

#include <CLI/App.hpp>

#include "absl/status/status.h"

namespace reckon::command {

// A program's main function. `define` adds its flags, and callbacks that leave their result in the
// status.
int RunProgram(const std::string& name, int argc, char** argv,
               void (*define)(CLI::App&, absl::Status&));

}  // namespace reckon::command
