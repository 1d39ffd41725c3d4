#include "reckon/server/rpc/watch_stream.h"

#include <grpcpp/alarm.h>

#include <deque>

#include "reckon/core/base/field_error.h"
#include "reckon/server/fatal_signal.h"
#include "reckon/server/wire/parse_message.h"
#include "reckon/server/wire/unpack_message.h"

namespace reckon::server {
namespace {

constexpr size_t kMaxWatchRequestBytes = 1024;

// Writes what the hub offers. Behind a client that is slow, the oldest is dropped.
class WatchStream final : public BytesReactor,
                          public Watcher,
                          public std::enable_shared_from_this<WatchStream> {
 public:
  WatchStream(grpc::CallbackServerContext& call, Tenant tenant, Context& context)
      : call_(call), key_{std::move(tenant.name)}, context_(context) {}

  void Start(absl::Status admitted) {
    admitted.Update(context_.watchers.Add(shared_from_this(), key_.tenant, admitted.ok()));
    const std::lock_guard lock(mutex_);
    if (finished_) return;
    if (admitted.ok()) return StartRead(&request_);
    refusal_.Set(std::chrono::system_clock::now() + kRequestPassage,
                 [weak = weak_from_this(), admitted](bool /*fired*/) {
                   if (const auto self = weak.lock()) self->End(admitted, "refused");
                 });
  }

  void Offer(const grpc::ByteBuffer& response) override {
    const std::lock_guard lock(mutex_);
    if (ending_) return;
    if (waiting_.size() >= WatchRelay::kKeptUpdates) waiting_.pop_front();
    waiting_.push_back(response);
    Advance();
  }

  void End(const absl::Status& status, const char* /*cause*/) override {
    const std::lock_guard lock(mutex_);
    if (finished_) return;
    if (!ending_) ending_ = status;
    if (!status.ok()) waiting_.clear();
    // The status would wait behind a response that the client is not reading.
    if (!status.ok() && writing_) call_.TryCancel();
    Advance();
  }

  // Only a call that has not said what it watches can be idle.
  double IdleSeconds() const override {
    const std::lock_guard lock(mutex_);
    return is_greeted_ ? 0 : SecondsSince(started_);
  }

  void CheckToken() override {
    if (const absl::Status status = CheckStillValid(authorization_, key_.tenant, context_);
        !status.ok())
      End(status, "revoked");
  }

 private:
  void OnReadDone(bool ok) override {
    ReserveSignalStack();
    v1::WatchRequest request;
    const absl::Status status =
        ok ? Parse(request) : absl::InvalidArgumentError("request: is missing");
    request_.Clear();
    if (!status.ok()) return End(status, "refused");
    key_.id = request.session_id();
    context_.hub.Subscribe(key_, shared_from_this(),
                           request.thumbnails() ? Interest::kThumbnails : Interest::kEstimates);
    context_.persister.Get(key_, std::bind_front(&WatchStream::Greet, shared_from_this()));
  }

  absl::Status Parse(v1::WatchRequest& request) {
    RECKON_RETURN_IF_ERROR(UnpackMessage(request_, 1));
    if (request_.Length() > kMaxWatchRequestBytes) return FieldError("session_id", "is too long");
    return ParseMessage(request_, request);
  }

  void Greet(const absl::StatusOr<v1::Session>& session) {
    if (!session.ok()) return End(session.status(), "refused");
    v1::WatchResponse response;
    *response.mutable_session() = *session;
    const std::lock_guard lock(mutex_);
    if (!ending_) waiting_.push_front(SerializeMessage(response));
    is_greeted_ = true;
    Advance();
  }

  void OnWriteDone(bool ok) override {
    {
      const std::lock_guard lock(mutex_);
      writing_ = false;
      if (ok) return Advance();
    }
    OnCancel();
  }

  void OnCancel() override { End(absl::CancelledError(), "disconnected"); }

  void OnDone() override {
    const std::shared_ptr<WatchStream> self = shared_from_this();
    context_.hub.Unsubscribe(key_, *this);
    context_.watchers.Remove(*this);
  }

  // Needs the lock.
  void Advance() {
    if (finished_ || writing_) return;
    if (is_greeted_ && !waiting_.empty()) {
      written_.Swap(&waiting_.front());
      waiting_.pop_front();
      writing_ = true;
      StartWrite(&written_);
    } else if (ending_) {
      finished_ = true;
      Finish(ToGrpc(*ending_));
    }
  }

  grpc::CallbackServerContext& call_;
  SessionKey key_;
  Context& context_;
  const std::string authorization_ = MetadataOf(call_, "authorization");
  const Clock::time_point started_ = Clock::now();
  grpc::Alarm refusal_;
  grpc::ByteBuffer request_;

  mutable std::mutex mutex_;
  std::deque<grpc::ByteBuffer> waiting_;
  grpc::ByteBuffer written_;
  std::optional<absl::Status> ending_;
  bool is_greeted_ = false;
  bool writing_ = false;
  bool finished_ = false;
};

}  // namespace

BytesReactor* StartWatchStream(grpc::CallbackServerContext& call, Context& context) {
  const absl::StatusOr<Tenant> tenant = Authenticate(call, context);
  const auto stream = std::make_shared<WatchStream>(call, tenant.value_or(Tenant()), context);
  stream->Start(tenant.status());
  return stream.get();
}

}  // namespace reckon::server
