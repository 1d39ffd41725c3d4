#include "reckon/server/store/redis_socket.h"

#include <hiredis/hiredis.h>
#include <openssl/err.h>
#include <openssl/ssl.h>

#include <array>
#include <cerrno>
#include <system_error>

#include "absl/strings/str_cat.h"
#include "reckon/core/base/field_error.h"

namespace reckon::server {
namespace {

// Of the first error in this thread's queue, which is the root cause.
std::string OpenSslReason() {
  const auto error = ERR_peek_error();
  const char* reason = ERR_reason_error_string(error);
  ERR_clear_error();
  if (ERR_SYSTEM_ERROR(error)) return std::generic_category().message(ERR_GET_REASON(error));
  return reason != nullptr ? reason : "unknown error";
}

absl::StatusOr<std::shared_ptr<SSL_CTX>> LoadTls(const RedisTls& tls) {
  const auto unusable = [](const char* flag, const std::string& path) {
    return absl::InvalidArgumentError(absl::StrCat(flag, " ", path, ": ", OpenSslReason()));
  };
  ERR_clear_error();
  std::shared_ptr<SSL_CTX> owned(SSL_CTX_new(TLS_client_method()), SSL_CTX_free);
  SSL_CTX* context = owned.get();
  if (context == nullptr) return absl::InternalError(OpenSslReason());
  SSL_CTX_set_min_proto_version(context, TLS1_2_VERSION);
  SSL_CTX_set_verify(context, SSL_VERIFY_PEER, nullptr);
  // A farewell could wait for a Redis that is frozen.
  SSL_CTX_set_quiet_shutdown(context, 1);
  // An encrypted key fails, and does not prompt.
  SSL_CTX_set_default_passwd_cb(context, [](char*, int, int, void*) { return 0; });
  if ((tls.ca.empty() ? SSL_CTX_set_default_verify_paths(context)
                      : SSL_CTX_load_verify_file(context, tls.ca.c_str())) != 1)
    return unusable("--store-tls-ca", tls.ca);
  if (tls.cert.empty()) return owned;
  if (SSL_CTX_use_certificate_chain_file(context, tls.cert.c_str()) != 1)
    return unusable("--store-tls-cert", tls.cert);
  if (SSL_CTX_use_PrivateKey_file(context, tls.key.c_str(), SSL_FILETYPE_PEM) != 1 ||
      SSL_CTX_check_private_key(context) != 1)
    return unusable("--store-tls-key", tls.key);
  return owned;
}

// The positive result of a call on a BIO. With a timeout on the socket, a stop and a continue of
// the process interrupt it.
template <typename Call>
absl::StatusOr<int> Transfer(const Call& call) {
  do {
    ERR_clear_error();
    errno = 0;
    if (const int result = static_cast<int>(call()); result > 0) return result;
  } while (errno == EINTR);
  const int error = errno;
  if (error == EAGAIN) return absl::DeadlineExceededError("Redis did not answer in time");
  if (ERR_peek_error() != 0) return absl::UnavailableError("TLS: " + OpenSslReason());
  return absl::UnavailableError(error == 0 ? "Redis closed the connection"
                                           : std::generic_category().message(error));
}

}  // namespace

absl::Status RedisTls::Check() const { return LoadTls(*this).status(); }

absl::StatusOr<RedisSocket> RedisSocket::Connect(const std::string& host, int port,
                                                 const std::optional<RedisTls>& tls,
                                                 double timeout_s) {
  const auto microseconds = static_cast<int64_t>(timeout_s * 1e6);
  const timeval timeout{microseconds / 1'000'000, microseconds % 1'000'000};
  RedisSocket socket;
  socket.context_.reset(redisConnectWithTimeout(host.c_str(), port, timeout), redisFree);
  redisContext* context = socket.context_.get();
  if (context == nullptr || context->err != 0 || redisSetTimeout(context, timeout) != REDIS_OK)
    return absl::UnavailableError(context != nullptr ? context->errstr : "out of memory");
  socket.stream_.reset(BIO_new_socket(context->fd, BIO_NOCLOSE), BIO_free_all);
  if (!socket.stream_) return absl::UnavailableError("out of memory");
  if (tls) RECKON_RETURN_IF_ERROR(socket.StartTls(host, *tls));
  return socket;
}

absl::Status RedisSocket::StartTls(const std::string& host, const RedisTls& tls) {
  RECKON_ASSIGN_OR_RETURN(const std::shared_ptr<SSL_CTX> context, LoadTls(tls));
  BIO* filter = BIO_new_ssl(context.get(), /*client=*/1);
  if (filter == nullptr) return absl::UnavailableError(OpenSslReason());
  BIO_up_ref(stream_.get());
  stream_.reset(BIO_push(filter, stream_.get()), BIO_free_all);
  SSL* ssl = nullptr;
  BIO_get_ssl(filter, &ssl);
  const bool is_address = X509_VERIFY_PARAM_set1_ip_asc(SSL_get0_param(ssl), host.c_str()) == 1;
  if (!is_address &&
      (SSL_set1_host(ssl, host.c_str()) != 1 || SSL_set_tlsext_host_name(ssl, host.c_str()) != 1))
    return absl::UnavailableError("TLS: " + OpenSslReason());
  const absl::Status status = Transfer([filter] { return BIO_do_handshake(filter); }).status();
  if (const auto verdict = SSL_get_verify_result(ssl); verdict != X509_V_OK) {
    return absl::UnavailableError(absl::StrCat("Redis's certificate is not trusted: ",
                                               X509_verify_cert_error_string(verdict)));
  }
  if (status.ok()) return status;
  return absl::UnavailableError(absl::StrCat("no TLS handshake: ", status.message()));
}

absl::Status RedisSocket::Write(std::string_view bytes) {
  while (!bytes.empty()) {
    const auto write = [&] {
      return BIO_write(stream_.get(), bytes.data(), static_cast<int>(bytes.size()));
    };
    RECKON_ASSIGN_OR_RETURN(const int count, Transfer(write));
    bytes.remove_prefix(count);
  }
  return absl::OkStatus();
}

absl::StatusOr<std::shared_ptr<redisReply>> RedisSocket::Exchange(
    const std::vector<std::string_view>& arguments) {
  std::vector<const char*> data;
  std::vector<size_t> sizes;
  for (const std::string_view argument : arguments) {
    data.push_back(argument.empty() ? "" : argument.data());
    sizes.push_back(argument.size());
  }
  char* command = nullptr;
  const int size =
      redisFormatCommandArgv(&command, static_cast<int>(data.size()), data.data(), sizes.data());
  if (size < 0) return absl::UnavailableError("out of memory");
  const std::shared_ptr<char> owned(command, redisFreeCommand);
  RECKON_RETURN_IF_ERROR(Write({command, static_cast<size_t>(size)}));

  std::array<char, 16 << 10> piece;
  const auto read = [&] { return BIO_read(stream_.get(), piece.data(), piece.size()); };
  void* reply = nullptr;
  while (reply == nullptr) {
    RECKON_ASSIGN_OR_RETURN(const int count, Transfer(read));
    if (redisReaderFeed(context_->reader, piece.data(), count) != REDIS_OK ||
        redisReaderGetReply(context_->reader, &reply) != REDIS_OK)
      return absl::UnavailableError(context_->reader->errstr);
  }
  return std::shared_ptr<redisReply>(static_cast<redisReply*>(reply), freeReplyObject);
}

}  // namespace reckon::server
