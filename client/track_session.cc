#include <deque>

#include "reckon/client/channel.h"

namespace reckon::client {
namespace {

class StreamingSession final : public TrackSession {
 public:
  explicit StreamingSession(std::shared_ptr<const Channel> channel)
      : channel_(std::move(channel)) {}

  ~StreamingSession() override {
    if (!stream_) return;
    context_->TryCancel();
    EndStream();
  }

  absl::Status Open(const v1::OpenSession& open) {
    context_ = channel_->NewContext(0);
    stream_ = channel_->stub().Track(context_.get());
    v1::TrackRequest request;
    *request.mutable_open() = open;
    stream_->Write(request);
    const absl::StatusOr<v1::TrackResponse> reply = Read();
    if (!reply.ok()) return reply.status();
    if (reply->has_refusal()) return absl::InvalidArgumentError(reply->refusal().message());
    id_ = reply->opened().session().id();
    return absl::OkStatus();
  }

  const std::string& id() const override { return id_; }
  const absl::Status& status() const override { return status_; }

  absl::StatusOr<v1::Estimate> Track(v1::Frame frame) override {
    absl::StatusOr<v1::TrackResponse> reply = Await(Send(std::move(frame)));
    if (!reply.ok()) return reply.status();
    return std::move(*reply->mutable_estimate());
  }

  absl::Status Send(v1::Frame frame) override {
    v1::TrackRequest request;
    *request.mutable_frame() = std::move(frame);
    return Write(std::move(request));
  }

  absl::Status Send(v1::ImuBatch batch) override {
    v1::TrackRequest request;
    *request.mutable_imu() = std::move(batch);
    return Write(std::move(request));
  }

  absl::StatusOr<v1::TrackResponse> Receive() override {
    if (waiting_.empty()) return Read();
    v1::TrackResponse reply = std::move(waiting_.front());
    waiting_.pop_front();
    return reply;
  }

  std::vector<v1::TrackResponse> TakeReplies() override {
    std::deque<v1::TrackResponse> replies = std::exchange(waiting_, {});
    return {std::make_move_iterator(replies.begin()), std::make_move_iterator(replies.end())};
  }

  absl::Status Reset() override {
    v1::TrackRequest request;
    request.mutable_reset();
    return Await(Write(std::move(request))).status();
  }

  absl::StatusOr<v1::Session> Close() override {
    v1::TrackRequest request;
    request.mutable_close();
    const absl::StatusOr<v1::TrackResponse> reply = Await(Write(std::move(request)));
    if (!reply.ok()) return reply.status();
    EndStream();
    return reply->closed().session();
  }

 private:
  // Keeps the replies that are still on their way, and learns why the stream ended.
  void EndStream() {
    for (v1::TrackResponse reply; stream_->Read(&reply);) waiting_.push_back(std::move(reply));
    status_ = FromGrpc(stream_->Finish());
    if (status_.ok()) status_ = absl::FailedPreconditionError("the session is closed");
    stream_.reset();
  }

  absl::Status Write(v1::TrackRequest request) {
    ++sent_;
    if (stream_ && !stream_->Write(request)) EndStream();
    return status_;
  }

  absl::StatusOr<v1::TrackResponse> Read() {
    v1::TrackResponse reply;
    if (stream_ && !stream_->Read(&reply)) EndStream();
    if (!status_.ok()) return status_;
    return reply;
  }

  // The reply to the request last written, with a refusal as an error.
  absl::StatusOr<v1::TrackResponse> Await(const absl::Status& written) {
    if (!written.ok()) return written;
    while (true) {
      absl::StatusOr<v1::TrackResponse> reply = Read();
      if (!reply.ok()) return reply;
      if (reply->sequence() != sent_) {
        waiting_.push_back(*std::move(reply));
      } else if (reply->has_refusal()) {
        return absl::InvalidArgumentError(reply->refusal().message());
      } else {
        return reply;
      }
    }
  }

  const std::shared_ptr<const Channel> channel_;
  std::unique_ptr<grpc::ClientContext> context_;
  std::unique_ptr<grpc::ClientReaderWriter<v1::TrackRequest, v1::TrackResponse>> stream_;
  std::string id_;
  absl::Status status_;
  uint64_t sent_ = 0;
  std::deque<v1::TrackResponse> waiting_;
};

}  // namespace

absl::StatusOr<std::unique_ptr<TrackSession>> OpenTrackSession(
    std::shared_ptr<const Channel> channel, const v1::OpenSession& open) {
  auto session = std::make_unique<StreamingSession>(std::move(channel));
  if (absl::Status status = session->Open(open); !status.ok()) return status;
  return session;
}

}  // namespace reckon::client
