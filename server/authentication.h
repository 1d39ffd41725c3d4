#pragma once

#include <grpcpp/security/server_credentials.h>

#include <memory>
#include <mutex>
#include <string>
#include <vector>

#include "reckon/server/options.h"
#include "reckon/server/renewable_tls.h"
#include "reckon/server/tenants.h"

namespace reckon::server {

// The tokens and the certificates, which follow their files. Files that are bad leave the old ones
// in force. Authenticate and QuotaOf are thread-safe; the rest is for one thread.
class Authentication {
 public:
  // The options must outlive it.
  explicit Authentication(const ServerOptions& options);

  absl::Status Load();

  // Takes all files as they are. True if the tokens were replaced.
  bool Reload();
  // The same for those that have changed and then stayed the same since the last call, so that none
  // is read half written.
  bool ReloadSettled();

  absl::StatusOr<Tenant> Authenticate(const std::string& authorization) const;
  std::optional<int> QuotaOf(const std::string& tenant) const;
  std::shared_ptr<grpc::ServerCredentials> credentials() const;

 private:
  using Texts = absl::StatusOr<std::vector<std::string>>;

  // Files that are taken together. An empty path gives an empty text.
  struct Watched {
    const char* name;
    std::vector<std::string> paths;
    absl::Status (Authentication::*take)(const std::vector<std::string>&);
    Texts seen = absl::UnknownError("");
    Texts tried = seen;
  };

  static Texts Read(const Watched& files);
  absl::Status Take(Watched& files);
  bool Reload(Watched& files);
  bool ReloadSettled(Watched& files);
  bool TakeAndLog(Watched& files);
  absl::Status TakeTokens(const std::vector<std::string>& texts);
  absl::Status TakeCertificates(const std::vector<std::string>& texts);

  const ServerOptions& options_;
  Watched tokens_;
  Watched certificates_;
  const std::shared_ptr<RenewableTls> tls_;
  mutable std::mutex mutex_;
  Tenants tenants_;
};

}  // namespace reckon::server
