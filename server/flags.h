#pragma once

#include <optional>

#include "reckon/server/options.h"

namespace reckon::server {

// Reads the command line and the environment. Returns an exit code if the program is to end now,
// after printing the help, the version or an error.
std::optional<int> ParseFlags(int argc, char** argv, ServerOptions& options);

}  // namespace reckon::server
