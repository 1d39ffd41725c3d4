#include "reckon/client/map_pages.h"

#include <thread>

namespace reckon::client {

bool IsFinal(const absl::StatusOr<v1::GetMapResponse>& map, std::optional<Moment> last) {
  if (map.ok()) return Reaches(*map, last);
  // A store that has lost the session gets it again from the replica that holds it.
  const absl::Status& status = map.status();
  return !(absl::IsUnavailable(status) || absl::IsDeadlineExceeded(status) ||
           absl::IsResourceExhausted(status) || absl::IsNotFound(status) ||
           absl::IsCancelled(status) || absl::IsUnknown(status));
}

absl::StatusOr<v1::GetMapResponse> JoinMapPages(
    v1::GetMapRequest request, const std::function<absl::Status(const Channel::UnaryCall&)>& make) {
  constexpr int kLargestPage = 50'000;
  v1::GetMapResponse map;
  request.set_page_size(kLargestPage);
  do {
    v1::GetMapResponse page;
    const absl::Status status =
        make([&](auto& stub, auto& context) { return stub.GetMap(&context, request, &page); });
    if (!status.ok()) return status;
    request.set_page_token(page.next_page_token());
    page.clear_next_page_token();
    map.MergeFrom(page);
  } while (!request.page_token().empty());
  return map;
}

absl::StatusOr<v1::GetMapResponse> AwaitMap(const Channel& channel,
                                            const Channel::Connection& connection,
                                            const std::string& session_id,
                                            std::optional<Moment> last) {
  constexpr int kAttempts = 10;
  constexpr std::chrono::milliseconds kPause(300);
  absl::StatusOr<v1::GetMapResponse> best;
  for (int attempt = 1;; ++attempt) {
    absl::StatusOr<v1::GetMapResponse> map =
        JoinMapPages(MapOfSession(session_id), [&](const Channel::UnaryCall& call) {
          return channel.CallOver(connection, channel.options().timeout_s, call);
        });
    const bool is_last = IsFinal(map, last) || absl::IsDeadlineExceeded(map.status()) ||
                         !channel.CheckStop().ok() || attempt == kAttempts;
    if (map.ok() || !best.ok()) best = std::move(map);
    if (is_last) return best;
    std::this_thread::sleep_for(kPause);
  }
}

}  // namespace reckon::client
