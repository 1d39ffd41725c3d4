#include "reckon/server/track_stream.h"

#include <grpcpp/server_context.h>

#include <deque>

#include "reckon/core/base/field_error.h"
#include "reckon/server/log.h"

namespace reckon::server {
namespace {

// Beyond these, the stream stops reading or working, and gRPC's flow control slows the client.
constexpr size_t kMaxQueuedRequests = 4;
// A live stream reads far ahead to find the newest frame. It holds the pixels of one only.
constexpr size_t kMaxQueuedLiveRequests = 256;
constexpr size_t kMaxQueuedReplies = 8;

// Moves requests from gRPC to a worker, one at a time, and the replies back.
class TrackStream final : public grpc::ServerBidiReactor<v1::TrackRequest, v1::TrackResponse>,
                          public StreamControl,
                          public std::enable_shared_from_this<TrackStream> {
 public:
  TrackStream(grpc::CallbackServerContext& call, Context& context)
      : call_(call), context_(context) {}

  void Start() {
    context_.sessions.AddStream(shared_from_this());
    const std::lock_guard lock(mutex_);
    Advance();
  }

  void End(const absl::Status& status, const char* cause) override {
    const std::lock_guard lock(mutex_);
    if (finished_) return;
    // The status would wait behind a reply that the client is not reading.
    if (outbox_.size() >= kMaxQueuedReplies || (ending_ && writing_)) call_.TryCancel();
    EndLocked(status, cause);
    Advance();
  }

  double IdleSeconds() const override {
    const std::lock_guard lock(mutex_);
    return working_ ? 0 : SecondsSince(last_progress_);
  }

 private:
  struct Ending {
    absl::Status status;
    const char* cause;
  };

  void OnReadDone(bool ok) override {
    const std::lock_guard lock(mutex_);
    reading_ = false;
    last_progress_ = Clock::now();
    if (!ok) {
      input_ended_ = true;
    } else if (!ending_) {
      Enqueue({std::move(incoming_)});
    }
    Advance();
  }

  void OnWriteDone(bool ok) override {
    const std::lock_guard lock(mutex_);
    writing_ = false;
    last_progress_ = Clock::now();
    outbox_.pop_front();
    if (!ok) {
      outbox_.clear();
      EndLocked(absl::CancelledError(), "disconnected");
    }
    Advance();
  }

  void OnCancel() override {
    const std::lock_guard lock(mutex_);
    EndLocked(absl::CancelledError(), "disconnected");
    Advance();
  }

  void OnDone() override { context_.sessions.RemoveStream(shared_from_this()); }

  // The next three need the lock.

  void EndLocked(const absl::Status& status, const char* cause) {
    if (!ending_) ending_ = {status, cause};
    inbox_.clear();
  }

  void Enqueue(QueuedRequest request) {
    if (request.message.has_open() && inbox_.empty() && !working_ && !session_) {
      // Refused here, without waiting for a worker on a server that is already full.
      if (const absl::Status room = context_.sessions.CheckRoom(); !room.ok())
        return EndLocked(room, "refused");
    }
    for (auto older = inbox_.rbegin();
         live_ && request.message.has_frame() && older != inbox_.rend(); ++older) {
      const int64_t timestamp_ns = older->message.frame().timestamp_ns();
      if (older->skipped || older->message.has_reset()) break;
      if (!older->message.has_frame() || timestamp_ns >= request.message.frame().timestamp_ns())
        continue;
      older->skipped = true;
      older->message.clear_frame();
      older->message.mutable_frame()->set_timestamp_ns(timestamp_ns);
    }
    inbox_.push_back(std::move(request));
  }

  // Starts whatever can start now.
  void Advance() {
    if (finished_) return;
    if (!writing_ && !outbox_.empty()) {
      writing_ = true;
      StartWrite(&outbox_.front());
    }
    if (input_ended_ && inbox_.empty() && !working_) EndLocked(absl::OkStatus(), "disconnected");
    if (ending_) {
      if (working_) return;
      if (session_) context_.sessions.Remove(*std::exchange(session_, nullptr), ending_->cause);
      finished_ = !writing_;
      if (finished_) Finish(ToGrpc(ending_->status));
      return;
    }
    if (!reading_ && !input_ended_ &&
        inbox_.size() < (live_ ? kMaxQueuedLiveRequests : kMaxQueuedRequests)) {
      reading_ = true;
      StartRead(&incoming_);
    }
    if (!working_ && !inbox_.empty() && outbox_.size() < kMaxQueuedReplies) {
      working_ = true;
      context_.pool.Post(WorkerPool::Length::kShort, [self = shared_from_this()] { self->Work(); });
    }
  }

  // One turn on a worker: up to the first request that is real work.
  void Work() {
    try {
      while (const std::optional<QueuedRequest> request = NextRequest()) {
        Serve(*request);
        if (!request->skipped && !request->message.has_imu()) break;
      }
    } catch (const std::exception& error) {
      LogError("internal_error", {{"cause", error.what()}});
      End(absl::InternalError(error.what()), "failed");
    }
    const std::lock_guard lock(mutex_);
    working_ = false;
    taken_this_turn_ = 0;
    last_progress_ = Clock::now();
    Advance();
  }

  std::optional<QueuedRequest> NextRequest() {
    const std::lock_guard lock(mutex_);
    if (inbox_.empty() || ++taken_this_turn_ > kMaxQueuedLiveRequests) return std::nullopt;
    QueuedRequest request = std::move(inbox_.front());
    inbox_.pop_front();
    return request;
  }

  void Serve(const QueuedRequest& request) {
    std::optional<v1::TrackResponse> response =
        session_ ? session_->Handle(request) : Open(request.message);
    if (response) {
      const std::lock_guard lock(mutex_);
      if (response->has_closed()) {
        context_.sessions.Remove(*session_, "closed");
        EndLocked(absl::OkStatus(), "closed");
      }
      if (response->has_opened()) live_ = response->opened().session().live();
      outbox_.push_back(*std::move(response));
      Advance();
    }
    if (request.message.has_frame())
      context_.metrics.ObserveRpc("Track", SecondsSince(request.arrived));
    if (session_) session_->Refine();
  }

  std::optional<v1::TrackResponse> Open(const v1::TrackRequest& request) {
    if (request.has_resume()) {
      return Refuse(request,
                    FieldError("resume", "this server keeps no checkpoints",
                               absl::StatusCode::kUnimplemented),
                    context_.metrics);
    }
    if (!request.has_open()) {
      return Refuse(request,
                    FieldError("open", "must come before any other message",
                               absl::StatusCode::kFailedPrecondition),
                    context_.metrics);
    }
    const auto session = Session::Open(request.open(), context_.options.limits, context_.metrics);
    if (!session.ok())
      return Refuse(request, WithinField("open", session.status()), context_.metrics);
    if (const absl::Status added = context_.sessions.Add(*session, shared_from_this());
        !added.ok()) {
      End(added, "refused");
      return std::nullopt;
    }
    session_ = *session;
    v1::TrackResponse response;
    *response.mutable_opened()->mutable_session() = session_->Describe();
    return response;
  }

  grpc::CallbackServerContext& call_;
  Context& context_;

  // Belongs to the worker while `working_`, and otherwise to whoever holds the lock.
  std::shared_ptr<Session> session_;

  mutable std::mutex mutex_;
  v1::TrackRequest incoming_;
  std::deque<QueuedRequest> inbox_;
  // The first is being written while `writing_`.
  std::deque<v1::TrackResponse> outbox_;
  std::optional<Ending> ending_;
  Clock::time_point last_progress_ = Clock::now();
  size_t taken_this_turn_ = 0;
  bool live_ = false;
  bool reading_ = false;
  bool writing_ = false;
  bool working_ = false;
  bool input_ended_ = false;
  bool finished_ = false;
};

}  // namespace

grpc::ServerBidiReactor<v1::TrackRequest, v1::TrackResponse>* StartTrackStream(
    grpc::CallbackServerContext& call, Context& context) {
  const auto stream = std::make_shared<TrackStream>(call, context);
  stream->Start();
  return stream.get();
}

}  // namespace reckon::server
