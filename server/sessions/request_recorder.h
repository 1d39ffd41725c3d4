#pragma once

#include <atomic>
#include <cstdio>
#include <memory>
#include <string>

#include "reckon/server/sessions/session.h"

namespace reckon::server {

// Writes sessions' requests to files, for `reckon replay`. The files of its folder, earlier ones
// included, stay within a size. Thread-safe.
class RequestRecorder {
 public:
  // One session's file on this replica. For one thread at a time.
  class Log {
   public:
    Log(RequestRecorder& recorder, std::string path);

    // `reply` is empty for a request that has none.
    void Append(const QueuedRequest& request, uint64_t sequence,
                const std::optional<v1::TrackResponse>& reply);

   private:
    friend class RequestRecorder;

    // The log ends at the first message that does not fit, or cannot be written.
    void Write(std::string bytes, const google::protobuf::MessageLite& message);

    RequestRecorder& recorder_;
    const std::string path_;
    std::unique_ptr<FILE, int (*)(FILE*)> file_{nullptr, fclose};
    bool has_ended_ = false;
  };

  // The options must outlive it, and it its logs.
  explicit RequestRecorder(const ServerOptions& options);

  // Null for a session that is not to be recorded.
  std::unique_ptr<Log> Begin(const Session& session);

 private:
  bool TakeRoom(int64_t bytes);
  int64_t BytesOnDisk() const;

  const ServerOptions& options_;
  std::atomic<int64_t> used_bytes_ = 0;
};

}  // namespace reckon::server
