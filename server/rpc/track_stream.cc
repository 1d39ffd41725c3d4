#include "reckon/server/rpc/track_stream.h"

#include <grpcpp/alarm.h>

#include <algorithm>
#include <deque>

#include "reckon/server/fatal_signal.h"
#include "reckon/server/log.h"
#include "reckon/server/rpc/conversation.h"
#include "reckon/server/rpc/live_skipping.h"
#include "reckon/server/wire/parse_message.h"
#include "reckon/server/wire/unpack_message.h"

namespace reckon::server {
namespace {

// Beyond these, the stream stops reading or working, and gRPC's flow control slows the client.
constexpr size_t kMaxQueuedRequests = 4;
// A live stream reads far ahead to find the newest frame. It holds the pixels of one only.
constexpr size_t kMaxQueuedLiveRequests = 256;
constexpr size_t kMaxQueuedReplies = 8;
// Ordinary frames stay under this.
constexpr size_t kLightRequestBytes = 4 << 20;
// After a last reply, the time for the client to read it before a proxy resets the call.
constexpr std::chrono::milliseconds kLinger(500);
constexpr std::chrono::milliseconds kClaimPause(200);

// Moves requests from gRPC to the conversation on a worker, one at a time, and the replies back.
class TrackStream final : public BytesReactor,
                          public Conversation::Carrier,
                          public std::enable_shared_from_this<TrackStream> {
 public:
  TrackStream(grpc::CallbackServerContext& call, Tenant tenant, Context& context)
      : call_(call), tenant_(std::move(tenant)), context_(context) {}

  void Start(absl::Status admitted) {
    admitted.Update(context_.streams.Add(shared_from_this(), tenant_.name, admitted.ok()));
    const std::lock_guard lock(mutex_);
    if (absl::IsResourceExhausted(admitted)) conversation_.AssumeResume();
    if (!admitted.ok()) EndLocked(admitted, "refused");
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
    return working_ && !maintaining_ ? 0 : SecondsSince(last_progress_);
  }

  void Maintain() override {
    const std::lock_guard lock(mutex_);
    if (working_ || ending_ || !conversation_.has_session()) return;
    maintaining_ = true;
    StartTurn(&TrackStream::KeepStored);
  }

  void CheckToken() override {
    if (const absl::Status status = CheckStillValid(authorization_, tenant_.name, context_);
        !status.ok())
      End(status, "revoked");
  }

  void Reply(const v1::TrackResponse& response) override {
    const grpc::ByteBuffer bytes = SerializeMessage(response);
    const std::lock_guard lock(mutex_);
    if (response.has_closed()) EndLocked(absl::OkStatus(), "closed");
    if (response.has_opened()) live_ = response.opened().session().live();
    outbox_.push_back(bytes);
    Advance();
  }

 private:
  struct Ending {
    absl::Status status;
    const char* cause;
  };

  enum class Farewell { kDue, kLingering, kOver };

  void OnReadDone(bool ok) override {
    ReserveSignalStack();
    if (!ok || tenant_.peers == 1 || !IsHeavy(incoming_, kLightRequestBytes)) return TakeIn(ok);
    context_.pool.Post(
        WorkerPool::Length::kShort,
        [self = shared_from_this(), share = context_.budget.Take(tenant_, incoming_.Length())] {
          self->TakeIn(true);
        },
        tenant_.name);
  }

  void TakeIn(bool ok) {
    const absl::Status unpacked =
        ok ? UnpackMessage(incoming_, context_.options.limits.max_message_mib) : absl::OkStatus();
    ParsedRequest request =
        ok && unpacked.ok() ? ParseRequest(incoming_) : ParsedRequest{.fault = unpacked};
    incoming_.Clear();
    const std::lock_guard lock(mutex_);
    reading_ = false;
    last_progress_ = Clock::now();
    if (!ok) {
      input_ended_ = true;
    } else if (absl::IsResourceExhausted(unpacked) && !client_resends_) {
      context_.metrics.CountRefusal("over_limit");
      EndLocked(unpacked, "refused");
    } else if (!ending_) {
      client_resends_ = client_resends_ || request.message.has_received_sequence();
      MessageBudget::Share share = context_.budget.Take(tenant_, request.bytes);
      Enqueue({std::move(request), std::move(share)});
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
    farewell_ = Farewell::kOver;
    Advance();
  }

  // The table may hold the last reference, which must not go while it holds its lock.
  void OnDone() override { context_.streams.Remove(*shared_from_this()); }

  // The next five need the lock.

  void EndLocked(const absl::Status& status, const char* cause) {
    if (!ending_) ending_ = {status, cause};
    inbox_.clear();
  }

  void Enqueue(QueuedRequest request) {
    if (request.message.has_open() && inbox_.empty() && !working_ && !conversation_.has_session()) {
      // Refused here, without waiting for a worker on a server that is already full.
      if (const absl::Status room = context_.sessions.CheckRoom(tenant_); !room.ok())
        return EndLocked(room, "refused");
    }
    if (live_ && request.message.has_frame())
      SkipOlderFrames(request.message.frame().timestamp_ns(), inbox_);
    inbox_.push_back(std::move(request));
  }

  void SayFarewell() {
    const std::string asked = MetadataOf(call_, kEndingMetadata);
    const std::optional<v1::TrackResponse> reply =
        LastReply(asked, conversation_.phase(), ending_->status);
    // The reply to `close` is a last one too.
    const bool lingers = reply || (!asked.empty() && ending_->status.ok() && !input_ended_);
    farewell_ = lingers ? Farewell::kLingering : Farewell::kOver;
    if (!lingers) return;
    if (reply) {
      writing_ = true;
      StartWrite(&outbox_.emplace_back(SerializeMessage(*reply)));
    }
    linger_.Set(std::chrono::system_clock::now() + kLinger, [weak = weak_from_this()](bool) {
      const std::shared_ptr<TrackStream> self = weak.lock();
      if (!self) return;
      const std::lock_guard lock(self->mutex_);
      self->farewell_ = Farewell::kOver;
      self->Advance();
    });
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
      if (conversation_.has_session()) return StartTurn(&TrackStream::Depart);
      if (farewell_ == Farewell::kDue && !writing_) SayFarewell();
      finished_ = !writing_ && (farewell_ == Farewell::kOver || input_ended_);
      if (finished_) Finish(ToGrpc(ending_->status));
      return;
    }
    // Before the read, which costs a system call that the frame need not wait for.
    if (!working_ && !inbox_.empty() && outbox_.size() < kMaxQueuedReplies)
      StartTurn(&TrackStream::Work);
    // When memory is short, each stream still gets one message at a time, so none can starve the
    // others.
    const bool has_room =
        context_.budget.IsExhaustedFor(tenant_)
            ? inbox_.empty() && !working_
            : inbox_.size() < (live_ ? kMaxQueuedLiveRequests : kMaxQueuedRequests);
    if (!reading_ && !input_ended_ && has_room) {
      reading_ = true;
      StartRead(&incoming_);
    }
  }

  // The turn has the conversation to itself until EndTurn.
  void StartTurn(void (TrackStream::*turn)()) {
    working_ = true;
    turn_posted_ = Clock::now();
    context_.pool.Post(
        WorkerPool::Length::kShort, [self = shared_from_this(), turn] { self->Take(turn); },
        tenant_.name);
  }

  void Take(void (TrackStream::*turn)()) {
    try {
      (this->*turn)();
    } catch (const std::exception& error) {
      Fail(error);
    }
  }

  void EndTurn() {
    const std::lock_guard lock(mutex_);
    working_ = false;
    taken_this_turn_ = 0;
    if (!std::exchange(maintaining_, false)) last_progress_ = Clock::now();
    if (!conversation_.is_settled() && !std::exchange(will_settle_, true)) {
      context_.pool.Post(
          WorkerPool::Length::kDeferred,
          [weak = weak_from_this()] {
            if (const std::shared_ptr<TrackStream> self = weak.lock()) self->SettleIfIdle();
          },
          tenant_.name);
    }
    Advance();
  }

  // A turn that has begun meanwhile does the settling itself.
  void SettleIfIdle() {
    {
      const std::lock_guard lock(mutex_);
      will_settle_ = false;
      if (working_ || ending_) return;
      working_ = true;
    }
    Take(&TrackStream::Settle);
  }

  void Settle() {
    conversation_.Settle();
    EndTurn();
  }

  void Fail(const std::exception& error) {
    LogError("internal_error", {{"cause", error.what()}});
    conversation_.Abandon();
    End(absl::InternalError(error.what()), "failed");
    EndTurn();
  }

  // Up to the first request that is real work. What follows its reply waits for the other streams'
  // poses, since it is not needed until this stream's next frame.
  void Work() {
    const Clock::time_point started = Clock::now();
    conversation_.Settle();
    while (std::optional<QueuedRequest> request = NextRequest()) {
      request->waited = started - std::clamp(request->arrived, turn_posted_, started);
      if (!conversation_.has_session() && request->message.has_resume())
        return conversation_.Claim(request->message, WhenClaimed());
      if (conversation_.NeedsMap(*request))
        return conversation_.LoadMap(*std::move(request), GoOnWith(&TrackStream::OpenInMap));
      conversation_.Handle(*request, shared_from_this());
      if (!request->skipped && !request->message.has_imu() && !request->message.has_wheels()) break;
      conversation_.Settle();
    }
    if (!context_.pool.HasShortTasks()) conversation_.Settle();
    EndTurn();
  }

  // The turn goes on when the store has answered.
  std::function<void()> WhenClaimed() {
    return [self = shared_from_this()] {
      const std::lock_guard lock(self->mutex_);
      if (!self->conversation_.is_early()) return self->StartTurn(&TrackStream::LoadClaimedMap);
      self->next_claim_ = std::make_unique<grpc::Alarm>();
      self->next_claim_->Set(std::chrono::system_clock::now() + kClaimPause,
                             [weak = self->weak_from_this()](bool) {
                               if (const std::shared_ptr<TrackStream> stream = weak.lock())
                                 stream->ClaimAgain();
                             });
    };
  }

  // Not for a client that has gone, which may by now have resumed elsewhere.
  void ClaimAgain() {
    std::unique_lock lock(mutex_);
    const bool is_wanted = !ending_;
    lock.unlock();
    is_wanted ? conversation_.ClaimAgain(WhenClaimed()) : EndTurn();
  }

  std::function<void()> GoOnWith(void (TrackStream::*turn)()) {
    return [self = shared_from_this(), turn] {
      const std::lock_guard lock(self->mutex_);
      self->StartTurn(turn);
    };
  }

  void OpenInMap() {
    conversation_.OpenInMap(shared_from_this());
    EndTurn();
  }

  void LoadClaimedMap() { conversation_.LoadClaimedMap(GoOnWith(&TrackStream::Resume)); }

  // A map may take so long that the client has gone, and resumed elsewhere. Then the store refuses
  // this owner's writes.
  void Resume() {
    conversation_.Resume(shared_from_this());
    EndTurn();
  }

  void KeepStored() {
    conversation_.KeepStored();
    EndTurn();
  }

  void Depart() {
    conversation_.Depart(ending_->status, ending_->cause,
                         [self = shared_from_this()] { self->EndTurn(); });
  }

  std::optional<QueuedRequest> NextRequest() {
    const std::lock_guard lock(mutex_);
    if (inbox_.empty() || ++taken_this_turn_ > kMaxQueuedLiveRequests) return std::nullopt;
    QueuedRequest request = std::move(inbox_.front());
    inbox_.pop_front();
    return request;
  }

  grpc::CallbackServerContext& call_;
  const Tenant tenant_;
  Context& context_;
  // A copy, since the token may be checked after the call has gone.
  const std::string authorization_ = MetadataOf(call_, "authorization");

  // Belongs to the turn while `working_`, and otherwise to whoever holds the lock.
  Conversation conversation_{tenant_, context_};
  Clock::time_point turn_posted_;

  // Belongs to the read while `reading_`.
  grpc::ByteBuffer incoming_;

  mutable std::mutex mutex_;

  std::deque<QueuedRequest> inbox_;
  // The first is being written while `writing_`.
  std::deque<grpc::ByteBuffer> outbox_;
  std::optional<Ending> ending_;
  Clock::time_point last_progress_ = Clock::now();
  size_t taken_this_turn_ = 0;
  Farewell farewell_ = Farewell::kDue;
  grpc::Alarm linger_;
  std::unique_ptr<grpc::Alarm> next_claim_;
  // Such a client would send a message that ended its stream again and again, so one that is too
  // large is only refused.
  bool client_resends_ = false;
  bool live_ = false;
  bool maintaining_ = false;
  bool will_settle_ = false;
  bool reading_ = false;
  bool writing_ = false;
  bool working_ = false;
  bool input_ended_ = false;
  bool finished_ = false;
};

}  // namespace

BytesReactor* StartTrackStream(grpc::CallbackServerContext& call, Context& context) {
  const absl::StatusOr<Tenant> tenant = Authenticate(call, context);
  const auto stream = std::make_shared<TrackStream>(call, tenant.value_or(Tenant()), context);
  stream->Start(tenant.status());
  return stream.get();
}

}  // namespace reckon::server
