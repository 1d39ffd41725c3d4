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
  flag("health-listen", options.health_listen, "HOST:PORT for health checks alone, without TLS");
  flag("keepalive", options.keepalive_s, "Seconds between pings, and to wait for one's answer")
      ->check(CLI::Range(1.0, 1e5));
  flag("drain-timeout", options.drain_timeout_s, "Seconds from SIGTERM to exit, at most")
      ->check(CLI::Range(0.1, 1e5));
  app.add_flag("--probe", options.probe,
               "Ask the server that these flags describe whether it is serving, and exit");

  flag("store", options.store,
       "'memory', or redis://[[USER]:PASSWORD@]HOST[:PORT][/DATABASE]; rediss:// for TLS");
  flag("store-password-file", options.store_password_file,
       "Redis's password, kept out of the process list");
  flag("store-tls-ca", options.store_tls_ca,
       "PEM authority of Redis's certificate, in place of the system's");
  CLI::Option* store_certificate =
      flag("store-tls-cert", options.store_tls_cert, "PEM certificate chain to show to Redis");
  store_certificate->needs(flag("store-tls-key", options.store_tls_key, "Its PEM private key")
                               ->needs(store_certificate));
  flag("store-timeout", options.store_timeout_s, "Seconds to wait for Redis")
      ->check(CLI::Range(0.01, 600.0));
  flag("memory-store-mib", options.memory_store_mib, "Size of the memory store")->check(positive);
  flag("checkpoint-frames", options.checkpoint_frames, "Frames between checkpoints, at most")
      ->check(positive);
  flag("checkpoint-ttl", options.checkpoint_ttl_s, "Seconds for which a session can be resumed")
      ->check(CLI::Range(0.1, 1e8));
  flag("map-dir", options.map_dir,
       "Keep maps in this folder; default: in Redis if that is the store, else in "
       "~/.local/state/reckon/maps");

  CLI::Option* certificate =
      flag("tls-cert", options.tls_cert, "PEM certificate chain; turns TLS on");
  certificate->needs(flag("tls-key", options.tls_key, "Its PEM private key")->needs(certificate));
  flag("tls-client-ca", options.tls_client_ca,
       "PEM authority that clients' certificates must come from")
      ->needs(certificate);
  flag("tokens-file", options.tokens_file,
       "Lines of TOKEN TENANT [MAX_SESSIONS]; makes a bearer token of 16 characters or more "
       "required");

  CLI::Option* record_dir =
      flag("record-dir", options.record_dir, "Record sessions' requests here, for reckon replay")
          ->check(CLI::ExistingDirectory);
  flag("record-match", options.record_match,
       "Record only the sessions whose tenant or label contains this")
      ->needs(record_dir);
  flag("record-mib", options.record_mib, "Recording stops when the folder's logs have this size")
      ->check(positive);

  flag("max-session-mib", limits.max_session_mib,
       "Memory for all sessions and maps; 0 is a share of the container's limit")
      ->check(CLI::Range(0, 1'000'000'000));
  flag("max-map-mib", limits.max_map_mib, "Each tenant's stored maps")
      ->check(CLI::Range(0, 1'000'000'000));
  flag("max-streams", limits.max_streams, "Track streams open at once, with a session or without")
      ->check(positive);
  flag("max-watchers", limits.max_watchers, "Watch calls open at once")->check(positive);
  flag("h264", limits.takes_h264, "Whether sessions may send H.264")
      ->type_name("on|off")
      ->default_str("on");
  flag("max-queued-mib", limits.max_queued_mib, "All messages waiting for a worker")
      ->check(positive);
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
  flag("max-problems", limits.max_problems, "Problems or images in a batch")->check(positive);
  flag("max-imu-seconds", limits.max_imu_seconds, "IMU samples buffered ahead of the frames")
      ->check(CLI::Range(1, 3600));
  try {
    app.parse(argc, argv);
  } catch (const CLI::ParseError& error) {
    return app.exit(error) == 0 ? 0 : 2;
  }
  return std::nullopt;
}

}  // namespace reckon::server
