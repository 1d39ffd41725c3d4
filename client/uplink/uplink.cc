#include "reckon/client/uplink/uplink.h"

#include "reckon/client/uplink/shrinker.h"
#include "reckon/core/base/field_error.h"

namespace reckon::client {
namespace {

class UplinkSession : public TrackSession {
 public:
  UplinkSession(std::unique_ptr<TrackSession> session, Shrinker shrinker)
      : session_(std::move(session)), shrinker_(std::move(shrinker)) {}

  const std::string& id() const override { return session_->id(); }
  const absl::Status& status() const override { return session_->status(); }
  absl::Status Send(v1::ImuBatch batch) override { return session_->Send(std::move(batch)); }
  absl::Status SendWheels(const v1::WheelBatch& batch) override {
    return session_->SendWheels(batch);
  }
  absl::Status Reset() override { return session_->Reset(); }
  absl::StatusOr<v1::Session> Close() override { return session_->Close(); }
  absl::StatusOr<v1::GetMapResponse> GetMap() override { return session_->GetMap(); }
  absl::StatusOr<v1::SaveMapResponse> SaveMap(const std::string& name) override {
    return session_->SaveMap(name);
  }

  absl::StatusOr<v1::Estimate> Track(v1::Frame frame) override {
    RECKON_RETURN_IF_ERROR(shrinker_.Shrink(frame));
    absl::StatusOr<v1::Estimate> estimate = session_->Track(std::move(frame));
    estimate.ok() ? shrinker_.Restore(*estimate) : shrinker_.ForceKeyFrames();
    return estimate;
  }

  absl::Status Send(v1::Frame frame) override {
    RECKON_RETURN_IF_ERROR(shrinker_.Shrink(frame));
    const absl::Status sent = session_->Send(std::move(frame));
    if (!sent.ok()) shrinker_.ForceKeyFrames();
    return sent;
  }

  absl::StatusOr<v1::TrackResponse> Receive() override {
    RECKON_ASSIGN_OR_RETURN(v1::TrackResponse reply, session_->Receive());
    Heed(reply);
    return reply;
  }

  std::vector<v1::TrackResponse> TakeReplies() override {
    std::vector<v1::TrackResponse> replies = session_->TakeReplies();
    for (v1::TrackResponse& reply : replies) Heed(reply);
    return replies;
  }

 private:
  void Heed(v1::TrackResponse& reply) {
    if (reply.has_estimate()) shrinker_.Restore(*reply.mutable_estimate());
    if (reply.key_frame_needed()) shrinker_.ForceKeyFrames();
  }

  std::unique_ptr<TrackSession> session_;
  Shrinker shrinker_;
};

}  // namespace

absl::StatusOr<std::unique_ptr<TrackSession>> OpenWithUplink(const Client& client,
                                                             v1::OpenSession open,
                                                             const UplinkOptions& options) {
  if (options == UplinkOptions()) return client.Open(open);
  RECKON_ASSIGN_OR_RETURN(Shrinker shrinker, Shrinker::For(options, open));
  RECKON_ASSIGN_OR_RETURN(std::unique_ptr<TrackSession> session, client.Open(open));
  return std::make_unique<UplinkSession>(std::move(session), std::move(shrinker));
}

}  // namespace reckon::client
