#include <algorithm>
#include <deque>
#include <optional>
#include <random>
#include <thread>

#include "absl/strings/str_cat.h"
#include "reckon/client/channel.h"
#include "reckon/client/map_pages.h"
#include "reckon/client/request_bytes.h"
#include "reckon/client/resend_buffer.h"
#include "reckon/client/watchdog.h"

namespace reckon::client {
namespace {

bool IsAlwaysAnswered(const v1::TrackRequest& request) {
  return !request.has_imu() && !request.has_wheels();
}

using Clock = std::chrono::steady_clock;
using Seconds = std::chrono::duration<double>;

constexpr Seconds kFirstPause(0.01);
constexpr Seconds kLongestPause(0.5);
constexpr int kResumesForMap = 2;

// The request only borrows the frame, and never changes it.
std::shared_ptr<v1::TrackRequest> RequestAround(const std::shared_ptr<const v1::Frame>& frame) {
  const auto destroy = [frame](v1::TrackRequest* request) {
    request->unsafe_arena_release_frame();
    delete request;
  };
  std::shared_ptr<v1::TrackRequest> request(new v1::TrackRequest, destroy);
  request->unsafe_arena_set_allocated_frame(const_cast<v1::Frame*>(frame.get()));
  return request;
}

absl::StatusOr<v1::Estimate> EstimateIn(absl::StatusOr<v1::TrackResponse> reply) {
  if (!reply.ok()) return reply.status();
  if (reply->has_skipped()) return absl::AbortedError("the frame was skipped");
  return std::move(*reply->mutable_estimate());
}

// Keeps each request until a checkpoint includes it, so that a broken stream can go on anywhere.
class ResumingSession final : public TrackSession {
 public:
  ResumingSession(std::shared_ptr<const Channel> channel, v1::OpenSession open)
      : channel_(std::move(channel)),
        open_(std::move(open)),
        watchdog_(channel_->options().reconnect_timeout_s > 0 ? channel_->options().reply_timeout_s
                                                              : 0) {}

  ~ResumingSession() override {
    if (!stream_) return;
    context_->TryCancel();
    EndStream().IgnoreError();
  }

  // Connects, or reconnects with back-off after `failure`.
  void Establish(absl::Status failure) {
    // A full replica turns a resuming session down, where the next may have room.
    const auto worth_retrying = [&] {
      return failure.ok() || IsBroken(failure) ||
             (!id_.empty() && absl::IsResourceExhausted(failure));
    };
    connect_timeout_s_ =
        id_.empty() ? channel_->options().timeout_s : Channel::kFirstConnectTimeoutS;
    while (worth_retrying() && channel_->CheckStop().ok()) {
      if (!failure.ok()) {
        // Both count from the last progress, so that a request which breaks every replica is not
        // retried fast or for ever.
        if (!broken_since_) {
          broken_since_ = Clock::now();
          pause_ = kFirstPause;
        }
        if (Clock::now() - *broken_since_ >= Seconds(channel_->options().reconnect_timeout_s))
          break;
        std::this_thread::sleep_for(pause_ * std::uniform_real_distribution(0.5, 1.5)(jitter_));
        pause_ = std::min(2 * pause_, kLongestPause);
      }
      failure = Attach(id_.empty() ? Opening() : Resumption());
      // Nothing was stored yet, but nothing has been let go of either: starting again gives the
      // same poses.
      if (absl::IsNotFound(failure) && kept_.HoldsAllAfter(0)) failure = Attach(Opening());
      if (failure.ok()) return;
    }
    status_ = channel_->CheckStop();
    status_.Update(failure);
  }

  const std::string& id() const override { return id_; }
  const absl::Status& status() const override { return status_; }

  absl::StatusOr<v1::Estimate> Track(v1::Frame frame) override {
    return EstimateIn(Await(Send(std::move(frame))));
  }

