#include "reckon/client/command/program.h"

#include <CLI/CLI.hpp>
#include <iostream>

#include "absl/synchronization/mutex.h"
#include "reckon/core/base/allocator.h"

namespace reckon::command {

int RunProgram(const std::string& name, int argc, char** argv,
               void (*define)(CLI::App&, absl::Status&)) {
  constexpr int kExitFailed = 1;
  constexpr int kExitUsage = 2;
  constexpr int kExitInterrupted = 130;
  KeepFreedBuffers();
  // Debian's Abseil checks the order of gRPC's locks at every call.
  absl::SetMutexDeadlockDetectionMode(absl::OnDeadlockCycle::kIgnore);
  CLI::App app("", name);
  app.set_version_flag("--version", name + " " RECKON_VERSION);
  app.option_defaults()->always_capture_default();
  absl::Status status;
  define(app, status);
  try {
    app.parse(argc, argv);
  } catch (const CLI::ParseError& error) {
    return app.exit(error) == 0 ? 0 : kExitUsage;
  } catch (const std::exception& error) {
    // The file system library reports what it cannot read by throwing.
    status = absl::UnknownError(error.what());
  }
  if (status.ok()) return 0;
  std::cerr << name << ": " << status.message() << "\n";
  return absl::IsCancelled(status) ? kExitInterrupted : kExitFailed;
}

}  // namespace reckon::command
