#include "reckon/server/sessions/request_recorder.h"

#include <fcntl.h>
#include <google/protobuf/io/zero_copy_stream_impl_lite.h>
#include <google/protobuf/util/delimited_message_util.h>

#include <cerrno>
#include <filesystem>
#include <system_error>

#include "absl/strings/match.h"
#include "absl/strings/str_format.h"
#include "reckon/proto/drop_outputs.h"
#include "reckon/proto/request_log_format.h"
#include "reckon/server/log.h"
#include "reckon/state/v1/request_log.pb.h"

namespace reckon::server {
namespace {

constexpr char kExtension[] = ".requests";

void WriteLimits(const Limits& limits, state::v1::SessionLimits& message) {
  message.set_max_message_mib(limits.max_message_mib);
  message.set_max_image_side(limits.max_image_side);
  message.set_max_image_mpx(limits.max_image_mpx);
  message.set_max_features(limits.max_features);
  message.set_max_imu_seconds(limits.max_imu_seconds);
}

}  // namespace

RequestRecorder::Log::Log(RequestRecorder& recorder, std::string path)
    : recorder_(recorder), path_(std::move(path)) {}

void RequestRecorder::Log::Write(std::string bytes, const google::protobuf::MessageLite& message) {
  {
    google::protobuf::io::StringOutputStream output(&bytes);
    google::protobuf::util::SerializeDelimitedToZeroCopyStream(message, &output);
  }
  const bool fits = recorder_.TakeRoom(std::ssize(bytes));
  // It holds a client's images, so it is the owner's alone.
  if (fits && !file_)
    file_.reset(fdopen(open(path_.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600), "wb"));
  if (fits && file_ && fwrite(bytes.data(), bytes.size(), 1, file_.get()) == 1 &&
      fflush(file_.get()) == 0)
    return;
  LogWarning("recording_stopped",
             {{"file", path_},
              {"cause", fits ? std::generic_category().message(errno)
                             : std::string("the folder's logs have reached --record-mib")}});
  has_ended_ = true;
  file_.reset();
}

void RequestRecorder::Log::Append(const QueuedRequest& request, uint64_t sequence,
                                  const std::optional<v1::TrackResponse>& reply) {
  if (has_ended_) return;
  state::v1::RequestLogEntry entry;
  v1::TrackRequest& message = *entry.mutable_request() = request.message;
  for (int i = 0; i < std::ssize(request.pixels); ++i) {
    v1::Image& image = *message.mutable_frame()->mutable_images(i);
    if (image.has_raw()) image.mutable_raw()->set_data(std::string(request.pixels[i]));
  }
  if (reply && !reply->has_predicted()) *entry.mutable_reply() = *reply;
  entry.mutable_reply()->set_sequence(sequence);
  if (entry.reply().has_estimate()) DropOutputs(*entry.mutable_reply()->mutable_estimate());
  Write("", entry);
}

RequestRecorder::RequestRecorder(const ServerOptions& options) : options_(options) {}

int64_t RequestRecorder::BytesOnDisk() const {
  int64_t bytes = 0;
  std::error_code error;
  for (const auto& entry : std::filesystem::directory_iterator(options_.record_dir, error)) {
    const uintmax_t size = entry.file_size(error);
    if (!error && entry.path().extension() == kExtension) bytes += static_cast<int64_t>(size);
  }
  return bytes;
}

bool RequestRecorder::TakeRoom(int64_t bytes) {
  if ((used_bytes_ += bytes) <= int64_t{options_.record_mib} << 20) return true;
  used_bytes_ -= bytes;
  return false;
}

std::unique_ptr<RequestRecorder::Log> RequestRecorder::Begin(const Session& session) {
  if (options_.record_dir.empty() ||
      !(absl::StrContains(session.key().tenant, options_.record_match) ||
        absl::StrContains(session.open().label(), options_.record_match)))
    return nullptr;
  // Afresh for each log, so that files which the operator has removed make room.
  used_bytes_ = BytesOnDisk();
  state::v1::RequestLogHeader header;
  header.set_format_version(kRequestLogVersion);
  header.set_session_id(session.key().id);
  *header.mutable_open() = session.open();
  header.set_sequence(session.sequence());
  header.set_created_unix_ns(UnixNanoseconds());
  WriteLimits(options_.limits, *header.mutable_limits());
  // An id is safe in a path, since the store knows only those that a server made.
  auto log = std::make_unique<Log>(
      *this, absl::StrFormat("%s/%s-%d%s", options_.record_dir, session.key().id,
                             header.created_unix_ns(), kExtension));
  log->Write(std::string(kRequestLogMagic), header);
  if (log->has_ended_) return nullptr;
  LogInfo("recording", {{"session", session.key().id}, {"file", log->path_}});
  return log;
}

}  // namespace reckon::server
