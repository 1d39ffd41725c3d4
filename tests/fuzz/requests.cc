// The first byte picks a pipeline. The rest is a run of changes, each a length byte and a
// TrackRequest that is merged into the session's next valid request. So most of what is tried gets
// past the first checks.
#include "reckon/server/sessions/session.h"
#include "reckon/server/wire/absolute_pose.h"
#include "reckon/server/wire/relative_pose.h"
#include "reckon/tests/server/small_session.h"

namespace reckon::server {
namespace {

std::vector<v1::TrackRequest> ValidRequests(v1::Pipeline pipeline) {
  const testing::SmallSession script(pipeline);
  std::vector<v1::TrackRequest> requests(1);
  *requests[0].mutable_open() = script.open();
  for (int frame = 0; frame < 3; ++frame)
    std::ranges::copy(script.Requests(frame), std::back_inserter(requests));
  return requests;
}

void Converse(const std::vector<v1::TrackRequest>& valid, std::string_view changes) {
  static Metrics metrics;
  static const ServerOptions options{.limits = {.max_image_side = 512}};
  std::shared_ptr<Session> session;
  for (v1::TrackRequest request : valid) {
    if (changes.empty()) return;
    const std::string_view change = changes.substr(1, static_cast<uint8_t>(changes[0]));
    changes.remove_prefix(1 + change.size());
    const grpc::Slice raw(change.data(), change.size());
    grpc::ByteBuffer change_bytes(&raw, 1);
    ParseRequest(change_bytes);
    if (!request.MergeFromString(std::string(change))) return;
    if (!session)
      session = Session::Open({}, "", request.open(), options, metrics).value_or(nullptr);
    if (!session) return;
    const grpc::Slice slice(request.SerializeAsString());
    grpc::ByteBuffer bytes(&slice, 1);
    session->Handle({ParseRequest(bytes)});
    session->Refine();
  }
}

}  // namespace
}  // namespace reckon::server

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  namespace v1 = reckon::v1;
  using reckon::server::ValidRequests;
  google::protobuf::SetLogHandler(nullptr);
  static const std::array valid = {
      ValidRequests(v1::PIPELINE_STEREO), ValidRequests(v1::PIPELINE_MONO),
      ValidRequests(v1::PIPELINE_VEHICLE), ValidRequests(v1::PIPELINE_FLOW),
      ValidRequests(v1::PIPELINE_MULTICAM)};
  if (size == 0) return 0;
  const std::string rest(data + 1, data + size);
  if (const size_t pick = data[0] % (valid.size() + 1); pick < valid.size()) {
    reckon::server::Converse(valid[pick], rest);
  } else if (v1::RelativePoseProblem message; message.ParseFromString(rest)) {
    const auto problem = reckon::server::ReadProblem(message, {});
    if (problem.ok())
      reckon::SolveRelativePose(*problem, [asked = 0]() mutable {
        return ++asked < 3;
      }).IgnoreError();
  } else if (v1::AbsolutePoseProblem known; known.ParseFromString(rest)) {
    const auto problem = reckon::server::ReadProblem(known, {});
    if (problem.ok()) reckon::SolveAbsolutePose(*problem).IgnoreError();
  }
  return 0;
}
