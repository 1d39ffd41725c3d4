#pragma once

#include <functional>

#include "absl/status/status.h"
#include "reckon/server/options.h"

namespace reckon::server {

// Serves until `wait_for_stop` returns, then ends every stream. An error means that it never
// started.
absl::Status RunServer(const ServerOptions& options, const std::function<void()>& wait_for_stop);

// OK if the server with these options says that it is serving.
absl::Status ProbeHealth(const ServerOptions& options);

}  // namespace reckon::server
