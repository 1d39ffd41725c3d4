#include "reckon/client/recordings/request_log.h"

#include <google/protobuf/io/zero_copy_stream_impl.h>
#include <google/protobuf/util/delimited_message_util.h>

#include <algorithm>
#include <fstream>

#include "absl/strings/str_cat.h"
#include "reckon/core/base/field_error.h"
#include "reckon/proto/request_log_format.h"

namespace reckon::files {
namespace {

class RequestFile {
 public:
  explicit RequestFile(const fs::path& path) : path_(path), file_(path, std::ios::binary) {}

  // Before any Next.
  absl::StatusOr<state::v1::RequestLogHeader> Header() {
    if (!file_) return FileError(path_, "cannot be opened");
    std::string magic(kRequestLogMagic.size(), ' ');
    file_.read(magic.data(), std::ssize(magic));
    state::v1::RequestLogHeader header;
    if (magic != kRequestLogMagic || !Next(header))
      return FileError(path_, "is not a log of requests from reckond --record-dir");
    if (header.format_version() > kRequestLogVersion) {
      return FileError(
          path_, absl::StrCat("is of a newer release: its format is ", header.format_version(),
                              ", and this reads up to ", kRequestLogVersion));
    }
    return header;
  }

  bool Next(google::protobuf::MessageLite& message) {
    message.Clear();
    return google::protobuf::util::ParseDelimitedFromZeroCopyStream(&message, &stream_, &is_whole_);
  }

  // After the last Next: whether the file ended between two messages.
  bool is_whole() const { return is_whole_; }

 private:
  const fs::path& path_;
  std::ifstream file_;
  google::protobuf::io::IstreamInputStream stream_{&file_};
  bool is_whole_ = false;
};

}  // namespace

absl::StatusOr<RequestLog> RequestLog::Open(const std::vector<std::string>& paths) {
  RequestLog log;
  for (const fs::path path : paths) {
    RECKON_ASSIGN_OR_RETURN(state::v1::RequestLogHeader header, RequestFile(path).Header());
    if (!log.parts_.empty() && header.session_id() != log.parts_[0].header.session_id())
      return FileError(path, "is of another session than " + paths[0]);
    log.parts_.push_back({path, std::move(header)});
  }
  // By sequence first, since the replicas' clocks may differ.
  std::ranges::sort(log.parts_, {}, [](const Part& part) {
    return std::pair(part.header.sequence(), part.header.created_unix_ns());
  });
  if (const auto& [path, header] = log.parts_.at(0); header.sequence() > 0) {
    return FileError(path, absl::StrCat("starts where the session was resumed, after request ",
                                        header.sequence(), ": give its earlier files too"));
  }
  return log;
}

std::vector<std::string> RequestLog::LimitFlags() const {
  using Limits = state::v1::SessionLimits;
  std::vector<std::string> flags;
  for (const auto& [flag, limit] : {std::pair{"--max-message-mib=", &Limits::max_message_mib},
                                    {"--max-image-side=", &Limits::max_image_side},
                                    {"--max-image-mpx=", &Limits::max_image_mpx},
                                    {"--max-features=", &Limits::max_features},
                                    {"--max-imu-seconds=", &Limits::max_imu_seconds}}) {
    int widest = 0;
    for (const Part& part : parts_) widest = std::max(widest, (part.header.limits().*limit)());
    if (widest > 0) flags.push_back(absl::StrCat(flag, widest));
  }
  return flags;
}

bool RequestLog::ImuLimitsDiffer() const {
  const auto seconds = [](const Part& part) { return part.header.limits().max_imu_seconds(); };
  return open().rig().has_imu() && std::ranges::any_of(parts_, [&](const Part& part) {
           return seconds(part) != seconds(parts_[0]);
         });
}

absl::StatusOr<RequestLog::Ending> RequestLog::Read(const Visitor& visit) const {
  uint64_t sequence = 0;
  bool is_whole = true;
  bool is_closed = false;
  for (size_t i = 0; i < parts_.size(); ++i) {
    if (const uint64_t start = parts_[i].header.sequence(); start > sequence) {
      return Ending{
          .gap = FileError(parts_[i].path, absl::StrCat("requests ", sequence + 1, " to ", start,
                                                        ", which come before it, are in none of "
                                                        "the files: one is missing or cut short"))};
    }
    // What a replica did after its last checkpoint was done again by the next.
    const uint64_t last = i + 1 < parts_.size() ? parts_[i + 1].header.sequence() : UINT64_MAX;
    RequestFile file(parts_[i].path);
    RECKON_RETURN_IF_ERROR(file.Header().status());
    for (state::v1::RequestLogEntry entry; sequence < last && file.Next(entry);) {
      if (entry.reply().sequence() != ++sequence)
        return FileError(parts_[i].path, absl::StrCat("is damaged at request ", sequence));
      is_closed = entry.reply().has_closed();
      RECKON_RETURN_IF_ERROR(visit(entry));
    }
    is_whole = file.is_whole();
  }
  if (is_closed) return Ending();
  if (!is_whole) return Ending{absl::StrCat("the log breaks off after request ", sequence)};
  return Ending{
      absl::StrCat("the log ends after request ", sequence,
                   " with the session still open; if it went on, its later files are missing")};
}

}  // namespace reckon::files
