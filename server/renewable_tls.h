#pragma once

#include <grpc/grpc_security.h>
#include <grpcpp/security/server_credentials.h>

#include <mutex>
#include <optional>
#include <string>

#include "absl/status/status.h"

namespace reckon::server {

// TLS for one address, whose certificates can be replaced while it serves. Connections that are
// open keep theirs. gRPC's own file watcher would take a certificate without its key. Thread-safe.
class RenewableTls final : public grpc::ServerCredentials {
 public:
  // PEM texts.
  struct Certificates {
    std::string chain;
    std::string key;
    std::string client_authority;
  };

  explicit RenewableTls(bool verifies_clients) : verifies_clients_(verifies_clients) {}

  // Once before the server starts, and whenever they change. An error changes nothing.
  absl::Status Renew(Certificates certificates);

  void SetAuthMetadataProcessor(const std::shared_ptr<grpc::AuthMetadataProcessor>&) override {}

 private:
  int AddPortToServer(const std::string& address, grpc_server* server) override;
  // gRPC asks before each handshake.
  static grpc_ssl_certificate_config_reload_status Fetch(
      void* self, grpc_ssl_server_certificate_config** config);

  const bool verifies_clients_;
  std::mutex mutex_;
  std::optional<Certificates> unfetched_;
};

}  // namespace reckon::server
