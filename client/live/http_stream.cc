#include <curl/curl.h>

#include <algorithm>

#include "absl/strings/str_cat.h"
#include "reckon/client/live/byte_stream.h"

namespace reckon::live {
namespace {

class HttpStream final : public ByteStream {
 public:
  HttpStream(const std::string& url, std::stop_token stop) : stop_(std::move(stop)) {
    CURL* call = call_.get();
    curl_easy_setopt(call, CURLOPT_URL, url.c_str());
    curl_easy_setopt(call, CURLOPT_NOPROXY, "*");
    curl_easy_setopt(call, CURLOPT_NOSIGNAL, 1L);
    curl_easy_setopt(call, CURLOPT_HTTPAUTH, CURLAUTH_BASIC | CURLAUTH_DIGEST);
    curl_easy_setopt(call, CURLOPT_WRITEFUNCTION, Keep);
    curl_easy_setopt(call, CURLOPT_WRITEDATA, &unread_);
    curl_multi_add_handle(loop_.get(), call);
  }
  HttpStream(const HttpStream&) = delete;
  HttpStream& operator=(const HttpStream&) = delete;
  ~HttpStream() override { curl_multi_remove_handle(loop_.get(), call_.get()); }

  absl::StatusOr<size_t> Read(std::span<uint8_t> buffer) override {
    constexpr int kStopCheckMs = 100;
    const auto deadline = std::chrono::steady_clock::now() + kMaxSilence;
    while (unread_.empty() && running_ > 0 && !stop_.stop_requested()) {
      if (std::chrono::steady_clock::now() > deadline)
        return absl::UnavailableError("does not answer");
      curl_multi_poll(loop_.get(), nullptr, 0, kStopCheckMs, nullptr);
      curl_multi_perform(loop_.get(), &running_);
    }
    if (absl::Status status = Failure(); !status.ok()) return status;
    const size_t count = std::min(buffer.size(), unread_.size());
    std::copy_n(unread_.begin(), count, buffer.begin());
    unread_.erase(0, count);
    return count;
  }

 private:
  static size_t Keep(const char* bytes, size_t /*one*/, size_t count, void* unread) {
    static_cast<std::string*>(unread)->append(bytes, count);
    return count;
  }

  absl::Status Failure() {
    long code = 0;  // NOLINT(google-runtime-int)
    curl_easy_getinfo(call_.get(), CURLINFO_RESPONSE_CODE, &code);
    if (code >= 300) {
      return absl::UnavailableError(
          absl::StrCat("answers with HTTP status ", code,
                       code < 400 ? ", a redirect, which is not followed" : ""));
    }
    int left = 0;
    const CURLMsg* end = unread_.empty() ? curl_multi_info_read(loop_.get(), &left) : nullptr;
    if (end == nullptr || end->data.result == CURLE_OK) return absl::OkStatus();
    return absl::UnavailableError(curl_easy_strerror(end->data.result));
  }

  const std::stop_token stop_;
  std::string unread_;
  const std::unique_ptr<CURLM, decltype(&curl_multi_cleanup)> loop_{curl_multi_init(),
                                                                    curl_multi_cleanup};
  const std::unique_ptr<CURL, decltype(&curl_easy_cleanup)> call_{curl_easy_init(),
                                                                  curl_easy_cleanup};
  int running_ = 1;
};

}  // namespace

absl::StatusOr<std::unique_ptr<ByteStream>> OpenHttp(const SourceName& name, std::stop_token stop) {
  if (curl_global_init(CURL_GLOBAL_DEFAULT) != CURLE_OK)
    return absl::InternalError("libcurl cannot start");
  return std::make_unique<HttpStream>(name.address, std::move(stop));
}

}  // namespace reckon::live
