// Restores a stored session and tracks one more frame. The checksum is mended first, to reach what
// lies behind it.
#include "reckon/server/sessions/checkpoint.h"

#include "reckon/server/sessions/session.h"
#include "reckon/tests/server/small_session.h"

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  namespace server = reckon::server;
  using reckon::testing::SmallSession;
  google::protobuf::SetLogHandler(nullptr);
  static server::Metrics metrics;
  static const server::ServerOptions options{.limits = {.max_image_side = 512}};
  static std::map<reckon::v1::Pipeline, std::vector<reckon::v1::TrackRequest>> next_requests;

  const std::string bytes(data, data + size);
  server::OpenCheckpoint(bytes).IgnoreError();
  reckon::state::v1::Envelope envelope;
  reckon::state::v1::Checkpoint checkpoint;
  if (!envelope.ParseFromString(bytes) || !checkpoint.ParseFromString(envelope.checkpoint()))
    return 0;
  const auto session =
      server::Session::Restore({}, "", server::SealCheckpoint(checkpoint), options, metrics);
  if (!session.ok()) return 0;
  const reckon::v1::Pipeline pipeline = (*session)->Describe().pipeline();
  if (!next_requests.contains(pipeline))
    next_requests[pipeline] = SmallSession(pipeline).Requests(SmallSession::kFixtureFrames);
  for (const reckon::v1::TrackRequest& request : next_requests[pipeline])
    (*session)->Handle({request});
  (*session)->Save();
  return 0;
}