  absl::StatusOr<v1::Estimate> TrackShared(const std::shared_ptr<const v1::Frame>& frame) override {
    return EstimateIn(Await(Write(RequestAround(frame))));
  }

  absl::Status Send(v1::Frame frame) override {
    const auto request = std::make_shared<v1::TrackRequest>();
    *request->mutable_frame() = std::move(frame);
    return Write(request);
  }

  absl::Status Send(v1::ImuBatch batch) override {
    const auto request = std::make_shared<v1::TrackRequest>();
    *request->mutable_imu() = std::move(batch);
    return Write(request);
  }

  absl::Status SendWheels(const v1::WheelBatch& batch) override {
    const auto request = std::make_shared<v1::TrackRequest>();
    *request->mutable_wheels() = batch;
    return Write(request);
  }

  absl::StatusOr<v1::TrackResponse> Receive() override {
    while (waiting_.empty() && status_.ok()) ReadOrReconnect();
    if (waiting_.empty()) return status_;
    v1::TrackResponse reply = std::move(waiting_.front());
    waiting_.pop_front();
    return reply;
  }

  std::vector<v1::TrackResponse> TakeReplies() override {
    std::deque<v1::TrackResponse> replies = std::exchange(waiting_, {});
    return {std::make_move_iterator(replies.begin()), std::make_move_iterator(replies.end())};
  }

  absl::Status Reset() override {
    const auto request = std::make_shared<v1::TrackRequest>();
    request->mutable_reset();
    return Await(Write(request)).status();
  }

  absl::StatusOr<v1::Session> Close() override {
    if (closed_) return *closed_;
    const auto request = std::make_shared<v1::TrackRequest>();
    request->mutable_close();
    const absl::StatusOr<v1::TrackResponse> reply = Await(Write(request));
    if (!reply.ok()) return reply.status();
    if (stream_) EndStream().IgnoreError();
    status_ = absl::FailedPreconditionError("the session is closed");
    return closed_.emplace(reply->closed().session());
  }

  // Another replica answers from the checkpoint, which catches up only while the holder lives.
  absl::StatusOr<v1::GetMapResponse> GetMap() override {
    while (received_ < last_due_ && status_.ok()) ReadOrReconnect();
    // A session that has failed may have left a checkpoint.
    if (!status_.ok()) {
      return JoinMapPages(MapOfSession(id_), [this](const Channel::UnaryCall& call) {
        return channel_->Call(channel_->options().timeout_s, call);
      });
    }
    const int resumes = channel_->options().reconnect_timeout_s > 0 ? kResumesForMap : 0;
    absl::StatusOr<v1::GetMapResponse> map = AwaitMap(*channel_, connection_, id_, last_posed_);
    for (int i = 0; i < resumes && !IsFinal(map, last_posed_); ++i) {
      Resume();
      if (!status_.ok()) return map.ok() ? map : status_;
      auto newer = AwaitMap(*channel_, connection_, id_, last_posed_);
      if (newer.ok() || !map.ok()) map = std::move(newer);
    }
    return map;
  }

  absl::StatusOr<v1::SaveMapResponse> SaveMap(const std::string& name) override {
    // After this, every replica has the last frames.
    if (const auto map = GetMap(); !map.ok()) return map.status();
    v1::SaveMapRequest request;
    request.set_session_id(id_);
    request.set_name(name);
    request.set_sequence(received_);
    if (status_.ok()) {
      v1::SaveMapResponse response;
      const absl::Status status = channel_->CallOver(
          connection_, 0, Channel::Bind(&v1::Odometry::Stub::SaveMap, request, response));
      if (status.ok()) return response;
      if (!absl::IsUnavailable(status)) return status;
    }
    return channel_->AskAtLength(&v1::Odometry::Stub::SaveMap, request, 0);
  }

 private:
  // The watchdog times only the first kind.
  enum class Reply { kDue, kMayNotCome };

