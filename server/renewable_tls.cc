#include "reckon/server/renewable_tls.h"

#include <openssl/err.h>
#include <openssl/pem.h>

#include <memory>

namespace reckon::server {
namespace {

using Input = std::unique_ptr<BIO, decltype(&BIO_free)>;
using Certificate = std::unique_ptr<X509, decltype(&X509_free)>;

Input InputOf(const std::string& text) {
  return {BIO_new_mem_buf(text.data(), static_cast<int>(text.size())), BIO_free};
}

// With an empty pass phrase, since OpenSSL would otherwise ask the terminal for one.
char kNoPassPhrase[] = "";

Certificate FirstCertificate(const std::string& text) {
  return {PEM_read_bio_X509(InputOf(text).get(), nullptr, nullptr, kNoPassPhrase), X509_free};
}

const char* FaultOf(const RenewableTls::Certificates& given, bool verifies_clients) {
  const Certificate certificate = FirstCertificate(given.chain);
  const std::unique_ptr<EVP_PKEY, decltype(&EVP_PKEY_free)> key(
      PEM_read_bio_PrivateKey(InputOf(given.key).get(), nullptr, nullptr, kNoPassPhrase),
      EVP_PKEY_free);
  if (!certificate) return "--tls-cert holds no PEM certificate";
  if (!key) return "--tls-key holds no PEM private key without a pass phrase";
  if (X509_check_private_key(certificate.get(), key.get()) != 1)
    return "--tls-cert and --tls-key do not belong together";
  if (verifies_clients && !FirstCertificate(given.client_authority))
    return "--tls-client-ca holds no PEM certificate";
  return nullptr;
}

}  // namespace

absl::Status RenewableTls::Renew(Certificates certificates) {
  const char* fault = FaultOf(certificates, verifies_clients_);
  ERR_clear_error();
  if (fault != nullptr) return absl::InvalidArgumentError(fault);
  const std::lock_guard lock(mutex_);
  unfetched_ = std::move(certificates);
  return absl::OkStatus();
}

grpc_ssl_certificate_config_reload_status RenewableTls::Fetch(
    void* self, grpc_ssl_server_certificate_config** config) {
  auto& tls = *static_cast<RenewableTls*>(self);
  const std::lock_guard lock(tls.mutex_);
  if (!tls.unfetched_) return GRPC_SSL_CERTIFICATE_CONFIG_RELOAD_UNCHANGED;
  const auto& [chain, key, authority] = *tls.unfetched_;
  const grpc_ssl_pem_key_cert_pair identity{key.c_str(), chain.c_str()};
  // gRPC insists on an authority, even where it asks clients for nothing.
  *config = grpc_ssl_server_certificate_config_create(
      (tls.verifies_clients_ ? authority : chain).c_str(), &identity, 1);
  tls.unfetched_.reset();
  return GRPC_SSL_CERTIFICATE_CONFIG_RELOAD_NEW;
}

int RenewableTls::AddPortToServer(const std::string& address, grpc_server* server) {
  grpc_server_credentials* credentials = grpc_ssl_server_credentials_create_with_options(
      grpc_ssl_server_credentials_create_options_using_config_fetcher(
          verifies_clients_ ? GRPC_SSL_REQUEST_AND_REQUIRE_CLIENT_CERTIFICATE_AND_VERIFY
                            : GRPC_SSL_DONT_REQUEST_CLIENT_CERTIFICATE,
          Fetch, this));
  const int port = grpc_server_add_http2_port(server, address.c_str(), credentials);
  grpc_server_credentials_release(credentials);
  return port;
}

}  // namespace reckon::server
