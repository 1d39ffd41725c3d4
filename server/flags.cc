#include "reckon/server/flags.h"

#include <CLI/CLI.hpp>

#include "absl/strings/ascii.h"
#include "absl/strings/str_replace.h"

namespace reckon::server {

std::optional<int> ParseFlags(int argc, char** argv, ServerOptions& options) {
  CLI::App app("The Reckon visual odometry server.", "reckond");
  app.set_version_flag("--version", "reckond " RECKON_VERSION);
  app.footer("Example:\n  reckond --listen 127.0.0.1:50051 --metrics-listen 127.0.0.1:9464");
  const auto flag = [&app](const std::string& name, auto& value, const std::string& help) {
    const std::string variable = absl::AsciiStrToUpper(absl::StrReplaceAll(name, {{"-", "_"}}));
    return app.add_option("--" + name, value, help)
        ->envname("RECKON_" + variable)
        ->capture_default_str();
  };
  const CLI::Range positive(1, 1'000'000'000, "POSITIVE");
  Limits& limits = options.limits;

  flag("listen", options.listen, "HOST:PORT or unix:PATH for gRPC; port 0 picks a free one");
  flag("metrics-listen", options.metrics_listen, "HOST:PORT for Prometheus, or 'off'");
  flag("workers", options.workers, "Worker threads; 0 is one for each CPU available")
      ->check(CLI::Range(0, 1024));
  flag("idle-timeout", options.idle_timeout_s, "Seconds without work after which a stream is ended")
      ->check(CLI::Range(0.01, 1e7));
  flag("log-level", options.log_level, "The least severe events to log")
      ->check(CLI::IsMember({"info", "warning", "error"}));
  flag("max-sessions", limits.max_sessions, "Sessions open at once")->check(positive);
  flag("max-message-mib", limits.max_message_mib, "Size of one message")
      ->check(CLI::Range(1, 2047));
  flag("max-image-side", limits.max_image_side, "Pixels along either side of an image")
      ->check(CLI::Range(64, 1 << 15));
  flag("max-image-mpx", limits.max_image_mpx, "Pixels in an image, in units of 2^20")
      ->check(CLI::Range(1, 256));
  flag("max-features", limits.max_features, "Tracked features of one camera in a frame")
      ->check(positive);
  flag("max-matches", limits.max_matches, "Matches in a relative-pose problem")->check(positive);
  flag("max-problems", limits.max_problems, "Problems in a batch")->check(positive);
  flag("max-imu-seconds", limits.max_imu_seconds, "IMU samples buffered ahead of the frames")->check(CLI::Range(1, 3600));
  try {
    app.parse(argc, argv);
  } catch (const CLI::ParseError& error) {
    return app.exit(error) == 0 ? 0 : 2;
  }
  return std::nullopt;
}

}  // namespace reckon::server