  ResendBuffer::Request Opening() const {
    auto request = std::make_shared<v1::TrackRequest>();
    *request->mutable_open() = open_;
    return request;
  }

  ResendBuffer::Request Resumption() const {
    auto request = std::make_shared<v1::TrackRequest>();
    request->mutable_resume()->set_session_id(id_);
    return request;
  }

  // Leaves a stream that owes no reply, and so would never be found broken.
  void Resume() {
    Abandon(absl::OkStatus()).IgnoreError();
    Establish(absl::OkStatus());
    broken_since_.reset();
  }

  // Starts a stream, and brings the server up to the last request.
  absl::Status Attach(const ResendBuffer::Request& hello) {
    const absl::StatusOr<Channel::Connection> connection = channel_->Connect(connect_timeout_s_);
    if (!connection.ok()) {
      connect_timeout_s_ *= 1.5;
      return connection.status();
    }
    connection_ = *connection;
    context_ = channel_->NewContext(0);
    stream_ = watchdog_.Watch(*context_, [this] { return Channel::Track(connection_, *context_); });
    v1::TrackResponse greeting;
    if (!Transmit(hello) || !Read(greeting, Reply::kDue)) return EndStream();
    if (greeting.has_refusal())
      return Abandon(absl::InvalidArgumentError(greeting.refusal().message()));
    if (!kept_.HoldsAllAfter(greeting.sequence())) {
      return Abandon(absl::DataLossError(
          "the session's checkpoint is older than the oldest request that the client still holds: "
          "the store was away for longer than max_resend_bytes lasts"));
    }
    id_ = greeting.opened().session().id();
    max_message_bytes_ = greeting.opened().max_message_bytes();
    // One frame at a time, since unread replies would stall the stream.
    for (uint64_t sequence = greeting.sequence() + 1, answered = 0;
         sequence <= kept_.last_sequence(); ++sequence) {
      const bool has_reply = IsAlwaysAnswered(*kept_.at(sequence));
      if (!Transmit(kept_.at(sequence))) return EndStream();
      while (has_reply && answered < sequence) {
        if (answered = ReadOne(Reply::kDue); answered == 0) return EndStream();
      }
    }
    return absl::OkStatus();
  }

  absl::Status Abandon(absl::Status reason) {
    context_->TryCancel();
    EndStream().IgnoreError();
    return reason;
  }

  // Keeps the replies that are still on their way, and returns why the stream ended.
  absl::Status EndStream() {
    while (ReadOne(Reply::kDue) != 0) continue;
    const absl::Status status = FromGrpc(stream_->Finish());
    stream_.reset();
    const bool has_expired = watchdog_.TakeExpiry();
    if (!announced_end_.ok()) return std::exchange(announced_end_, {});
    if (has_expired) return absl::UnavailableError("the server did not reply in time");
    return status.ok() ? absl::UnavailableError("the server ended the stream") : status;
  }

  bool Transmit(const std::shared_ptr<v1::TrackRequest>& request) {
    request->set_received_sequence(received_);
    // A proxy resets a call that ends while its request is open, and the last reply may go with it.
    grpc::WriteOptions options;
    if (request->has_close()) options.set_last_message();
    return watchdog_.Watch(*context_, [&] { return stream_->Write(BytesOf(request), options); });
  }

  // False at the end of the stream, and for the reply that announces it.
  bool Read(v1::TrackResponse& reply, Reply expected) {
    const auto read = [&] { return stream_->Read(&reply); };
    if (!(expected == Reply::kDue ? watchdog_.Watch(*context_, read) : read())) return false;
    if (reply.refusal().status_code() == 0) return true;
    announced_end_ = {static_cast<absl::StatusCode>(reply.refusal().status_code()),
                      reply.refusal().message()};
    context_->TryCancel();
    return false;
  }

