#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <string>

#include "reckon/server/rpc/context.h"
#include "reckon/server/rpc/last_reply.h"

namespace reckon::server {

// The life of a session on one Track stream: it is opened or resumed, served, and let go. This
// knows nothing of gRPC, queues or turns. For one thread at a time.
class Conversation {
 public:
  // The stream that carries it.
  class Carrier : public StreamControl {
   public:
    // After `closed`, the stream ends.
    virtual void Reply(const v1::TrackResponse& response) = 0;
  };

  // Both must outlive it.
  Conversation(const Tenant& tenant, Context& context) : tenant_(tenant), context_(context) {}

  bool has_session() const { return session_ != nullptr; }
  StreamPhase phase() const { return phase_; }
  // For a stream whose first message is never read, and may be a resume.
  void AssumeResume() { phase_ = StreamPhase::kResuming; }

  // Any request but the `resume` of a stream without a session.
  void Handle(const QueuedRequest& request, const std::shared_ptr<Carrier>& stream);

  // An `open` with a map takes two steps, so that no worker waits for the map. `loaded` runs on
  // another thread, and must keep this alive until then.
  bool NeedsMap(const QueuedRequest& request) const;
  void LoadMap(QueuedRequest request, std::function<void()> loaded);
  void OpenInMap(const std::shared_ptr<Carrier>& stream);

  // Does what follows a reply: the refinement, a checkpoint if one is due, and the word to any
  // watchers. It may be put off, but must come before the next request is handled.
  void Settle();
  bool is_settled() const { return is_settled_; }

  // A `resume` takes two steps, so that no worker waits for the store. `claimed` runs on the
  // store's thread, and must keep this alive until then.
  void Claim(const v1::TrackRequest& request, std::function<void()> claimed);
  // Whether the checkpoint may still be on its way to the store. Then claim again in a moment.
  bool is_early() const { return resuming_.claimed.ok() && resuming_.claimed->is_early; }
  void ClaimAgain(std::function<void()> claimed);
  // `loaded` follows once the claimed session's map is there, or at once if it has none.
  void LoadClaimedMap(std::function<void()> loaded);
  void Resume(const std::shared_ptr<Carrier>& stream);

  void KeepStored();

  // Lets the session go, for a stream that ends in this way. `done` waits until the store knows, so
  // that a client which resumes at once finds all it sent.
  void Depart(const absl::Status& status, const char* cause, std::function<void()> done);

  // Lets a session go that may be half changed, and so without a checkpoint.
  void Abandon();

 private:
  struct Resuming {
    SessionKey key;
    std::optional<uint64_t> received_sequence;
    absl::StatusOr<Claimed> claimed = Claimed();
    absl::StatusOr<OpenedCheckpoint> checkpoint = OpenedCheckpoint();
    Clock::time_point since = Clock::now();
  };

  Session::Created Open(const QueuedRequest& request, std::shared_ptr<const Map> map);
  void Begin(const QueuedRequest& request, std::shared_ptr<const Map> map,
             const std::shared_ptr<Carrier>& stream);
  MapLibrary::Acquired KeepMap(std::function<void()> loaded);
  void SpillPlaces();
  void TellWatchers();
  absl::Status Attach(const std::shared_ptr<Session>& session,
                      std::optional<uint64_t> received_sequence,
                      const std::shared_ptr<Carrier>& stream);
  absl::Status TakeOver(Resuming& resuming, const std::shared_ptr<Carrier>& stream);
  void Serve(const QueuedRequest& request, Carrier& stream);

  const Tenant& tenant_;
  Context& context_;
  std::shared_ptr<Session> session_;
  Resuming resuming_;
  // Between the two steps.
  QueuedRequest opening_;
  absl::StatusOr<NamedMap> map_ = NamedMap();
  StreamPhase phase_ = StreamPhase::kOpening;
  bool is_settled_ = true;
  std::optional<WatchHub::Update> for_watchers_;
  std::unique_ptr<RequestRecorder::Log> log_;
};

}  // namespace reckon::server
