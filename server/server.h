#pragma once

#include <functional>

#include "absl/status/status.h"
#include "reckon/server/options.h"

namespace reckon::server {

enum class Signal { kNone, kReload, kStop };

// Waits up to so many seconds for one.
using SignalSource = std::function<Signal(double)>;

// Serves until it is told to stop, then ends every stream. kDataLoss means that sessions could not
// be stored then, and any other error that it never started.
absl::Status RunServer(ServerOptions options, const SignalSource& await_signal);

// OK if the server with these options says that it is serving.
absl::Status ProbeHealth(const ServerOptions& options);

}  // namespace reckon::server
