// The part of Session that saves and restores it.
#include <bit>

#include "reckon/core/base/cpu_timer.h"
#include "reckon/core/base/field_error.h"
#include "reckon/core/pipelines/restoring.h"
#include "reckon/server/sessions/checkpoint.h"
#include "reckon/server/sessions/session.h"

namespace reckon::server {
namespace {

// These bound the pause after a failover, the client's buffer, and a slow stream's age in the
// store.
constexpr double kMaxUnsavedCpuMs = 300;
constexpr size_t kMaxUnsavedBytes = 48 << 20;
constexpr double kMaxUnsavedS = 5;
// Redis hashes what it audits, and serves nobody meanwhile.
constexpr uint32_t kPartsOfAnAudit = 4;

v1::TrackResponse Opened(const v1::Session& session, uint64_t sequence, uint64_t stored_sequence,
                         const Limits& limits) {
  v1::TrackResponse reply;
  *reply.mutable_opened()->mutable_session() = session;
  reply.mutable_opened()->set_max_message_bytes(int64_t{limits.max_message_mib} << 20);
  reply.set_sequence(sequence);
  reply.set_checkpoint_sequence(stored_sequence);
  return reply;
}

absl::StatusOr<std::vector<v1::TrackResponse>> Greeting(const v1::TrackResponse& opened,
                                                        ReplyLog& unconfirmed,
                                                        std::optional<uint64_t> received_sequence) {
  if (received_sequence && !unconfirmed.Covers(*received_sequence)) {
    return absl::DataLossError(
        "the replies after received_sequence are no longer kept; resume without it to go on "
        "regardless");
  }
  unconfirmed.Confirm(received_sequence.value_or(opened.sequence()));
  std::vector<v1::TrackResponse> replies = {opened};
  replies.insert(replies.end(), unconfirmed.replies().begin(), unconfirmed.replies().end());
  return replies;
}

}  // namespace

Session::Created Session::Restore(const SessionKey& key, const std::string& owner,
                                  const std::string& checkpoint, const ServerOptions& options,
                                  Metrics& metrics, std::shared_ptr<const Map> map) {
  RECKON_ASSIGN_OR_RETURN(OpenedCheckpoint opened, OpenCheckpoint(checkpoint));
  return Restore(key, owner, std::move(opened), options, metrics, std::move(map));
}

Session::Created Session::Restore(const SessionKey& key, const std::string& owner,
                                  OpenedCheckpoint checkpoint, const ServerOptions& options,
                                  Metrics& metrics, std::shared_ptr<const Map> map) {
  state::v1::Checkpoint& saved = checkpoint.message;
  PartedState state;
  state.parts = std::move(checkpoint.parts);
  state.rest = std::move(*saved.mutable_pipeline_state());
  Created created =
      Make(CreatePipelineToRestore, key, owner, saved.open(), options, metrics, std::move(map));
  if (!created.ok())
    return absl::FailedPreconditionError("this server cannot hold the session: " +
                                         std::string(created.status().message()));
  Session& session = **created;
  RECKON_RETURN_IF_ERROR(session.pipeline_->RestoreFromParts(state));
  session.levels_ = {saved.black_level(), saved.white_level()};
  if (!session.levels_.IsValid()) return absl::DataLossError("the checkpoint is damaged");
  RECKON_RETURN_IF_ERROR(session.h264_.Restore(saved));
  session.stored_sequence_ = session.sequence_ = saved.sequence();
  session.unconfirmed_.Restore(saved);
  session.description_.set_created_unix_ns(saved.session().created_unix_ns());
  *session.description_.mutable_statistics() = saved.session().statistics();
  if (saved.session().has_last_estimate())
    *session.description_.mutable_last_estimate() = saved.session().last_estimate();
  return created;
}

bool Session::CheckpointIsDue() const {
  return !storing_ &&
         (unsaved_.frames >= options_.checkpoint_frames || unsaved_.cpu_ms > kMaxUnsavedCpuMs ||
          unsaved_.bytes > kMaxUnsavedBytes || SecondsSince(unsaved_.since) > kMaxUnsavedS);
}

bool Session::QuietCheckpointIsDue() const {
  return !storing_ && (store_failed_ || unsaved_.requests > 0);
}

StoredSession Session::SaveAfter(uint64_t revision) {
  const std::lock_guard lock(pipeline_mutex_);
  CpuTimer timer;
  state::v1::Checkpoint checkpoint;
  *checkpoint.mutable_session() = Describe();
  *checkpoint.mutable_open() = open_;
  checkpoint.set_sequence(sequence_);
  unconfirmed_.Save(checkpoint);
  PartedState state = pipeline_->SaveInParts(revision);
  checkpoint.set_pipeline_state(std::move(state.rest));
  checkpoint.set_parts_revision(state.revision);
  checkpoint.set_black_level(levels_.black);
  checkpoint.set_white_level(levels_.white);
  h264_.Save(checkpoint);
  StoredSession stored{checkpoint.session().SerializeAsString(), SealCheckpoint(checkpoint)};
  for (auto& [number, part] : state.parts) stored.parts[number] = SealPart(number, std::move(part));
  stored.builds_on = revision;
  stored.revision = state.revision;
  stored.sequence = sequence_;
  if (!stored.parts.empty()) part_count_ = std::max(part_count_, stored.parts.rbegin()->first + 1);
  if (revision > 0) stored.audit.parts = NextAudit().parts;
  unsaved_ = {};
  storing_ = true;
  metrics_.ObserveCheckpoint(pipeline_name_, stored.bytes(), timer.Lap());
  return stored;
}

Audit Session::NextAudit() {
  // The checkpoint is large, so it is verified ever less often while it stays the same.
  Audit audit{stored_sequence_, std::has_single_bit(++unsaved_.audits)};
  for (uint32_t i = 0; i < std::min(kPartsOfAnAudit, part_count_); ++i)
    audit.parts.push_back((audits_ * kPartsOfAnAudit + i) % part_count_);
  ++audits_;
  return audit;
}

void Session::Unstored() {
  stored_revision_ = 0;
  store_failed_ = true;
}

void Session::Stored(uint64_t sequence, uint64_t revision, bool ok) {
  if (ok) stored_sequence_ = sequence;
  if (ok) stored_revision_ = revision;
  store_failed_ = !ok;
  storing_ = false;
}

StoredSession Session::SaveLastReplies() const {
  state::v1::Checkpoint last;
  unconfirmed_.Save(last);
  *last.mutable_closed() = closed_.value();
  return {.checkpoint = SealCheckpoint(last)};
}

absl::StatusOr<std::vector<v1::TrackResponse>> Session::Greet(
    std::optional<uint64_t> received_sequence) {
  return Greeting(Opened(Describe(), sequence_, stored_sequence_, options_.limits), unconfirmed_,
                  received_sequence);
}

absl::StatusOr<std::vector<v1::TrackResponse>> Session::GreetClosed(
    const std::string& last_replies, std::optional<uint64_t> received_sequence,
    const Limits& limits) {
  RECKON_ASSIGN_OR_RETURN(const OpenedCheckpoint opened, OpenCheckpoint(last_replies));
  const state::v1::Checkpoint& last = opened.message;
  const v1::TrackResponse& closed = last.closed();
  if (!closed.has_closed()) return absl::DataLossError("the checkpoint is damaged");
  ReplyLog unconfirmed;
  unconfirmed.Restore(last);
  auto replies =
      Greeting(Opened(closed.closed().session(), closed.sequence(), closed.sequence(), limits),
               unconfirmed, received_sequence);
  if (replies.ok()) replies->push_back(closed);
  return replies;
}

}  // namespace reckon::server
