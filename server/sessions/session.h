#pragma once

#include <atomic>
#include <functional>
#include <memory>
#include <mutex>
#include <optional>
#include <string>

#include "absl/status/statusor.h"
#include "reckon/core/sensors/level_window.h"
#include "reckon/server/clock.h"
#include "reckon/server/maps/spilled_places.h"
#include "reckon/server/message_budget.h"
#include "reckon/server/metrics.h"
#include "reckon/server/options.h"
#include "reckon/server/sessions/checkpoint.h"
#include "reckon/server/sessions/reply_log.h"
#include "reckon/server/store/store.h"
#include "reckon/server/token.h"
#include "reckon/server/wire/h264_cameras.h"
#include "reckon/server/wire/parse_request.h"

namespace reckon {
class Map;
class Pipeline;
struct PipelineConfig;
struct PlaceMap;
}  // namespace reckon

namespace reckon::server {

// A request on its way to a session.
struct QueuedRequest : ParsedRequest {
  MessageBudget::Share share;
  Clock::time_point arrived = Clock::now();
  // For a worker, and not for the stream's own earlier requests.
  Clock::duration waited{};
  // A frame that a newer one has overtaken in live mode. Only its timestamp and its H.264 units
  // are left.
  bool skipped = false;
};

// What watchers are shown of a frame beyond its estimate.
struct Illustration {
  // The first camera's. Empty if the frame has none.
  GrayImage image;
  google::protobuf::RepeatedPtrField<v1::Landmark> landmarks;
};

// The reply that turns `request` down, counted in the metrics. `status` names the field.
v1::TrackResponse Refuse(const v1::TrackRequest& request, const absl::Status& status,
                         Metrics& metrics);

// One pipeline, and the conversation with it apart from any transport. Describe, the snapshots,
// Stored, Unstored and the names may be used from any thread; the rest from one at a time. The
// options and the metrics must outlive it.
class Session {
 public:
  using Created = absl::StatusOr<std::shared_ptr<Session>>;

  // The error names the field of `open` at fault. `map` is the one that it names; without that, the
  // session is good only for its snapshots.
  static Created Open(const SessionKey& key, const std::string& owner, const v1::OpenSession& open,
                      const ServerOptions& options, Metrics& metrics,
                      std::shared_ptr<const Map> map = nullptr);

  // From what Save made. The error says whether that is damaged or too new.
  static Created Restore(const SessionKey& key, const std::string& owner,
                         const std::string& checkpoint, const ServerOptions& options,
                         Metrics& metrics, std::shared_ptr<const Map> map = nullptr);
  static Created Restore(const SessionKey& key, const std::string& owner,
                         OpenedCheckpoint checkpoint, const ServerOptions& options,
                         Metrics& metrics, std::shared_ptr<const Map> map);

  Session(SessionKey key, std::string owner, v1::OpenSession open,
          std::unique_ptr<Pipeline> pipeline, const ServerOptions& options, Metrics& metrics);
  ~Session();

  // `opened`, and then the replies after `received_sequence`.
  absl::StatusOr<std::vector<v1::TrackResponse>> Greet(std::optional<uint64_t> received_sequence);

  // The same for a session that is closed, from what SaveLastReplies made. `closed` comes last.
  static absl::StatusOr<std::vector<v1::TrackResponse>> GreetClosed(
      const std::string& last_replies, std::optional<uint64_t> received_sequence,
      const Limits& limits);

  // Empty for an IMU batch that needs no reply. A frame that is tracked fills `illustration`, if
  // there is one.
  std::optional<v1::TrackResponse> Handle(const QueuedRequest& request,
                                          Illustration* illustration = nullptr);

  // The work that can wait until the reply is on its way.
  void Refine();

