#pragma once

#include <optional>
#include <string>

#include "absl/status/status.h"
#include "reckon/v1/odometry.pb.h"

namespace reckon::server {

// A proxy may reset a call that ends while its request is open, and the status is then lost. So a
// call can ask, in the metadata `reckon-ending`, to be told it in a last reply:
//
//   reply     from a client that knows such a reply
//   refusal   from the proxy, for one that does not. Such a client takes a refusal of its `open` or
//             `resume` as final, so it gets one only where trying again would not help.
inline constexpr char kEndingMetadata[] = "reckon-ending";

// How far the conversation had come.
enum class StreamPhase { kOpening, kResuming, kTracking };

inline std::optional<v1::TrackResponse> LastReply(const std::string& asked, StreamPhase phase,
                                                  const absl::Status& status) {
  // A client resumes after these whether it learns of them or not.
  if (status.ok() || absl::IsUnavailable(status) || absl::IsCancelled(status)) return std::nullopt;
  const bool is_final = phase != StreamPhase::kTracking && !absl::IsInternal(status) &&
                        !absl::IsDeadlineExceeded(status) &&
                        !(phase == StreamPhase::kResuming && absl::IsResourceExhausted(status));
  if (asked != "reply" && !(asked == "refusal" && is_final)) return std::nullopt;
  v1::TrackResponse reply;
  reply.mutable_refusal()->set_reason(v1::REFUSAL_REASON_STREAM_ENDS);
  reply.mutable_refusal()->set_message(std::string(status.message()));
  reply.mutable_refusal()->set_status_code(status.raw_code());
  return reply;
}

}  // namespace reckon::server
