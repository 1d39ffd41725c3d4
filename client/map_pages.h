#pragma once

#include <optional>
#include <utility>

#include "reckon/client/channel.h"

// Fetching a session's map. Not installed.
namespace reckon::client {

// A frame's epoch and then its time, since time may start again in a new epoch.
using Moment = std::pair<uint32_t, int64_t>;

template <typename Message>
Moment MomentOf(const Message& message) {
  return {message.epoch(), message.timestamp_ns()};
}

// Whether the map has the frames up to `last`.
inline bool Reaches(const v1::GetMapResponse& map, std::optional<Moment> last) {
  return !last || (!map.poses().empty() && MomentOf(*map.poses().rbegin()) >= *last);
}

// Whether the map is whole, or else it is of no use to ask again.
bool IsFinal(const absl::StatusOr<v1::GetMapResponse>& map, std::optional<Moment> last);

// `make` makes the call for each page.
absl::StatusOr<v1::GetMapResponse> JoinMapPages(
    v1::GetMapRequest request, const std::function<absl::Status(const Channel::UnaryCall&)>& make);

inline v1::GetMapRequest MapOfSession(const std::string& session_id) {
  v1::GetMapRequest request;
  request.set_session_id(session_id);
  return request;
}

// Asks until the answer is final, for as long as a quiet session's checkpoint may take to catch up.
// A map without the last frames is preferred to an error.
absl::StatusOr<v1::GetMapResponse> AwaitMap(const Channel& channel,
                                            const Channel::Connection& connection,
                                            const std::string& session_id,
                                            std::optional<Moment> last);

}  // namespace reckon::client
