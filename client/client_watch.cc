// The part of Client that watches a session.
#include <thread>

#include "reckon/client/channel.h"

namespace reckon::client {
namespace {

constexpr std::chrono::milliseconds kWatchPause(100);

absl::Status WatchOnce(const Channel& channel, const v1::WatchRequest& request,
                       const std::function<void(const v1::WatchResponse&)>& show,
                       const std::stop_token& stop) {
  const absl::StatusOr<Channel::Connection> connection =
      channel.Connect(Channel::kFirstConnectTimeoutS);
  if (!connection.ok()) return connection.status();
  const std::unique_ptr<CallContext> context = channel.NewContext(0);
  const std::stop_callback on_stop(stop, [&context] { context->TryCancel(); });
  const auto reader = v1::Odometry::Stub(*connection).Watch(context.get(), request);
  for (v1::WatchResponse response; reader->Read(&response);) show(response);
  return FromGrpc(reader->Finish());
}

}  // namespace

absl::Status Client::Watch(const v1::WatchRequest& request,
                           const std::function<void(const v1::WatchResponse&)>& show,
                           const std::stop_token& stop) const {
  using std::chrono::steady_clock;
  const std::chrono::duration<double> patience(channel_->options().reconnect_timeout_s);
  steady_clock::time_point heard = steady_clock::now();
  bool has_begun = false;
  uint64_t sequence = 0;
  const auto show_if_new = [&](const v1::WatchResponse& response) {
    heard = steady_clock::now();
    has_begun = true;
    if (response.has_estimate() && response.sequence() <= sequence) return;
    sequence = std::max(sequence, response.sequence());
    show(response);
  };
  while (true) {
    const bool is_repeated = has_begun;
    absl::Status status = WatchOnce(*channel_, request, show_if_new, stop);
    // It may have been closed in between.
    if (stop.stop_requested() || (is_repeated && absl::IsNotFound(status))) return absl::OkStatus();
    if (!channel_->CheckStop().ok()) return channel_->CheckStop();
    if (!IsBroken(status) || steady_clock::now() - heard >= patience) return status;
    std::this_thread::sleep_for(kWatchPause);
  }
}

}  // namespace reckon::client