  // The server knows that its store is away, but not that the requests since are gone too.
  void WarnIfUnresumable(v1::TrackResponse& reply) const {
    if (!reply.has_estimate() || kept_.HoldsAllAfter(reply.checkpoint_sequence())) return;
    for (v1::Warning& warning : *reply.mutable_estimate()->mutable_warnings()) {
      if (warning.code() != v1::WARNING_CODE_STORE_UNAVAILABLE) continue;
      warning.set_message(
          "the checkpoint store is unavailable and max_resend_bytes is used up, so this session "
          "cannot be resumed until the store is back");
    }
  }

  // Returns the reply's sequence, or 0 at the end of the stream. A reply that is repeated is
  // dropped.
  uint64_t ReadOne(Reply expected) {
    v1::TrackResponse reply;
    if (!Read(reply, expected)) return 0;
    const uint64_t sequence = reply.sequence();
    kept_.ReleaseThrough(reply.checkpoint_sequence());
    if (sequence > received_) {
      received_ = sequence;
      broken_since_.reset();
      watchdog_.Progressed();
      WarnIfUnresumable(reply);
      if (reply.has_estimate() && reply.estimate().state() != v1::TRACKING_STATE_LOST)
        last_posed_ = MomentOf(reply.estimate());
      waiting_.push_back(std::move(reply));
    }
    return sequence;
  }

  void ReadOrReconnect() {
    if (ReadOne(received_ < last_due_ ? Reply::kDue : Reply::kMayNotCome) == 0)
      Establish(EndStream());
  }

  absl::Status Write(const std::shared_ptr<v1::TrackRequest>& request) {
    if (!status_.ok()) return status_;
    const size_t size = request->ByteSizeLong();
    if (max_message_bytes_ > 0 && size > max_message_bytes_) {
      return absl::InvalidArgumentError(
          absl::StrCat("request: is larger than the limit of ", max_message_bytes_ >> 20, " MiB"));
    }
    kept_.Add(request, size);
    if (IsAlwaysAnswered(*request)) last_due_ = kept_.last_sequence();
    if (!Transmit(request)) Establish(EndStream());
    return status_;
  }

  // The reply to the request last written, with a refusal as an error.
  absl::StatusOr<v1::TrackResponse> Await(const absl::Status& written) {
    if (!written.ok()) return written;
    while (received_ < kept_.last_sequence() && status_.ok()) ReadOrReconnect();
    if (received_ < kept_.last_sequence()) return status_;
    v1::TrackResponse reply = std::move(waiting_.back());
    waiting_.pop_back();
    if (reply.has_refusal()) return absl::InvalidArgumentError(reply.refusal().message());
    return reply;
  }

  const std::shared_ptr<const Channel> channel_;
  const v1::OpenSession open_;
  Watchdog watchdog_;
  Channel::Connection connection_;
  std::unique_ptr<CallContext> context_;
  std::unique_ptr<Channel::TrackCall> stream_;
  std::string id_;
  absl::Status status_;
  absl::Status announced_end_;
  size_t max_message_bytes_ = 0;
  std::optional<Clock::time_point> broken_since_;
  Seconds pause_ = kFirstPause;
  double connect_timeout_s_ = 0;
  std::minstd_rand jitter_{std::random_device()()};

  ResendBuffer kept_{channel_->options().max_resend_bytes};

  // The last request that must get a reply, and the last that has.
  uint64_t last_due_ = 0;
  uint64_t received_ = 0;
  std::deque<v1::TrackResponse> waiting_;
  std::optional<Moment> last_posed_;
  std::optional<v1::Session> closed_;
};

}  // namespace

absl::StatusOr<std::unique_ptr<TrackSession>> OpenTrackSession(
    std::shared_ptr<const Channel> channel, const v1::OpenSession& open) {
  auto session = std::make_unique<ResumingSession>(std::move(channel), open);
  session->Establish(absl::OkStatus());
  if (!session->status().ok()) return session->status();
  return session;
}

}  // namespace reckon::client
