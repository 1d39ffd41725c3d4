#include <csignal>

#include "absl/synchronization/mutex.h"
#include "reckon/core/base/allocator.h"
#include "reckon/server/fatal_signal.h"
#include "reckon/server/flags.h"
#include "reckon/server/log.h"
#include "reckon/server/server.h"

int main(int argc, char** argv) {
  namespace server = reckon::server;
  server::ServerOptions options;
  if (const std::optional<int> exit_code = server::ParseFlags(argc, argv, options))
    return *exit_code;
  server::SetLogLevel(options.log_level);
  server::CaptureLibraryLogs();
  server::LogFatalSignals();
  if (options.probe) {
    const absl::Status health = server::ProbeHealth(options);
    if (!health.ok()) server::LogError("probe_failed", {{"cause", std::string(health.message())}});
    return health.ok() ? 0 : 1;
  }

  reckon::KeepFreedBuffers();
  // Debian's Abseil checks the order of gRPC's locks at every call.
  absl::SetMutexDeadlockDetectionMode(absl::OnDeadlockCycle::kIgnore);

  // Blocked before any thread starts, so that only the wait below receives them.
  sigset_t signals;
  sigemptyset(&signals);
  for (const int number : {SIGINT, SIGTERM, SIGHUP}) sigaddset(&signals, number);
  pthread_sigmask(SIG_BLOCK, &signals, nullptr);
  std::signal(SIGPIPE, SIG_IGN);

  const absl::Status status = server::RunServer(options, [&signals](double timeout_s) {
    const auto timeout_ns = static_cast<int64_t>(1e9 * timeout_s);
    const timespec timeout{timeout_ns / 1'000'000'000, timeout_ns % 1'000'000'000};
    const int received = sigtimedwait(&signals, nullptr, &timeout);
    if (received < 0) return server::Signal::kNone;
    return received == SIGHUP ? server::Signal::kReload : server::Signal::kStop;
  });
  if (!status.ok()) {
    server::LogError(absl::IsDataLoss(status) ? "drain_failed" : "cannot_start",
                     {{"cause", std::string(status.message())}});
  }
  return status.ok() ? 0 : 1;
}