  // False while one is still on its way to the store.
  bool CheckpointIsDue() const;
  // Complete in itself.
  StoredSession Save() { return SaveAfter(0); }
  // Without the parts that the store is known to have.
  StoredSession SaveChanges() { return SaveAfter(stored_revision_); }
  // Of a closed session: what its client may still lack.
  StoredSession SaveLastReplies() const;
  // For the store to verify, so that what it has damaged or lost is written again.
  Audit NextAudit();
  // Says how storing the checkpoint of that sequence and revision went.
  void Stored(uint64_t sequence, uint64_t revision, bool ok);
  // Says that the store no longer has it.
  void Unstored();
  // For a session that gets no requests: whether the store lacks some of it.
  bool QuietCheckpointIsDue() const;

  void Detach();

  // As Pipeline::SnapshotMap. It waits for the frame at hand.
  std::function<PlaceMap()> SnapshotMap();

  std::shared_ptr<Survey> SnapshotSurvey();

  // For a mapping session. The batch is empty unless places wait for the store, and it is ready.
  void set_spill(std::shared_ptr<SpilledPlaces> spill) { spill_ = std::move(spill); }
  const std::shared_ptr<SpilledPlaces>& spill() const { return spill_; }
  SpilledPlaces::Batch PlacesToSpill();

  v1::Session Describe() const;
  const SessionKey& key() const { return key_; }
  const std::string& owner() const { return owner_; }
  const std::string& pipeline_name() const { return pipeline_name_; }
  const v1::OpenSession& open() const { return open_; }
  uint64_t sequence() const { return sequence_; }
  bool is_closed() const { return closed_.has_value(); }

 private:
  // What has gone in since the last checkpoint, and so would have to be sent and done again.
  struct Unsaved {
    int requests = 0;
    int frames = 0;
    uint32_t audits = 0;
    size_t bytes = 0;
    double cpu_ms = 0;
    Clock::time_point since = Clock::now();
  };

  using PipelineFactory = absl::StatusOr<std::unique_ptr<Pipeline>> (*)(PipelineConfig);

  static Created Make(PipelineFactory create, const SessionKey& key, const std::string& owner,
                      const v1::OpenSession& open, const ServerOptions& options, Metrics& metrics,
                      std::shared_ptr<const Map> map);
  StoredSession SaveAfter(uint64_t revision);
  absl::Status Dispatch(const QueuedRequest& request, v1::TrackResponse& response,
                        Illustration* illustration);
  absl::Status Skip(const v1::Frame& frame, v1::FrameSkipped& reply);
  absl::Status Track(const QueuedRequest& request, v1::Estimate& reply, Illustration* illustration);
  void AddStoreWarnings(v1::Estimate& reply) const;
  absl::Status AddImu(const v1::ImuBatch& batch, v1::TrackResponse& response);
  void Account(const v1::TrackRequest& request, const v1::TrackResponse& response);
  void AccountEstimate(const v1::Estimate& estimate);
  void AccountWarning(const v1::Warning& warning);
  void AddCpu(double cpu_ms);

  const ServerOptions& options_;
  Metrics& metrics_;
  const SessionKey key_;
  const std::string owner_;
  const v1::OpenSession open_;
  const std::string pipeline_name_;
  std::mutex pipeline_mutex_;
  const std::unique_ptr<Pipeline> pipeline_;
  std::shared_ptr<SpilledPlaces> spill_;
  LevelWindow levels_;
  H264Cameras h264_{open_};
  uint64_t sequence_ = 0;
  ReplyLog unconfirmed_;
  std::optional<v1::TrackResponse> closed_;
  bool refinement_due_ = false;
  double refinement_cpu_ms_ = 0;

  Unsaved unsaved_;
  uint32_t part_count_ = 0;
  uint64_t audits_ = 0;
  std::atomic<uint64_t> stored_sequence_ = 0;
  std::atomic<uint64_t> stored_revision_ = 0;
  std::atomic<bool> storing_ = false;
  std::atomic<bool> store_failed_ = false;

  mutable std::mutex description_mutex_;
  v1::Session description_;
};

}  // namespace reckon::server
