#include "reckon/server/authentication.h"

#include <utility>

#include "reckon/core/base/field_error.h"
#include "reckon/server/host.h"
#include "reckon/server/log.h"

namespace reckon::server {

Authentication::Authentication(const ServerOptions& options)
    : options_(options),
      tokens_{"tokens", {options.tokens_file}, &Authentication::TakeTokens},
      certificates_{"certificates",
                    {options.tls_cert, options.tls_key, options.tls_client_ca},
                    &Authentication::TakeCertificates},
      tls_(options.tls_cert.empty()
               ? nullptr
               : std::make_shared<RenewableTls>(!options.tls_client_ca.empty())) {}

Authentication::Texts Authentication::Read(const Watched& files) {
  std::vector<std::string> texts(files.paths.size());
  for (size_t i = 0; i < texts.size(); ++i) {
    if (files.paths[i].empty()) continue;
    RECKON_ASSIGN_OR_RETURN(texts[i], ReadSettingFile(files.paths[i]));
  }
  return texts;
}

absl::Status Authentication::Take(Watched& files) {
  files.tried = files.seen;
  return files.seen.ok() ? (this->*files.take)(*files.seen) : files.seen.status();
}

absl::Status Authentication::Load() {
  for (Watched* files : {&tokens_, &certificates_}) {
    if (files->paths[0].empty()) continue;
    files->seen = Read(*files);
    RECKON_RETURN_IF_ERROR(Take(*files));
  }
  return absl::OkStatus();
}

bool Authentication::Reload(Watched& files) {
  if (files.paths[0].empty()) return false;
  files.seen = Read(files);
  return TakeAndLog(files);
}

bool Authentication::ReloadSettled(Watched& files) {
  if (files.paths[0].empty()) return false;
  const Texts before = std::exchange(files.seen, Read(files));
  return files.seen == before && files.seen != files.tried && TakeAndLog(files);
}

bool Authentication::TakeAndLog(Watched& files) {
  const absl::Status status = Take(files);
  status.ok() ? LogInfo("reloaded", {{"files", files.name}})
              : LogError("reload_failed", {{"files", files.name},
                                           {"cause", std::string(status.message())},
                                           {"advice", "the old ones stay in force"}});
  return status.ok();
}

bool Authentication::Reload() {
  Reload(certificates_);
  return Reload(tokens_);
}

bool Authentication::ReloadSettled() {
  ReloadSettled(certificates_);
  return ReloadSettled(tokens_);
}

absl::Status Authentication::TakeTokens(const std::vector<std::string>& texts) {
  absl::StatusOr<Tenants> tenants = Tenants::Parse(texts[0]);
  if (!tenants.ok())
    return absl::InvalidArgumentError(options_.tokens_file + ": " +
                                      std::string(tenants.status().message()));
  const std::lock_guard lock(mutex_);
  tenants_ = *std::move(tenants);
  return absl::OkStatus();
}

absl::Status Authentication::TakeCertificates(const std::vector<std::string>& texts) {
  return tls_->Renew({texts[0], texts[1], texts[2]});
}

absl::StatusOr<Tenant> Authentication::Authenticate(const std::string& authorization) const {
  const std::lock_guard lock(mutex_);
  return tenants_.Authenticate(authorization);
}

std::optional<int> Authentication::QuotaOf(const std::string& tenant) const {
  const std::lock_guard lock(mutex_);
  return tenants_.QuotaOf(tenant);
}

std::shared_ptr<grpc::ServerCredentials> Authentication::credentials() const {
  if (tls_) return tls_;
  return grpc::InsecureServerCredentials();
}

}  // namespace reckon::server
