#include "reckon/server/rpc/conversation.h"

#include <string_view>
#include <utility>

#include "reckon/core/base/field_error.h"
#include "reckon/server/log.h"
#include "reckon/server/sessions/checkpoint.h"

namespace reckon::server {
namespace {

// The id in a `resume` is the client's text.
constexpr size_t kMaxLoggedIdBytes = 64;
// A holder writes its session to a Redis that is back within 2.5 s, and clients wait 6 s for a
// reply.
constexpr double kMaxResumeWaitS = 3.5;

}  // namespace

void Conversation::Handle(const QueuedRequest& request, const std::shared_ptr<Carrier>& stream) {
  session_ ? Serve(request, *stream) : Begin(request, nullptr, stream);
}

bool Conversation::NeedsMap(const QueuedRequest& request) const {
  return !session_ && request.message.open().has_map();
}

MapLibrary::Acquired Conversation::KeepMap(std::function<void()> loaded) {
  return [this, loaded = std::move(loaded)](absl::StatusOr<NamedMap> map) {
    map_ = std::move(map);
    loaded();
  };
}

void Conversation::LoadMap(QueuedRequest request, std::function<void()> loaded) {
  opening_ = std::move(request);
  context_.maps.Acquire(tenant_, opening_.message.open().map(), KeepMap(std::move(loaded)));
}

void Conversation::OpenInMap(const std::shared_ptr<Carrier>& stream) {
  QueuedRequest request = std::exchange(opening_, {});
  const absl::StatusOr<NamedMap> map = std::exchange(map_, NamedMap());
  if (map.ok()) {
    *request.message.mutable_open()->mutable_map() = map->name;
    Begin(request, map->map, stream);
  } else if (FieldOf(map.status()).empty()) {
    stream->End(map.status(), "refused");
  } else {
    stream->Reply(Refuse(request.message, WithinField("open", map.status()), context_.metrics));
  }
}

void Conversation::Begin(const QueuedRequest& request, std::shared_ptr<const Map> map,
                         const std::shared_ptr<Carrier>& stream) {
  const Session::Created session = Open(request, std::move(map));
  if (!session.ok())
    return stream->Reply(Refuse(request.message, session.status(), context_.metrics));
  if (const absl::Status status = Attach(*session, std::nullopt, stream); !status.ok())
    stream->End(status, "refused");
}

Session::Created Conversation::Open(const QueuedRequest& request, std::shared_ptr<const Map> map) {
  RECKON_RETURN_IF_ERROR(request.fault);
  if (!request.message.has_open()) {
    return FieldError("open", "must come before any other message",
                      absl::StatusCode::kFailedPrecondition);
  }
  Session::Created session =
      Session::Open({tenant_.name, NewToken()}, NewToken(), request.message.open(),
                    context_.options, context_.metrics, std::move(map));
  if (!session.ok()) return WithinField("open", session.status());
  return session;
}

void Conversation::Claim(const v1::TrackRequest& request, std::function<void()> claimed) {
  phase_ = StreamPhase::kResuming;
  resuming_ = {{tenant_.name, request.resume().session_id()}};
  if (request.has_received_sequence()) resuming_.received_sequence = request.received_sequence();
  ClaimAgain(std::move(claimed));
}

void Conversation::ClaimAgain(std::function<void()> claimed) {
  context_.persister.Claim(resuming_.key, NewToken(),
                           SecondsSince(resuming_.since) < kMaxResumeWaitS,
                           [this, claimed = std::move(claimed)](absl::StatusOr<Claimed> answer) {
                             resuming_.claimed = std::move(answer);
                             claimed();
                           });
}

void Conversation::LoadClaimedMap(std::function<void()> loaded) {
  if (!resuming_.claimed.ok() || resuming_.claimed->is_closed) return loaded();
  const auto& saved = resuming_.checkpoint = OpenCheckpoint(resuming_.claimed->checkpoint);
  if (!saved.ok() || !saved->message.open().has_map()) return loaded();
  context_.maps.Reacquire(tenant_, saved->message.open().map(), KeepMap(std::move(loaded)));
}

void Conversation::Resume(const std::shared_ptr<Carrier>& stream) {
  Resuming resuming = std::exchange(resuming_, {});
  const absl::Status status = TakeOver(resuming, stream);
  if (status.ok()) return;
  context_.metrics.CountFailedResume(status.code());
  LogWarning("resume_failed", {{"session", resuming.key.id.substr(0, kMaxLoggedIdBytes)},
                               {"tenant", tenant_.name},
                               {"status", absl::StatusCodeToString(status.code())},
                               {"cause", std::string(status.message())}});
  stream->End(status, "refused");
}

absl::Status Conversation::TakeOver(Resuming& resuming, const std::shared_ptr<Carrier>& stream) {
  RECKON_RETURN_IF_ERROR(resuming.claimed.status());
  RECKON_ASSIGN_OR_RETURN(const NamedMap map, std::exchange(map_, NamedMap()));
  const Claimed& claimed = *resuming.claimed;
  if (claimed.is_closed) {
    // It needs no room, so a full replica answers too.
    RECKON_ASSIGN_OR_RETURN(const std::vector<v1::TrackResponse> replies,
                            Session::GreetClosed(claimed.checkpoint, resuming.received_sequence,
                                                 context_.options.limits));
    for (const v1::TrackResponse& reply : replies) stream->Reply(reply);
    return absl::OkStatus();
  }
  RECKON_RETURN_IF_ERROR(resuming.checkpoint.status());
  RECKON_ASSIGN_OR_RETURN(
      const std::shared_ptr<Session> session,
      Session::Restore(resuming.key, claimed.owner, *std::move(resuming.checkpoint),
                       context_.options, context_.metrics, map.map));
  return Attach(session, resuming.received_sequence, stream);
}

absl::Status Conversation::Attach(const std::shared_ptr<Session>& session,
                                  std::optional<uint64_t> received_sequence,
                                  const std::shared_ptr<Carrier>& stream) {
  RECKON_ASSIGN_OR_RETURN(const std::vector<v1::TrackResponse> replies,
                          session->Greet(received_sequence));
  const auto arrival = phase_ == StreamPhase::kResuming ? SessionTable::Arrival::kResumed
                                                        : SessionTable::Arrival::kNew;
  RECKON_RETURN_IF_ERROR(context_.sessions.Add(tenant_, session, stream, arrival));
  phase_ = StreamPhase::kTracking;
  session_ = session;
  if (session->open().mapping())
    session->set_spill(context_.maps.StartSpill(tenant_.name, session->key().id));
  context_.streams.MarkOpened(*stream);
  log_ = context_.recorder.Begin(*session_);
  context_.persister.Checkpoint(session_);
  for (const v1::TrackResponse& reply : replies) stream->Reply(reply);
  return absl::OkStatus();
}

void Conversation::Serve(const QueuedRequest& request, Carrier& stream) {
  const Interest interest =
      request.message.has_frame() ? context_.hub.InterestIn(session_->key()) : Interest::kNone;
  std::optional<Illustration> illustration;
  if (interest == Interest::kThumbnails) illustration.emplace();
  const std::optional<v1::TrackResponse> response =
      session_->Handle(request, illustration ? &*illustration : nullptr);
  // Before the reply, so that a client which has it finds the session's place free.
  if (response && response->has_closed()) context_.sessions.Remove(*session_, "closed");
  if (response) stream.Reply(*response);
  if (request.message.has_frame())
    context_.metrics.ObserveRpc("Track", SecondsSince(request.arrived));
  if (log_) log_->Append(request, session_->sequence(), response);
  if (interest != Interest::kNone && response && response->has_estimate())
    for_watchers_.emplace().illustration = std::move(illustration);
  is_settled_ = request.message.has_close();
}

void Conversation::TellWatchers() {
  std::optional<WatchHub::Update> update = std::exchange(for_watchers_, std::nullopt);
  if (!update) return;
  v1::Session session = session_->Describe();
  update->response.mutable_estimate()->Swap(session.mutable_last_estimate());
  update->response.set_sequence(session_->sequence());
  update->response.set_frames(session.statistics().frames());
  context_.hub.Post(session_->key(), *std::move(update));
}

void Conversation::Settle() {
  if (std::exchange(is_settled_, true)) return;
  session_->Refine();
  SpillPlaces();
  if (session_->CheckpointIsDue()) context_.persister.Checkpoint(session_);
  TellWatchers();
}

void Conversation::SpillPlaces() {
  SpilledPlaces::Batch batch = session_->PlacesToSpill();
  if (batch.empty()) return;
  session_->spill()->Expect();
  context_.maps.Ask(tenant_.name, [spill = session_->spill(), batch = std::move(batch)](
                                      const MapStore& store) { spill->Store(store, batch); });
}

void Conversation::KeepStored() {
  Settle();
  SpillPlaces();
  context_.persister.Maintain(session_);
}

void Conversation::Depart(const absl::Status& status, const char* cause,
                          std::function<void()> done) {
  // The stream may have broken while `close` was being handled.
  const bool is_over =
      session_->is_closed() || std::string_view(cause) == "closed" || absl::IsNotFound(status);
  log_.reset();
  is_settled_ = true;
  session_->Refine();
  TellWatchers();
  if (is_over && session_->spill()) {
    context_.maps.Ask(tenant_.name, [id = session_->key().id](MapStore store) {
      store.Discard(id).IgnoreError();
    });
  }
  context_.persister.Release(std::exchange(session_, nullptr), cause, !is_over, std::move(done));
}

void Conversation::Abandon() {
  is_settled_ = true;
  if (session_) context_.sessions.Remove(*std::exchange(session_, nullptr), "failed");
}

}  // namespace reckon::server
